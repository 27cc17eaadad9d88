//! The current samples of one provider's tags, and who watches them.

use std::num::{NonZeroU32, NonZeroU64};

use tokio::time::Instant;

use super::sink::{Delivery, Sinks, Update, Watcher};
use super::watchers::{WatcherState, Watchers};
use crate::tag::{Sample, ScanRate, Status, Timestamp};

/// A tag's number within its provider. Numbers are dense, and reused once released.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(NonZeroU32);

impl Slot {
    /// It holds one more than the index, so that an `Option<Slot>` is no larger.
    fn at(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub(crate) fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// What the watchers of a tag now want.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Demand {
    pub slot: Slot,
    /// The fastest rate asked, or `None` once nothing watches.
    pub rate: Option<ScanRate>,
    /// A watcher has no value yet, so the next poll should not wait for its turn.
    pub awaited: bool,
}

pub(super) struct Table {
    epoch: Instant,
    /// Not a `Slab`: a provider may still publish to a slot that it has freed.
    cells: Vec<Cell>,
    /// Apart from the cells, so that each of those fills one line of the processor's cache.
    flags: Vec<Flags>,
    free: Vec<Slot>,
    pub sinks: Sinks,
    pub watched_count: usize,
    /// Each slot at most once, so the number of tags limits it.
    demand_changed: Vec<Slot>,
    /// A new watcher gets the stored sample however old it is.
    pub initial_from_store: bool,
    /// No poll will come, so a new watcher gets the stored sample, which is Bad.
    pub is_suspended: bool,
}

struct Cell {
    sample: Sample,
    /// `None` before the first sample, and after a write has invalidated it.
    stored_at: Option<Age>,
    watchers: Watchers,
}

#[derive(Clone, Copy)]
struct Flags {
    /// The provider publishes every change by itself, so the sample is always current.
    is_unpolled: bool,
    demand_changed: bool,
}

/// One more than the nanoseconds since the table was made: half the size of an `Instant`.
type Age = NonZeroU64;

impl Default for Table {
    fn default() -> Self {
        Self {
            epoch: Instant::now(),
            cells: Vec::new(),
            flags: Vec::new(),
            free: Vec::new(),
            sinks: Sinks::default(),
            watched_count: 0,
            demand_changed: Vec::new(),
            initial_from_store: false,
            is_suspended: false,
        }
    }
}

impl Table {
    pub(super) fn reserve(&mut self, tags: usize) {
        self.cells.reserve(tags.saturating_sub(self.free.len()));
    }

    /// `first` is the sample of a tag that is not polled.
    pub(super) fn add(&mut self, first: Option<Sample>) -> Slot {
        let flags = Flags {
            is_unpolled: first.is_some(),
            demand_changed: false,
        };
        let cell = Cell {
            sample: first
                .unwrap_or_else(|| Sample::bad(Status::WaitingForInitialData, Timestamp::now())),
            stored_at: None,
            watchers: Watchers::None,
        };
        if let Some(slot) = self.free.pop() {
            (self.cells[slot.index()], self.flags[slot.index()]) = (cell, flags);
            return slot;
        }
        self.cells.push(cell);
        self.flags.push(flags);
        Slot::at(self.cells.len() - 1)
    }

    pub(super) fn free(&mut self, slot: Slot) {
        self.cells[slot.index()].sample.value = None;
        self.free.push(slot);
    }

    pub(super) fn publish(&mut self, batch: impl Iterator<Item = (Slot, Sample)>, now: Instant) {
        let now = self.age_at(now);
        for (slot, sample) in batch {
            let cell = &mut self.cells[slot.index()];
            let changed = cell.sample.status != sample.status || cell.sample.value != sample.value;
            for state in cell.watchers.iter_mut() {
                if changed || !state.has_value || state.delivery == Delivery::EverySample {
                    state.has_value = true;
                    self.sinks.queue(&state.watcher(), &sample);
                }
            }
            cell.sample = sample;
            cell.stored_at = Some(now);
        }
        self.sinks.flush();
    }

    pub(super) fn age_at(&self, time: Instant) -> Age {
        let nanos = time.saturating_duration_since(self.epoch).as_nanos();
        Age::MIN.saturating_add(nanos.try_into().unwrap_or(u64::MAX))
    }

