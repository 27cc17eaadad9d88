//! Watching a tag: demand going in, batches of samples coming out.

use std::sync::Arc;

use super::Tag;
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

/// Keeps a tag polled. Once it is dropped, nothing more is delivered for it.
pub(crate) struct Watch {
    tag: Tag,
    watcher: Watcher,
}

impl Tag {
    /// Asks for a poll at least every `rate`. The sink gets every sample that anyone causes.
    ///
    /// If the stored sample is current, it is delivered before this returns. Otherwise the first
    /// delivery is the next poll's, so that a value left from long ago is never shown as Good.
    pub(crate) fn watch(
        &self,
        sink: &Arc<dyn Sink>,
        key: u32,
        rate: ScanRate,
        delivery: Delivery,
    ) -> Watch {
        let provider = &self.0.provider;
        let mut table = provider.table();
        let watcher = Watcher {
            sink: table.sinks.hold(sink),
            key,
            rate,
            delivery,
        };
        if table.add_watcher(self.slot(), watcher) {
            provider.wake();
        }
        Watch {
            tag: self.clone(),
            watcher,
        }
    }
}

impl Watch {
    pub(crate) fn tag(&self) -> &Tag {
        &self.tag
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let provider = &self.tag.0.provider;
        let mut table = provider.table();
        let demand_changed = table.remove_watcher(self.tag.slot(), &self.watcher);
        let unused_sink = table.sinks.take_if_unused(&self.watcher);
        // The sink's own `Drop` may drop further watches, which need this lock.
        drop(table);
        drop(unused_sink);
        if demand_changed {
            provider.wake();
        }
    }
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
    outlets: Vec<Option<Outlet>>,
    by_address: foldhash::HashMap<usize, u32>,
    filled: Vec<u32>,
}

struct Outlet {
    sink: Arc<dyn Sink>,
    watches: usize,
    updates: Vec<Update>,
}

impl Sinks {
    fn hold(&mut self, sink: &Arc<dyn Sink>) -> u32 {
        let place = *self.by_address.entry(address_of(sink)).or_insert_with(|| {
            let vacant = self.outlets.iter().position(Option::is_none);
            vacant.unwrap_or_else(|| {
                self.outlets.push(None);
                self.outlets.len() - 1
            }) as u32
        });
        let outlet = self.outlets[place as usize].get_or_insert_with(|| Outlet {
            sink: sink.clone(),
            watches: 0,
            updates: Vec::new(),
        });
        outlet.watches += 1;
        place
    }

    pub(super) fn release(&mut self, watcher: &Watcher) {
        if let Some(outlet) = &mut self.outlets[watcher.sink as usize] {
            outlet.watches -= 1;
        }
    }

    fn take_if_unused(&mut self, watcher: &Watcher) -> Option<Arc<dyn Sink>> {
        let outlet = self.outlets[watcher.sink as usize].take_if(|outlet| outlet.watches == 0)?;
        self.by_address.remove(&address_of(&outlet.sink));
        Some(outlet.sink)
    }

    pub(super) fn deliver_one(&self, watcher: &Watcher, update: Update) {
        if let Some(outlet) = &self.outlets[watcher.sink as usize] {
            outlet.sink.deliver(&[update]);
        }
    }

    pub(super) fn queue(&mut self, watcher: &Watcher, sample: &Sample) {
        if let Some(outlet) = &mut self.outlets[watcher.sink as usize] {
            if outlet.updates.is_empty() {
                self.filled.push(watcher.sink);
            }
            outlet.updates.push(Update {
                key: watcher.key,
                sample: sample.clone(),
            });
        }
    }

    pub(super) fn flush(&mut self) {
        for place in self.filled.drain(..) {
            if let Some(outlet) = &mut self.outlets[place as usize] {
                outlet.sink.deliver(&outlet.updates);
                outlet.updates.clear();
                if outlet.updates.capacity() > MAX_IDLE_UPDATES {
                    outlet.updates = Vec::new();
                }
            }
        }
    }
}

fn address_of(sink: &Arc<dyn Sink>) -> usize {
    Arc::as_ptr(sink).addr()
}
