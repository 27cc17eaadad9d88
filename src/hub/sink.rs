//! Where watched samples go, and how a batch is shared out.

use std::sync::Arc;

use slab::Slab;

use crate::tag::{Sample, ScanRate};

/// The room for a larger batch is given back once it has been delivered.
const MAX_IDLE_UPDATES: usize = 256;

/// Takes the samples of many watches: a subscription, say.
pub(crate) trait Sink: Send + Sync {
    /// Called once for each batch, in order, with the provider's table locked.
    ///
    /// So it must be quick and must not call the hub; and whoever holds a lock that it takes
    /// must not start or drop a [`Watch`], nor read or write.
    fn deliver(&self, updates: &[Update]);
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Update {
    /// The number that the watch was given.
    pub key: u32,
    pub sample: Sample,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// The first sample, then those whose value or status differs from the one before.
    Changes,
    EverySample,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Watcher {
    pub sink: u32,
    pub key: u32,
    pub rate: ScanRate,
    pub delivery: Delivery,
}

/// The sinks that watch one provider, each with its share of the batch being published.
#[derive(Default)]
pub(super) struct Sinks {
    entries: Slab<SinkEntry>,
    by_address: foldhash::HashMap<usize, u32>,
    filled: Vec<u32>,
}

struct SinkEntry {
    sink: Arc<dyn Sink>,
    watches: usize,
    updates: Vec<Update>,
}

impl Sinks {
    /// Counts one more watch for the sink, and returns the sink's number.
    pub(super) fn hold(&mut self, sink: &Arc<dyn Sink>) -> u32 {
        let number = *self.by_address.entry(address_of(sink)).or_insert_with(|| {
            self.entries.insert(SinkEntry {
                sink: sink.clone(),
                watches: 0,
                updates: Vec::new(),
            }) as u32
        });
        self.entries[number as usize].watches += 1;
        number
    }

    /// Returns the sink if that was its last watch.
    pub(super) fn release(&mut self, watcher: &Watcher) -> Option<Arc<dyn Sink>> {
        let entry = &mut self.entries[watcher.sink as usize];
        entry.watches -= 1;
        if entry.watches > 0 {
            return None;
        }
        self.by_address.remove(&address_of(&entry.sink));
        Some(self.entries.remove(watcher.sink as usize).sink)
    }

    pub(super) fn deliver_one(&self, watcher: &Watcher, update: Update) {
        self.entries[watcher.sink as usize].sink.deliver(&[update]);
    }

    pub(super) fn queue(&mut self, watcher: &Watcher, sample: &Sample) {
        let updates = &mut self.entries[watcher.sink as usize].updates;
        if updates.is_empty() {
            self.filled.push(watcher.sink);
        }
        updates.push(Update {
            key: watcher.key,
            sample: sample.clone(),
        });
    }

    pub(super) fn flush(&mut self) {
        for number in self.filled.drain(..) {
            // A batch that ended in a panic may have left the number of a sink that has gone since.
            if let Some(SinkEntry { sink, updates, .. }) = self.entries.get_mut(number as usize) {
                sink.deliver(updates);
                updates.clear();
                if updates.capacity() > MAX_IDLE_UPDATES {
                    *updates = Vec::new();
                }
            }
        }
    }
}

fn address_of(sink: &Arc<dyn Sink>) -> usize {
    Arc::as_ptr(sink).addr()
}
