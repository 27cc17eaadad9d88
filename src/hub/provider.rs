//! The providing side of the hub.

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::handles::{Provider, ProviderState, Request, Tag, TagInfo, TagMetadata, TagOrigin};
use super::limits::{Budget, MAX_WAITING_READS, MAX_WAITING_WRITES};
use super::table::{Slot, Table};
use crate::tag::{Sample, Status, Timestamp};

/// Neighbours in a list of tags tend to be of a few kinds, so this many are kept to be shared.
const RECENT_METADATA: usize = 8;

impl Provider {
    pub(crate) fn new() -> Self {
        Self(Arc::new(ProviderState {
            table: Mutex::default(),
            inbox: Mutex::new(Some(Vec::new())),
            wakeup: Notify::new(),
            outstanding: Mutex::default(),
            reads: Budget::new(MAX_WAITING_READS),
            writes: Budget::new(MAX_WAITING_WRITES),
            dynamic: Mutex::default(),
            recent_metadata: Mutex::default(),
        }))
    }

    /// Adds a tag that is polled on demand. Clients find it once it is in a mounted branch.
    pub(crate) fn add_tag(&self, path: String, info: TagInfo) -> Tag {
        self.add(&path, info, None)
    }

    /// Adds a tag whose owner publishes every change by itself. No demand or refresh comes for it.
    pub(crate) fn add_unpolled_tag(&self, path: String, info: TagInfo, first: Sample) -> Tag {
        self.add(&path, info, Some(first.pushed()))
    }

    fn add(&self, path: &str, info: TagInfo, first: Option<Sample>) -> Tag {
        let slot = self.table().add(first);
        let mut recent = self.0.recent_metadata.lock();
        let metadata = recent.iter().find(|known| known.info == info).cloned();
        let metadata = metadata.unwrap_or_else(|| {
            let metadata = Arc::new(TagMetadata {
                info,
                origin: TagOrigin::Configured,
            });
            recent.truncate(RECENT_METADATA - 1);
            recent.push_front(metadata.clone());
            metadata
        });
        Tag::new(path, self.clone(), slot, metadata)
    }

    /// Makes room for this many further tags at once.
    pub(crate) fn reserve(&self, tags: usize) {
        self.table().reserve(tags);
    }

    /// Lets a released slot be used again.
    pub(crate) fn free(&self, slot: Slot) {
        self.table().free(slot);
    }

    /// Gives a new watcher the stored sample at once, even if nothing was polling the tag.
    pub(crate) fn serve_initial_from_store(&self, is_on: bool) {
        self.table().initial_from_store = is_on;
    }

    /// Stores the samples, and hands each sink its share in one call.
    ///
    /// The table is locked while `batch` is iterated, so the iterator must not call the hub.
    pub(crate) fn publish(&self, batch: impl IntoIterator<Item = (Slot, Sample)>) {
        self.table().publish(batch.into_iter(), Instant::now());
    }

    /// Turns every polled tag Bad, for when the provider's owner cannot do so itself.
    pub(crate) fn make_bad(&self, status: Status) {
        let sample = Sample::bad(status, Timestamp::now());
        let mut table = self.table();
        let slots = table.polled_slots().into_iter();
        table.publish(slots.map(|slot| (slot, sample.clone())), Instant::now());
    }

    /// Makes the next read of each polled tag ask the provider, whatever age it would accept.
    pub(crate) fn invalidate_stored(&self) {
        let mut table = self.table();
        for slot in table.polled_slots() {
            table.invalidate(slot);
        }
    }

    /// For a provider whose thread hangs: makes its tags Bad, and answers with `status` every
    /// request until [`Provider::resume`], also those that it holds already.
    ///
    /// Returns false if it was suspended before.
    pub(crate) fn suspend(&self, status: Status) -> bool {
        let mut outstanding = self.0.outstanding.lock();
        if outstanding.suspended_with.is_some() {
            return false;
        }
        outstanding.suspended_with = Some(status);
        self.make_bad(status);
        self.table().is_suspended = true;
        // Nobody knows whether a write that has begun will act.
        outstanding.fail_all(status, Some(Status::NoCommunication));
        true
    }

    /// Returns whether it was suspended.
    pub(crate) fn resume(&self) -> bool {
        let mut outstanding = self.0.outstanding.lock();
        let was_suspended = outstanding.suspended_with.take().is_some();
        if was_suspended {
            self.table().is_suspended = false;
        }
        was_suspended
    }

    /// For a new owner: tells of every watched tag again, as one whose watchers have no value yet.
    pub(crate) fn repeat_demand(&self) {
        self.table().repeat_demand();
    }

    pub(crate) fn stored_status(&self, slot: Slot) -> Status {
        self.table().last(slot).status
    }

    /// Waits for at least one request. Nothing is lost if the wait is abandoned.
    pub(crate) async fn requests(&self) -> Vec<Request> {
        loop {
            let requests = self.take_requests();
            if !requests.is_empty() {
                return requests;
            }
            self.0.wakeup.notified().await;
        }
    }

    /// The requests that are waiting, if any.
    pub(crate) fn take_requests(&self) -> Vec<Request> {
        // The inbox first: the end of a tag's demand must not come after its release.
        let inbox = self.0.inbox.lock().as_mut().map(std::mem::take);
        let mut requests = inbox.unwrap_or_default();
        let demand = self.table().take_demand();
        if !demand.is_empty() {
            requests.insert(0, Request::Demand(demand));
        }
        requests
    }

    /// Answers what is waiting, and everything asked from now on, with BadOutOfService.
    pub(crate) fn close(&self) {
        let abandoned = self.0.inbox.lock().take();
        drop(abandoned);
        (self.0.outstanding.lock()).fail_all(Status::OutOfService, None);
    }

    /// How many of its tags are being watched.
    pub(crate) fn watched_count(&self) -> usize {
        self.table().watched_count
    }

    pub(super) fn send(&self, request: Request) {
        // A refused request is dropped after the lock, since dropping a tag sends another.
        let refused = match &mut *self.0.inbox.lock() {
            Some(inbox) => {
                inbox.push(request);
                None
            }
            None => Some(request),
        };
        drop(refused);
        self.wake();
    }

    pub(super) fn wake(&self) {
        self.0.wakeup.notify_one();
    }

    pub(super) fn table(&self) -> MutexGuard<'_, Table> {
        self.0.table.lock()
    }

    pub(super) fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}
