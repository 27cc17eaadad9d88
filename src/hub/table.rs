//! The current samples of one provider's tags, and who watches them.

use smallvec::SmallVec;
use tokio::time::Instant;

use super::watch::{Sinks, Watcher};
use super::{Delivery, Update};
use crate::tag::{Sample, ScanRate, Status, Timestamp};

/// A tag's number within its provider. Numbers are dense, and reused once released.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(u32);

impl Slot {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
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

#[derive(Default)]
pub(super) struct Table {
    cells: Vec<Cell>,
    free: Vec<Slot>,
    pub sinks: Sinks,
    pub watched_count: usize,
    /// Each slot at most once, so the number of tags bounds it.
    demand_changed: Vec<Slot>,
    /// A new watcher gets the stored sample however old it is.
    pub initial_from_store: bool,
}

struct Cell {
    sample: Sample,
    /// `None` before the first sample, and after a write has outdated it.
    stored_at: Option<Instant>,
    /// The provider publishes every change unasked, so the sample is always current.
    kept: bool,
    demand_changed: bool,
    watchers: SmallVec<[Seat; 1]>,
}

struct Seat {
    watcher: Watcher,
    has_value: bool,
}

impl Table {
    pub(super) fn add(&mut self, kept: Option<Sample>) -> Slot {
        let cell = Cell {
            kept: kept.is_some(),
            sample: kept
                .unwrap_or_else(|| Sample::bad(Status::WaitingForInitialData, Timestamp::now())),
            stored_at: None,
            demand_changed: false,
            watchers: SmallVec::new(),
        };
        if let Some(slot) = self.free.pop() {
            self.cells[slot.index()] = cell;
            return slot;
        }
        self.cells.push(cell);
        Slot(self.cells.len() as u32 - 1)
    }

    pub(super) fn free(&mut self, slot: Slot) {
        self.cells[slot.index()].sample.value = None;
        self.free.push(slot);
    }

    pub(super) fn publish(&mut self, batch: impl Iterator<Item = (Slot, Sample)>, now: Instant) {
        for (slot, sample) in batch {
            let cell = &mut self.cells[slot.index()];
            let changed = cell.sample.status != sample.status || cell.sample.value != sample.value;
            for Seat { watcher, has_value } in &mut cell.watchers {
                if changed || !*has_value || watcher.delivery == Delivery::EverySample {
                    *has_value = true;
                    self.sinks.queue(watcher, &sample);
                }
            }
            cell.sample = sample;
            cell.stored_at = Some(now);
        }
        self.sinks.flush();
    }

    /// The stored sample, if it was stored at or after `oldest`; `None` admits any age.
    pub(super) fn stored(&self, slot: Slot, oldest: Option<Instant>) -> Option<&Sample> {
        let cell = &self.cells[slot.index()];
        let recent = cell.stored_at.is_some() && cell.stored_at >= oldest;
        (cell.kept || recent).then_some(&cell.sample)
    }

    /// As [`Table::stored`], but without a Bad sample that no poll would ever replace.
    pub(super) fn admitted(&self, slot: Slot, oldest: Option<Instant>) -> Option<&Sample> {
        let cell = &self.cells[slot.index()];
        let renewed = cell.kept || !cell.watchers.is_empty();
        self.stored(slot, oldest)
            .filter(|sample| renewed || !sample.status.is_bad())
    }

    pub(super) fn last(&self, slot: Slot) -> &Sample {
        &self.cells[slot.index()].sample
    }

    pub(super) fn kept(&self, slot: Slot) -> Option<&Sample> {
        let cell = &self.cells[slot.index()];
        cell.kept.then_some(&cell.sample)
    }

    pub(super) fn outdate(&mut self, slot: Slot) {
        self.cells[slot.index()].stored_at = None;
    }

    /// Returns whether the provider has news of demand to take.
    pub(super) fn add_watcher(&mut self, slot: Slot, watcher: Watcher) -> bool {
        let cell = &mut self.cells[slot.index()];
        let as_fast = |seat: &Seat| seat.watcher.rate <= watcher.rate;
        let polled = cell
            .watchers
            .iter()
            .any(|seat| seat.has_value && as_fast(seat));
        let has_value =
            cell.kept || polled || (self.initial_from_store && cell.stored_at.is_some());
        if has_value {
            let update = Update {
                key: watcher.key,
                sample: cell.sample.clone(),
            };
            self.sinks.deliver_one(&watcher, update);
        }
        let raises_demand = !cell.watchers.iter().any(as_fast);
        self.watched_count += usize::from(cell.watchers.is_empty());
        cell.watchers.push(Seat { watcher, has_value });
        raises_demand && self.note_demand(slot)
    }

    /// Returns whether the provider has news of demand to take.
    pub(super) fn remove_watcher(&mut self, slot: Slot, watcher: &Watcher) -> bool {
        let seats = &mut self.cells[slot.index()].watchers;
        if let Some(place) = seats.iter().position(|seat| seat.watcher == *watcher) {
            seats.remove(place);
        }
        self.watched_count -= usize::from(seats.is_empty());
        if seats.len() <= 1 {
            seats.shrink_to_fit();
        }
        let lowers_demand = !seats.iter().any(|seat| seat.watcher.rate <= watcher.rate);
        self.sinks.release(watcher);
        lowers_demand && self.note_demand(slot)
    }

    pub(super) fn take_demand(&mut self) -> Vec<Demand> {
        let slots = std::mem::take(&mut self.demand_changed);
        let demand_for = |slot: Slot| {
            let cell = &mut self.cells[slot.index()];
            cell.demand_changed = false;
            Demand {
                slot,
                rate: cell.watchers.iter().map(|seat| seat.watcher.rate).min(),
                awaited: cell.watchers.iter().any(|seat| !seat.has_value),
            }
        };
        slots.into_iter().map(demand_for).collect()
    }

    pub(super) fn polled_slots(&self) -> Vec<Slot> {
        let numbered = self.cells.iter().zip(0..);
        numbered
            .filter(|(cell, _)| !cell.kept)
            .map(|(_, number)| Slot(number))
            .collect()
    }

    fn note_demand(&mut self, slot: Slot) -> bool {
        let cell = &mut self.cells[slot.index()];
        if cell.kept || std::mem::replace(&mut cell.demand_changed, true) {
            return false;
        }
        self.demand_changed.push(slot);
        true
    }
}
