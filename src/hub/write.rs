//! Writing tags: checked here, carried out by their providers, answered with the true result.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};

use super::inbox::Claim;
use super::read::bounded;
use super::tag::by_provider;
use super::{Request, Slot, Tag};
use crate::tag::{Status, TagType, Timestamp, Value};

pub(crate) struct Write {
    pub tag: Tag,
    pub value: Value,
    /// For part of an array tag: the index at which the elements of `value` start.
    pub first_element: Option<u32>,
    /// When the value arose, if the client says so. Only a memory tag can keep it.
    pub source_time: Option<Timestamp>,
}

/// Queues the writes before it returns, so each provider gets them in the order of the calls.
///
/// A write that has not begun by the deadline is BadTimeout, and is never sent.
pub(crate) fn write(writes: &[Write], deadline: Option<Instant>) -> PendingWrites {
    let call = Arc::new(Call {
        progress: Mutex::new(Progress {
            states: vec![State::Queued; writes.len()],
            unanswered: writes.len(),
        }),
        deadline: bounded(deadline, Instant::now()),
        answered: Notify::new(),
        withdrawn: AtomicBool::new(false),
    });
    let queued = writes.iter().enumerate().filter_map(|(place, write)| {
        let admit = |value| {
            let claim = write.tag.0.provider.0.writes.claim(1);
            Ok((value, claim.ok_or(Status::ResourceUnavailable)?))
        };
        let refuse = |status| call.progress.lock().answer(place, status);
        let (value, claim) = write.checked_value().and_then(admit).map_err(refuse).ok()?;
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
        provider.send(Request::Write(writes));
    }
    PendingWrites(call)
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

    fn checked_value(&self) -> Result<Value, Status> {
        if self.tag.is_retired() {
            return Err(Status::NodeIdUnknown);
        }
        let info = self.tag.info();
        let tag_type = info.tag_type.ok_or(Status::ConfigurationError)?;
        if !info.writable {
            return Err(Status::NotWritable);
        }
        let Some(first) = self.first_element else {
            return tag_type.accept(&self.value);
        };
        let (Some(len), Value::Array(part)) = (tag_type.array_len, &self.value) else {
            return Err(Status::TypeMismatch);
        };
        if first as usize + part.len() > len.get() as usize {
            return Err(Status::OutOfRange);
        }
        let part_type = TagType {
            array_len: NonZeroU32::new(part.len() as u32),
            ..tag_type
        };
        part_type.accept(&self.value)
    }
}

/// The writes of one call. Dropping this does not withdraw them.
#[derive(Clone)]
pub(crate) struct PendingWrites(Arc<Call>);

impl PendingWrites {
    /// Waits for every result. A write that has begun is waited for past the deadline.
    pub(crate) async fn results(&self) -> Vec<Status> {
        let answered = || async {
            loop {
                let news = self.0.answered.notified();
                match self.try_results() {
                    Some(results) => return results,
                    None => news.await,
                }
            }
        };
        if let Ok(results) = timeout_at(self.0.deadline, answered()).await {
            return results;
        }
        self.0.refuse_queued(Status::Timeout);
        answered().await
    }

    /// The results, in the order of the writes, once all are in.
    fn try_results(&self) -> Option<Vec<Status>> {
        let progress = self.0.progress.lock();
        let result = |state: &State| match state {
            State::Answered(status) => Some(*status),
            State::Queued | State::Begun => None,
        };
        (progress.unanswered == 0).then(|| progress.states.iter().filter_map(result).collect())
    }

    /// Refuses the writes that have not begun. The others run to their end.
    pub(crate) fn withdraw(&self) {
        self.0.refuse_queued(Status::RequestCancelledByClient);
    }
}

/// A write in a provider's hands. Its value already has the type that clients see.
pub(crate) struct QueuedWrite {
    pub value: Value,
    pub first_element: Option<u32>,
    pub source_time: Option<Timestamp>,
    tag: Tag,
    call: Arc<Call>,
    place: usize,
    _claim: Claim,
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
        let origin = self.tag.origin();
        origin.is_retired().then(|| origin.path())
    }

    /// Nothing should first be sent after this, nor sent again.
    pub(crate) fn deadline(&self) -> Instant {
        self.call.deadline
    }

    /// Call just before acting. On `false` the write is already answered Bad: drop it.
    #[must_use]
    pub(crate) fn begin(&self, now: Instant) -> bool {
        if now >= self.call.deadline {
            self.call.refuse_queued(Status::Timeout);
        }
        let state = &mut self.call.progress.lock().states[self.place];
        if *state == State::Queued {
            *state = State::Begun;
        }
        *state == State::Begun
    }

    pub(crate) fn finish(self, status: Status) {
        // Whatever the result, the device may have acted, so no read may trust the store.
        self.tag.0.provider.table().outdate(self.slot());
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

struct Call {
    progress: Mutex<Progress>,
    deadline: Instant,
    answered: Notify,
    /// Set by the first sweep of the queued writes; a second would find none.
    withdrawn: AtomicBool,
}

impl Call {
    fn answer(&self, place: usize, status: Status) {
        let mut progress = self.progress.lock();
        progress.answer(place, status);
        if progress.unanswered == 0 {
            self.answered.notify_waiters();
        }
    }

    fn refuse_queued(&self, status: Status) {
        let mut progress = self.progress.lock();
        if self.withdrawn.swap(true, Ordering::Relaxed) {
            return;
        }
        for place in 0..progress.states.len() {
            if progress.states[place] == State::Queued {
                progress.answer(place, status);
            }
        }
        self.answered.notify_waiters();
    }
}

struct Progress {
    states: Vec<State>,
    unanswered: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Queued,
    Begun,
    Answered(Status),
}

impl Progress {
    /// The first answer stands.
    fn answer(&mut self, place: usize, status: Status) {
        if !matches!(self.states[place], State::Answered(_)) {
            self.states[place] = State::Answered(status);
            self.unanswered -= 1;
        }
    }
}