    /// The stored sample, if it was stored at or after `oldest`; `None` admits any age.
    pub(super) fn stored(&self, slot: Slot, oldest: Option<Age>) -> Option<&Sample> {
        let cell = &self.cells[slot.index()];
        let recent = cell.stored_at.is_some() && cell.stored_at >= oldest;
        (self.flags[slot.index()].is_unpolled || recent).then_some(&cell.sample)
    }

    /// As [`Table::stored`], but without a Bad sample that no poll would ever replace.
    pub(super) fn usable(&self, slot: Slot, oldest: Option<Age>) -> Option<&Sample> {
        let cell = &self.cells[slot.index()];
        let renewed = self.flags[slot.index()].is_unpolled || !cell.watchers.is_empty();
        self.stored(slot, oldest)
            .filter(|sample| renewed || !sample.status.is_bad())
    }

    pub(super) fn last(&self, slot: Slot) -> &Sample {
        &self.cells[slot.index()].sample
    }

    /// The stored sample, if asking the provider would give nothing newer.
    pub(super) fn current(&self, slot: Slot) -> Option<&Sample> {
        self.flags[slot.index()]
            .is_unpolled
            .then(|| self.last(slot))
    }

    pub(super) fn invalidate(&mut self, slot: Slot) {
        self.cells[slot.index()].stored_at = None;
    }

    /// Returns whether the provider has a change of demand to take.
    pub(super) fn add_watcher(&mut self, slot: Slot, watcher: Watcher) -> bool {
        let cell = &mut self.cells[slot.index()];
        let as_fast = |state: &WatcherState| state.rate <= watcher.rate;
        let polled = cell
            .watchers
            .iter()
            .any(|state| state.has_value && as_fast(state));
        let has_value = self.flags[slot.index()].is_unpolled
            || polled
            || self.is_suspended
            || (self.initial_from_store && cell.stored_at.is_some());
        if has_value {
            let update = Update {
                key: watcher.key,
                sample: cell.sample.clone(),
            };
            self.sinks.deliver_one(&watcher, update);
        }
        let raises_demand = !cell.watchers.iter().any(as_fast);
        self.watched_count += usize::from(cell.watchers.is_empty());
        cell.watchers.push(WatcherState::new(watcher, has_value));
        raises_demand && self.note_demand(slot)
    }

    /// Returns whether the provider has a change of demand to take.
    pub(super) fn remove_watcher(&mut self, slot: Slot, watcher: &Watcher) -> bool {
        let watchers = &mut self.cells[slot.index()].watchers;
        watchers.remove(watcher);
        self.watched_count -= usize::from(watchers.is_empty());
        let lowers_demand = !watchers.iter().any(|state| state.rate <= watcher.rate);

        lowers_demand && self.note_demand(slot)
    }

    pub(super) fn take_demand(&mut self) -> Vec<Demand> {
        let slots = std::mem::take(&mut self.demand_changed);
        let demand_for = |slot: Slot| {
            let cell = &mut self.cells[slot.index()];
            self.flags[slot.index()].demand_changed = false;
            Demand {
                slot,
                rate: cell.watchers.iter().map(|state| state.rate).min(),
                awaited: cell.watchers.iter().any(|state| !state.has_value),
            }
        };
        slots.into_iter().map(demand_for).collect()
    }

    pub(super) fn repeat_demand(&mut self) {
        for slot in self.polled_slots() {
            let cell = &mut self.cells[slot.index()];
            cell.stored_at = None;
            cell.watchers
                .iter_mut()
                .for_each(|state| state.has_value = false);
            if !cell.watchers.is_empty() {
                self.note_demand(slot);
            }
        }
    }

    pub(super) fn polled_slots(&self) -> Vec<Slot> {
        let numbered = self.flags.iter().zip(0..);
        numbered
            .filter(|(flags, _)| !flags.is_unpolled)
            .map(|(_, number)| Slot::at(number))
            .collect()
    }

    fn note_demand(&mut self, slot: Slot) -> bool {
        let flags = &mut self.flags[slot.index()];
        if flags.is_unpolled || std::mem::replace(&mut flags.demand_changed, true) {
            return false;
        }
        self.demand_changed.push(slot);
        true
    }
}
