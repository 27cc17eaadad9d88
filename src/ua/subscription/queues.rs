//! The queues of one subscription: filled by providers' threads, emptied by publishing.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use opcua::types::{MonitoringMode, TimestampsToReturn};
use parking_lot::Mutex;

use super::queue::{Queue, QueueSettings};
use crate::hub::{Sink, Update};
use crate::ua::space::Reading;

/// An item's place among the queues. Places are dense, and reused.
pub(super) type Key = u32;

#[derive(Default)]
pub(super) struct Queues {
    places: Vec<Place>,
    vacant: Vec<Key>,
    /// The places that may have something to report, each once, so that none is searched for.
    ready: VecDeque<Key>,
    /// From a triggering item to one that it makes report.
    links: BTreeSet<(Key, Key)>,
    overflows: Arc<AtomicU64>,
}

struct Place {
    queue: Queue,
    /// A vacant place is Disabled.
    mode: MonitoringMode,
    is_triggered: bool,
    is_listed: bool,
}

/// A reading on its way to the client.
pub(super) struct Notification {
    pub client_handle: u32,
    pub timestamps: TimestampsToReturn,
    pub reading: Reading,
}

impl Sink for Mutex<Queues> {
    fn deliver(&self, updates: &[Update]) {
        let mut queues = self.lock();
        for update in updates {
            queues.offer(update.key, Reading::of_sample(update.sample.clone()));
        }
    }
}

impl Queues {
    pub(super) fn new(overflows: Arc<AtomicU64>) -> Self {
        Self {
            overflows,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, settings: QueueSettings, mode: MonitoringMode) -> Key {
        let mut place = Place {
            queue: Queue::new(settings),
            mode,
            is_triggered: false,
            is_listed: false,
        };
        let Some(key) = self.vacant.pop() else {
            self.places.push(place);
            return self.places.len() as Key - 1;
        };
        place.is_listed = self.place(key).is_listed;
        *self.place(key) = place;
        key
    }

    /// The items' watches must have ended.
    pub(super) fn remove(&mut self, keys: &BTreeSet<Key>) {
        for &key in keys {
            self.set_mode(key, MonitoringMode::Disabled);
        }
        self.vacant.extend(keys);
        self.links
            .retain(|(from, to)| !keys.contains(from) && !keys.contains(to));
    }

    pub(super) fn queue(&mut self, key: Key) -> &mut Queue {
        &mut self.place(key).queue
    }

    pub(super) fn set_mode(&mut self, key: Key, mode: MonitoringMode) {
        let place = self.place(key);
        place.mode = mode;
        if mode == MonitoringMode::Disabled {
            place.queue.clear();
            place.is_triggered = false;
        }
        self.list(key);
    }

    pub(super) fn offer(&mut self, key: Key, reading: Reading) {
        let place = self.place(key);
        let was_full = place.queue.is_full();
        if place.mode == MonitoringMode::Disabled || !place.queue.offer(reading) {
            return;
        }
        if was_full {
            self.overflows.fetch_add(1, Ordering::Relaxed);
        }
        self.list(key);
        for &(_, linked) in self.links.range((key, Key::MIN)..=(key, Key::MAX)) {
            let place = &mut self.places[linked as usize];
            place.is_triggered = !place.queue.is_empty();
            place.list(linked, &mut self.ready);
        }
    }

    /// Makes every reporting item send its current value.
    pub(super) fn resend(&mut self) {
        for (key, place) in (0..).zip(&mut self.places) {
            if place.mode == MonitoringMode::Reporting {
                place.queue.resend();
                place.list(key, &mut self.ready);
            }
        }
    }

    pub(super) fn links(&mut self) -> &mut BTreeSet<(Key, Key)> {
        &mut self.links
    }

    /// The reading that [`Queues::pop`] would return.
    pub(super) fn peek(&mut self) -> Option<&Reading> {
        loop {
            let key = *self.ready.front()?;
            let place = self.place(key);
            if place.has_report() {
                return self.queue(key).oldest();
            }
            place.is_listed = false;
            self.ready.pop_front();
        }
    }

    /// Call after [`Queues::peek`].
    pub(super) fn pop(&mut self) -> Option<Notification> {
        let place = self.place(*self.ready.front()?);
        let (client_handle, timestamps) = (place.queue.client_handle, place.queue.timestamps);
        let reading = place.queue.pop()?;
        // Off the list at once, or an item that changes all the time would keep its
        // place at the front.
        if place.queue.is_empty() {
            (place.is_triggered, place.is_listed) = (false, false);
            self.ready.pop_front();
        }
        Some(Notification {
            client_handle,
            timestamps,
            reading,
        })
    }

    fn list(&mut self, key: Key) {
        self.places[key as usize].list(key, &mut self.ready);
    }

    fn place(&mut self, key: Key) -> &mut Place {
        &mut self.places[key as usize]
    }
}

impl Place {
    fn has_report(&self) -> bool {
        (self.mode == MonitoringMode::Reporting || self.is_triggered) && !self.queue.is_empty()
    }

    fn list(&mut self, key: Key, ready: &mut VecDeque<Key>) {
        if self.has_report() && !std::mem::replace(&mut self.is_listed, true) {
            ready.push_back(key);
        }
    }
}
