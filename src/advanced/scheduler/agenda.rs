//! Which nodes run in this round, and when the others next want to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use tokio::time::Instant;

use super::Rank;

#[derive(Default)]
pub(super) struct Agenda {
    called: BinaryHeap<Reverse<Rank>>,
    /// Nodes that are due together share an entry. One whose alarm has moved is skipped.
    alarms: BTreeMap<Instant, Vec<Rank>>,
    /// By rank.
    seats: Vec<Seat>,
}

#[derive(Clone, Default)]
struct Seat {
    is_called: bool,
    alarm: Option<Instant>,
}

impl Agenda {
    pub(super) fn calling_all(count: usize) -> Self {
        let mut agenda = Self {
            seats: vec![Seat::default(); count],
            ..Self::default()
        };
        (0..count).for_each(|rank| agenda.call(rank));
        agenda
    }

    pub(super) fn call(&mut self, rank: Rank) {
        if !std::mem::replace(&mut self.seats[rank].is_called, true) {
            self.called.push(Reverse(rank));
        }
    }

    pub(super) fn call_those_due(&mut self, now: Instant) {
        while let Some(entry) = self
            .alarms
            .first_entry()
            .filter(|entry| *entry.key() <= now)
        {
            let (time, ranks) = entry.remove_entry();
            for rank in ranks {
                if self.seats[rank]
                    .alarm
                    .take_if(|alarm| *alarm == time)
                    .is_some()
                {
                    self.call(rank);
                }
            }
        }
    }

    /// The lowest rank first.
    pub(super) fn next_called(&mut self) -> Option<Rank> {
        let Reverse(rank) = self.called.pop()?;
        self.seats[rank].is_called = false;
        Some(rank)
    }

    /// Runs the node no later than `alarm`. It keeps an earlier one, so that few entries go stale.
    pub(super) fn set_alarm(&mut self, rank: Rank, alarm: Option<Instant>) {
        let current = &mut self.seats[rank].alarm;
        if let Some(time) = alarm.filter(|time| current.is_none_or(|current| *time < current)) {
            *current = Some(time);
            self.alarms.entry(time).or_default().push(rank);
        }
    }

    pub(super) fn next_alarm(&self) -> Option<Instant> {
        self.alarms.keys().next().copied()
    }
}
