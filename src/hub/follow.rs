//! Keeping to a name while the project is edited, and its tag is replaced, deleted or added.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::sync::{Mutex, watch};
use tokio::time::{Instant, sleep};

use super::names::Hub;
use super::sink::{Delivery, Sink, Update};
use super::tree::Node;
use super::watch::Watch;
use crate::tag::{Sample, ScanRate, Status, Timestamp};

const RETRY_PERIOD: Duration = Duration::from_secs(1);
/// Short, so that a device which is slow to validate an address holds up no other name for long.
const WATCH_LOOKUP_TIME: Duration = Duration::from_millis(500);

/// Says when names must be resolved again, and resolves them.
///
/// It is for a consumer that has work of its own to do for each new tag, such as checking a filter.
/// One that only wants samples uses [`Hub::watch_names`].
pub(crate) struct NameFollower {
    hub: Hub,
    lookup_time: Duration,
    changes: Mutex<watch::Receiver<()>>,
    /// A device gave no final answer about an address.
    needs_retry: AtomicBool,
}

/// Watches that follow their names. A name's key is its index.
pub(crate) struct NameWatches {
    follower: NameFollower,
    names: Arc<[String]>,
    watches: Vec<Option<Watch>>,
    sink: Arc<dyn Sink>,
    rate: ScanRate,
    delivery: Delivery,
}

impl Hub {
    /// A device that takes longer than `lookup_time` to validate an address is asked again later.
    pub(crate) fn follow_names(&self, lookup_time: Duration) -> NameFollower {
        NameFollower {
            hub: self.clone(),
            lookup_time,
            changes: Mutex::new(self.changes()),
            needs_retry: AtomicBool::new(false),
        }
    }

    /// Watches whatever tag has each name, for as long as [`NameWatches::follow`] is awaited.
    ///
    /// The sink gets a Bad sample for a name that has no tag, and BadWaitingForInitialData when
    /// another tag takes a name.
    pub(crate) async fn watch_names(
        &self,
        names: Arc<[String]>,
        sink: Arc<dyn Sink>,
        rate: ScanRate,
        delivery: Delivery,
    ) -> NameWatches {
        let mut watches = NameWatches {
            follower: self.follow_names(WATCH_LOOKUP_TIME),
            watches: names.iter().map(|_| None).collect(),
            names,
            sink,
            rate,
            delivery,
        };
        watches.resolve_stale().await;
        watches
    }
}

impl NameFollower {
    /// Waits until the names that have no tag, or a retired one, are to be resolved again.
    pub(crate) async fn changed(&self) {
        let mut changes = self.changes.lock().await;
        tokio::select! {
            // It cannot fail, since `hub` holds the sender.
            _ = changes.changed() => {}
            () = sleep(RETRY_PERIOD), if self.needs_retry.swap(false, Ordering::Relaxed) => {}
        }
    }

    /// One result for each path, in order. The paths are looked up before this returns.
    pub(crate) fn resolve<'a, 'p, Paths: IntoIterator<Item = &'p str>>(
        &'a self,
        paths: Paths,
    ) -> impl Future<Output = Vec<Result<Node, Status>>> + Send + use<'a, 'p, Paths> {
        let (resolution, deadline) = (self.hub.resolve(paths), Instant::now() + self.lookup_time);
        async move {
            let nodes = resolution.nodes(Some(deadline)).await;
            // Only an edit ends these two, and each edit changes the names.
            let is_final = |node: &Result<_, _>| {
                matches!(
                    node,
                    Ok(_) | Err(Status::NodeIdUnknown | Status::ConfigurationError)
                )
            };
            self.needs_retry
                .fetch_or(!nodes.iter().all(is_final), Ordering::Relaxed);
            nodes
        }
    }
}

impl NameWatches {
    pub(crate) async fn follow(mut self) -> std::convert::Infallible {
        loop {
            self.follower.changed().await;
            self.resolve_stale().await;
        }
    }

    async fn resolve_stale(&mut self) {
        let is_stale = |key: &usize| {
            self.watches[*key]
                .as_ref()
                .is_none_or(|watch| watch.tag().is_retired())
        };
        let keys: Vec<_> = (0..self.names.len()).filter(is_stale).collect();
        let names: Vec<_> = keys.iter().map(|&key| self.names[key].as_str()).collect();
        let nodes = self.follower.resolve(names).await;
        for (key, node) in keys.into_iter().zip(nodes) {
            let (watch, key) = (&mut self.watches[key], key as u32);
            let tag = node.and_then(Node::into_tag);
            // The old tag's value must not stand for the new one, whose first poll may be far off.
            let replaced = watch.take().map(|_| Status::WaitingForInitialData);
            if let Some(status) = tag.as_ref().err().copied().or(replaced) {
                let sample = Sample::bad(status, Timestamp::now());
                self.sink.deliver(&[Update { key, sample }]);
            }
            *watch = tag
                .ok()
                .map(|tag| tag.watch(&self.sink, key, self.rate, self.delivery));
        }
    }
}
