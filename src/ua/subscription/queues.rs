//! The queues of one subscription: filled by providers' threads, emptied by publishing.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use opcua::types::{MonitoringMode, TimestampsToReturn};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::queue::{Queue, QueueSettings};
use super::sampler::{Millis, Sampler};
use crate::hub::{Sink, Update};
use crate::tag::ScanRate;
use crate::ua::space::Reading;

/// An item's index among the queues. Keys are dense, and reused.
pub(super) type Key = u32;

pub(super) struct Queues {
    entries: Vec<Entry>,
    /// The entries that may have something to report, each once, so that none is searched for.
    ready: VecDeque<Key>,
    /// The latest change of each item that came before its sampling interval was over.
    held: BTreeMap<Key, Reading>,
    /// From a triggering item to one that it makes report.
    links: BTreeSet<(Key, Key)>,
    /// The linked items that the current batch has triggered.
    triggered: Vec<Key>,
    overflows: Arc<AtomicU64>,
    epoch: Instant,
}

struct Entry {
    queue: Queue,
    sampler: Sampler,
    /// An unused entry is Disabled.
    mode: Mode,
    /// It reports what it has, or gets, until the next message is made.
    is_triggered: bool,
    /// In `ready`.
    is_listed: bool,
    /// In `held`.
    is_held: bool,
}

/// A [`MonitoringMode`] in one byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Disabled,
    Sampling,
    Reporting,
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
        let now = queues.now();
        for Update { key, sample } in updates {
            queues.sample(*key, Reading::of_sample(sample.clone()), sample.pushed, now);
        }
        queues.report_triggered();
    }
}

impl Queues {
    pub(super) fn new(overflows: Arc<AtomicU64>) -> Self {
        Self {
            entries: Vec::new(),
            ready: VecDeque::new(),
            held: BTreeMap::new(),
            links: BTreeSet::new(),
            triggered: Vec::new(),
            overflows,
            epoch: Instant::now(),
        }
    }

    /// `key` is one that was removed, or the next that was never used.
    pub(super) fn add(&mut self, key: Key, settings: QueueSettings, mode: MonitoringMode) {
        let entry = Entry {
            queue: Queue::new(settings),
            sampler: Sampler::default(),
            mode: mode.into(),
            is_triggered: false,
            is_listed: false,
            is_held: false,
        };
        match self.entries.get_mut(key as usize) {
            Some(old) => {
                *old = Entry {
                    is_listed: old.is_listed,
                    ..entry
                }
            }
            None => self.entries.push(entry),
        }
    }

    /// The items' watches must have ended.
    pub(super) fn remove(&mut self, keys: &BTreeSet<Key>) {
        for &key in keys {
            self.set_mode(key, MonitoringMode::Disabled);
        }
        self.links
            .retain(|(from, to)| !keys.contains(from) && !keys.contains(to));
    }

    pub(super) fn queue(&mut self, key: Key) -> &mut Queue {
        &mut self.entry(key).queue
    }

    pub(super) fn is_enabled(&self, key: Key) -> bool {
        self.entries[key as usize].mode != Mode::Disabled
    }

    pub(super) fn set_mode(&mut self, key: Key, mode: MonitoringMode) {
        let entry = self.entry(key);
        entry.mode = mode.into();
        if entry.mode == Mode::Disabled {
            entry.queue.clear();
            entry.is_triggered = false;
            self.take_held(key);
        }
        self.list(key);
    }

    /// With `None`, the item takes every change.
    pub(super) fn set_sampling_interval(&mut self, key: Key, interval: Option<ScanRate>) {
        self.release(key);
        self.report_triggered();
        self.entry(key).sampler = Sampler::new(interval, self.now());
    }

    /// For polled readings that do not come from the hub.
    pub(super) fn offer(&mut self, readings: impl IntoIterator<Item = (Key, Reading)>) {
        let now = self.now();
        for (key, reading) in readings {
            self.sample(key, reading, false, now);
        }
        self.report_triggered();
    }

    /// Queues the held changes that no further poll has come to replace.
    pub(super) fn release_overdue(&mut self) {
        let now = self.now();
        self.release_where(|entry| entry.sampler.have_polls_paused(now));
    }

    pub(super) fn release_all(&mut self) {
        self.release_where(|_| true);
    }

