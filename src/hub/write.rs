//! A write on its way to its provider, which answers it with the true result.

use std::sync::Arc;

use tokio::time::Instant;

use super::handles::{QueuedWrite, Request, Tag};
use super::limits::limit_deadline;
use super::pending_writes::{PendingWrites, WriteCall};
use super::table::Slot;
use super::tag::by_provider;
use crate::tag::{Status, Timestamp, Value};

pub(crate) struct Write {
    pub tag: Tag,
    pub value: Value,
    /// For part of an array tag: the index at which the elements of `value` start.
    pub first_element: Option<u32>,
    /// When the value arose, if the client says so. Only a memory tag can keep it.
    pub source_time: Option<Timestamp>,
}

impl Write {
    /// Of the tag's whole value.
    pub(crate) fn new(tag: Tag, value: Value) -> Self {
        Self {
            tag,
            value,
            first_element: None,
            source_time: None,
        }
    }
}

/// Queues each write with its validated value, or answers it with the status in that value's place.
pub(super) fn enqueue<'a>(
    writes: impl ExactSizeIterator<Item = (&'a Write, Result<Value, Status>)>,
    deadline: Option<Instant>,
) -> PendingWrites {
    let call = Arc::new(WriteCall::new(
        writes.len(),
        limit_deadline(deadline, Instant::now()),
    ));
    let queued = writes.enumerate().filter_map(|(place, (write, value))| {
        let claim = |value| {
            let claim = write.tag.0.provider.0.writes.claim(1);
            Ok((value, claim.ok_or(Status::ResourceUnavailable)?))
        };
        let reject = |status| call.answer(place, status);
        let (value, claim) = value.and_then(claim).map_err(reject).ok()?;
        let queued = QueuedWrite {
            value,
            first_element: write.first_element,
            source_time: write.source_time,
            tag: write.tag.clone(),
            call: call.clone(),
            place,
            _claim: claim,
        };
        Some((&write.tag, queued))
    });
    for (provider, writes) in by_provider(queued) {
        let places = writes.iter().map(|write| write.place).collect();
        let is_accepted = provider.0.outstanding.lock().add(&call, places);
        if is_accepted {
            provider.send(Request::Write(writes));
        }
    }
    PendingWrites(call)
}

impl QueuedWrite {
    pub(crate) fn slot(&self) -> Slot {
        self.tag.slot()
    }

    pub(crate) fn tag(&self) -> &Tag {
        &self.tag
    }

    /// The path of its tag, if that has been changed or deleted since the write was made.
    pub(crate) fn edited_path(&self) -> Option<&str> {
        let target = self.tag.alias_target();
        target.is_retired().then(|| target.path())
    }

    /// Nothing should first be sent after this, nor sent again.
    pub(crate) fn deadline(&self) -> Instant {
        self.call.deadline
    }

    /// Call just before acting. On `false` the write is already answered Bad: drop it.
    #[must_use]
    pub(crate) fn begin(&self, now: Instant) -> bool {
        self.call.begin(self.place, now)
    }

    /// True for one that has begun only if its provider has been suspended since.
    pub(crate) fn is_answered(&self) -> bool {
        self.call.is_answered(self.place)
    }

    pub(crate) fn finish(self, status: Status) {
        // Whatever the result, the device may have acted, so no read may trust the store.
        self.tag.0.provider.table().invalidate(self.slot());
        self.call.answer(self.place, status);
    }
}

impl Drop for QueuedWrite {
    fn drop(&mut self) {
        // OutOfService would say that it was not sent, which nobody knows after a panic.
        let status = match std::thread::panicking() {
            true => Status::InternalError,
            false => Status::OutOfService,
        };
        self.call.answer(self.place, status);
    }
}
