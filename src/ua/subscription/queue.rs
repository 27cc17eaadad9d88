//! The readings that one monitored item has not yet sent.

use std::collections::VecDeque;

use opcua::types::TimestampsToReturn;

use super::filter::Filter;
use crate::ua::space::{IndexRange, Reading};

pub(super) struct Queue {
    pub settings: QueueSettings,
    /// The last reading that passed the filter. It stays once sent, to compare the next with.
    newest: Option<Reading>,
    newest_is_unsent: bool,
    /// Nothing has come yet from what the item now watches.
    awaits_reading: bool,
    /// Never allocated for a queue of one, which most are.
    older: VecDeque<Reading>,
}

#[derive(Clone, Copy)]
pub(super) struct QueueSettings {
    pub client_handle: u32,
    pub timestamps: TimestampsToReturn,
    pub range: IndexRange,
    pub filter: Filter,
    pub size: u32,
    pub discard_oldest: bool,
}

impl Queue {
    pub(super) fn new(settings: QueueSettings) -> Self {
        Self {
            settings,
            newest: None,
            newest_is_unsent: false,
            awaits_reading: true,
            older: VecDeque::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.newest_is_unsent
    }

    /// A queue of one never is: it holds only a current value.
    pub(super) fn is_full(&self) -> bool {
        self.settings.size > 1 && self.older.len() + 1 >= self.settings.size as usize
    }

    pub(super) fn awaits_reading(&self) -> bool {
        self.awaits_reading
    }

    /// For when another tag has taken the place of the one that was watched.
    pub(super) fn begin_anew(&mut self, filter: Filter) {
        self.settings.filter = filter;
        self.awaits_reading = true;
    }

    /// Returns whether the reading passed the filter. If it did, it is never the one discarded.
    pub(super) fn offer(&mut self, reading: Reading) -> bool {
        self.awaits_reading = false;
        let reading = self.settings.range.cut(reading);
        if self
            .newest
            .as_ref()
            .is_some_and(|last| !self.settings.filter.passes(last, &reading))
        {
            return false;
        }
        let previous = self.newest.replace(reading);
        if std::mem::replace(&mut self.newest_is_unsent, true) && self.settings.size > 1 {
            self.older.extend(previous);
            self.discard_excess();
        }
        true
    }

    pub(super) fn reconfigure(&mut self, settings: QueueSettings) {
        self.settings = settings;
        self.discard_excess();
        self.older.shrink_to_fit();
    }

    /// Queues the last reading again, unless something is queued.
    pub(super) fn resend(&mut self) {
        self.newest_is_unsent = self.newest.is_some();
    }

    pub(super) fn oldest(&self) -> Option<&Reading> {
        self.older
            .front()
            .or(self.newest.as_ref().filter(|_| self.newest_is_unsent))
    }

    pub(super) fn pop(&mut self) -> Option<Reading> {
        self.older.pop_front().or_else(|| {
            let newest = self
                .newest
                .as_mut()
                .filter(|_| std::mem::take(&mut self.newest_is_unsent))?;
            Some(Reading {
                overflowed: std::mem::take(&mut newest.overflowed),
                ..newest.clone()
            })
        })
    }

    /// Marks the reading that follows the gap. A queue of one has no gaps, only a current value.
    fn discard_excess(&mut self) {
        let Some(excess) = (self.older.len() + 1)
            .checked_sub(self.settings.size as usize)
            .filter(|excess| *excess > 0)
        else {
            return;
        };
        let after_gap = if self.settings.discard_oldest {
            self.older.drain(..excess);
            self.older.front_mut()
        } else {
            self.older.truncate(self.older.len() - excess);
            self.newest.as_mut()
        };
        if let Some(reading) = after_gap {
            reading.overflowed = self.settings.size > 1;
        }
    }
}
