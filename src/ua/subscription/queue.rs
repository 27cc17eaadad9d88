//! The readings that one monitored item has not yet sent.

use std::collections::VecDeque;

use opcua::types::TimestampsToReturn;

use super::filter::Filter;
use crate::ua::space::{IndexRange, Reading};

pub(super) struct Queue {
    pub client_handle: u32,
    pub timestamps: TimestampsToReturn,
    pub size: u32,
    discard_oldest: bool,
    /// The last reading that passed the filter. It stays once sent, to compare the next with.
    newest: Option<Reading>,
    newest_is_unsent: bool,
    /// Nothing has come yet from what the item now watches.
    awaits_reading: bool,
    /// `None` for [`PLAIN`], which keeps most items small.
    extras: Option<Box<Extras>>,
}

struct Extras {
    range: IndexRange,
    filter: Filter,
    older: VecDeque<Reading>,
}

const PLAIN: Extras = Extras {
    range: IndexRange::Whole,
    filter: Filter::StatusValue,
    older: VecDeque::new(),
};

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
        let extras = Extras {
            range: settings.range,
            filter: settings.filter,
            ..PLAIN
        };
        Self {
            client_handle: settings.client_handle,
            timestamps: settings.timestamps,
            size: settings.size,
            discard_oldest: settings.discard_oldest,
            newest: None,
            newest_is_unsent: false,
            awaits_reading: true,
            extras: (!extras.is_plain()).then(|| extras.into()),
        }
    }

    pub(super) fn filter(&self) -> Filter {
        self.extras().filter
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.newest_is_unsent
    }

    /// A queue of one never is: it holds only a current value.
    pub(super) fn is_full(&self) -> bool {
        self.size > 1 && self.extras().older.len() + 1 >= self.size as usize
    }

    pub(super) fn awaits_reading(&self) -> bool {
        self.awaits_reading
    }

    /// Forgets every reading.
    pub(super) fn clear(&mut self) {
        (self.newest, self.newest_is_unsent, self.awaits_reading) = (None, false, true);
        self.change_extras(|extras| extras.older = VecDeque::new());
    }

    /// For when another tag has taken the place of the one that was watched.
    pub(super) fn restart(&mut self, filter: Filter) {
        self.change_extras(|extras| extras.filter = filter);
        self.awaits_reading = true;
    }

    /// The part of a reading that the item's index range selects.
    #[inline(always)]
    pub(super) fn cut(&self, reading: Reading) -> Reading {
        self.extras().range.cut(reading)
    }

    /// True also for the first reading of what the item now watches.
    pub(super) fn is_new_status(&self, reading: &Reading) -> bool {
        self.awaits_reading
            || self
                .newest
                .as_ref()
                .is_none_or(|last| last.status != reading.status)
    }

    pub(super) fn passes_filter(&self, reading: &Reading) -> bool {
        self.newest
            .as_ref()
            .is_none_or(|last| self.filter().passes(last, reading))
    }

    /// Returns whether the reading passed the filter. If it did, it is never the one discarded.
    #[inline(always)]
    pub(super) fn offer(&mut self, reading: Reading) -> bool {
        self.awaits_reading = false;
        if !self.passes_filter(&reading) {
            return false;
        }
        let previous = self.newest.replace(reading);
        if std::mem::replace(&mut self.newest_is_unsent, true) && self.size > 1 {
            self.change_extras(|extras| extras.older.extend(previous));
            self.discard_excess();
        }
        true
    }

    pub(super) fn reconfigure(&mut self, settings: QueueSettings) {
        (self.client_handle, self.timestamps) = (settings.client_handle, settings.timestamps);
        (self.size, self.discard_oldest) = (settings.size, settings.discard_oldest);
        self.discard_excess();
        self.change_extras(|extras| {
            (extras.range, extras.filter) = (settings.range, settings.filter);
            extras.older.shrink_to_fit();
        });
    }

    /// Queues the last reading again, unless something is queued.
    pub(super) fn resend(&mut self) {
        self.newest_is_unsent = self.newest.is_some();
    }

    pub(super) fn oldest(&self) -> Option<&Reading> {
        let newest = self.newest.as_ref().filter(|_| self.newest_is_unsent);
        self.extras().older.front().or(newest)
    }

    pub(super) fn pop(&mut self) -> Option<Reading> {
        if !self.extras().older.is_empty() {
            return self.change_extras(|extras| extras.older.pop_front());
        }
        let newest = self
            .newest
            .as_mut()
            .filter(|_| std::mem::take(&mut self.newest_is_unsent))?;
        Some(Reading {
            overflowed: std::mem::take(&mut newest.overflowed),
            ..newest.clone()
        })
    }

    /// Marks the reading that follows the gap. A queue of one has no gaps, only a current value.
    fn discard_excess(&mut self) {
        let Some(Extras { older, .. }) = self.extras.as_deref_mut() else {
            return;
        };
        let excess = (older.len() + 1).saturating_sub(self.size as usize);
        if excess == 0 {
            return;
        }
        let after_gap = if self.discard_oldest {
            older.drain(..excess);
            older.front_mut()
        } else {
            older.truncate(older.len() - excess);
            self.newest.as_mut()
        };
        if let Some(reading) = after_gap {
            reading.overflowed = self.size > 1;
        }
    }

    fn extras(&self) -> &Extras {
        self.extras.as_deref().unwrap_or(const { &PLAIN })
    }

    fn change_extras<R>(&mut self, change: impl FnOnce(&mut Extras) -> R) -> R {
        let result = change(self.extras.get_or_insert_with(|| PLAIN.into()));
        self.extras.take_if(|extras| extras.is_plain());
        result
    }
}

impl Extras {
    fn is_plain(&self) -> bool {
        (self.range, self.filter) == (PLAIN.range, PLAIN.filter) && self.older.is_empty()
    }
}
