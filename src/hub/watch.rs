//! Watching a tag: demand going in, batches of samples coming out.

use std::sync::Arc;

use super::handles::Tag;
use super::sink::{Delivery, Sink, Watcher};
use crate::tag::ScanRate;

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
        let unused_sink = table.sinks.release(&self.watcher);
        // The sink's own `Drop` may drop further watches, which need this lock.
        drop(table);
        drop(unused_sink);
        if demand_changed {
            provider.wake();
        }
    }
}