    /// Makes every reporting item send its current value.
    pub(super) fn resend(&mut self) {
        self.release_all();
        for (key, entry) in (0..).zip(&mut self.entries) {
            if entry.mode == Mode::Reporting {
                entry.queue.resend();
                entry.list(key, &mut self.ready);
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
            let entry = self.entry(key);
            if entry.has_report() {
                return self.queue(key).oldest();
            }
            (entry.is_triggered, entry.is_listed) = (false, false);
            self.ready.pop_front();
        }
    }

    /// Call after [`Queues::peek`].
    pub(super) fn pop(&mut self) -> Option<Notification> {
        let entry = self.entry(*self.ready.front()?);
        let (client_handle, timestamps) = (entry.queue.client_handle, entry.queue.timestamps);
        let reading = entry.queue.pop()?;
        // Off the list at once, or an item that changes all the time would keep its
        // place at the front.
        if entry.queue.is_empty() {
            (entry.is_triggered, entry.is_listed) = (false, false);
            self.ready.pop_front();
        }
        Some(Notification {
            client_handle,
            timestamps,
            reading,
        })
    }

    /// Queues the reading, or holds it back until the item's sampling interval is over.
    #[inline(always)]
    fn sample(&mut self, key: Key, reading: Reading, is_pushed: bool, now: Millis) {
        let entry = self.entry(key);
        if entry.mode == Mode::Disabled {
            return;
        }
        let reading = entry.queue.cut(reading);
        if entry.sampler.takes_everything() {
            self.enqueue(key, reading);
            return;
        }
        let is_urgent = is_pushed || entry.queue.is_new_status(&reading);
        let before = entry.sampler;
        let is_due = entry.sampler.on_poll(now);
        if entry.is_held {
            if is_urgent || before.have_polls_paused(now) {
                self.release(key);
            } else {
                self.take_held(key);
            }
        }
        if is_due || is_urgent {
            if self.enqueue(key, reading) {
                self.entry(key).sampler.on_taken(is_due);
            }
        } else if self.queue(key).passes_filter(&reading) {
            self.entry(key).is_held = true;
            self.held.insert(key, reading);
        }
    }

    /// Returns whether the reading passed the item's filter.
    #[inline(always)]
    fn enqueue(&mut self, key: Key, reading: Reading) -> bool {
        let queue = self.queue(key);
        let was_full = queue.is_full();
        if !queue.offer(reading) {
            return false;
        }
        if was_full {
            self.overflows.fetch_add(1, Ordering::Relaxed);
        }
        self.list(key);
        if !self.links.is_empty() {
            let links = self.links.range((key, Key::MIN)..=(key, Key::MAX));
            self.triggered.extend(links.map(|(_, linked)| linked));
        }
        true
    }

    /// Call after a whole batch, so that a linked item reports the value that came with its trigger.
    fn report_triggered(&mut self) {
        while !self.triggered.is_empty() {
            for key in std::mem::take(&mut self.triggered) {
                self.release(key);
                let entry = self.entry(key);
                entry.is_triggered = entry.mode != Mode::Disabled;
                self.list(key);
            }
        }
    }

    fn release_where(&mut self, is_meant: impl Fn(&Entry) -> bool) {
        let held = self.held.keys().copied();
        let keys: Vec<_> = held
            .filter(|key| is_meant(&self.entries[*key as usize]))
            .collect();
        keys.into_iter().for_each(|key| self.release(key));
        self.report_triggered();
    }

    #[inline(never)]
    fn release(&mut self, key: Key) {
        if let Some(held) = self.take_held(key) {
            self.enqueue(key, held);
        }
    }

    fn take_held(&mut self, key: Key) -> Option<Reading> {
        let was_held = std::mem::take(&mut self.entry(key).is_held);
        was_held.then(|| self.held.remove(&key))?
    }

    fn list(&mut self, key: Key) {
        self.entries[key as usize].list(key, &mut self.ready);
    }

    fn entry(&mut self, key: Key) -> &mut Entry {
        &mut self.entries[key as usize]
    }

    fn now(&self) -> Millis {
        self.epoch.elapsed().as_millis() as Millis
    }
}

impl Entry {
    fn has_report(&self) -> bool {
        (self.mode == Mode::Reporting || self.is_triggered) && !self.queue.is_empty()
    }

    /// A triggered entry is listed even while it is empty, so that the next message ends its trigger.
    fn list(&mut self, key: Key, ready: &mut VecDeque<Key>) {
        if (self.is_triggered || self.has_report()) && !std::mem::replace(&mut self.is_listed, true)
        {
            ready.push_back(key);
        }
    }
}

impl From<MonitoringMode> for Mode {
    fn from(mode: MonitoringMode) -> Self {
        match mode {
            MonitoringMode::Disabled => Self::Disabled,
            MonitoringMode::Sampling => Self::Sampling,
            MonitoringMode::Reporting => Self::Reporting,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ua::subscription::item::Item;

    #[test]
    fn a_monitored_item_stays_small() {
        assert!(size_of::<Entry>() <= 80 && size_of::<Item>() <= 56);
    }
}
