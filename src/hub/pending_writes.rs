//! The state of each write of one call. Under one lock a write is either begun or answered, so one
//! that was answered Bad cannot be sent.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};

use super::outstanding::Answerable;
use crate::tag::Status;

/// The writes of one call. Dropping this does not withdraw them.
#[derive(Clone)]
pub(crate) struct PendingWrites(pub(super) Arc<WriteCall>);

impl PendingWrites {
    /// Waits for every result. A write that has begun is waited for past the deadline.
    pub(crate) async fn results(&self) -> Vec<Status> {
        let answered = || async {
            loop {
                let wakeup = self.0.answered.notified();
                match self.try_results() {
                    Some(results) => return results,
                    None => wakeup.await,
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
        let result = |state: &WriteState| match state {
            WriteState::Answered(status) => Some(*status),
            WriteState::Queued | WriteState::Begun => None,
        };
        (progress.unanswered == 0).then(|| progress.states.iter().filter_map(result).collect())
    }

    /// Refuses the writes that have not begun. The others run to their end.
    pub(crate) fn withdraw(&self) {
        self.0.refuse_queued(Status::RequestCancelledByClient);
    }
}

pub(super) struct WriteCall {
    progress: Mutex<Progress>,
    pub deadline: Instant,
    answered: Notify,
    /// Set by the first sweep of the queued writes; a second would find none.
    withdrawn: AtomicBool,
}

impl WriteCall {
    pub(super) fn new(count: usize, deadline: Instant) -> Self {
        Self {
            progress: Mutex::new(Progress {
                states: vec![WriteState::Queued; count],
                unanswered: count,
            }),
            deadline,
            answered: Notify::new(),
            withdrawn: AtomicBool::new(false),
        }
    }

    /// Returns whether the write may be sent.
    pub(super) fn begin(&self, place: usize, now: Instant) -> bool {
        if now >= self.deadline {
            self.refuse_queued(Status::Timeout);
        }
        let state = &mut self.progress.lock().states[place];
        if *state == WriteState::Queued {
            *state = WriteState::Begun;
        }
        *state == WriteState::Begun
    }

    pub(super) fn answer(&self, place: usize, status: Status) {
        let mut progress = self.progress.lock();
        progress.answer(place, status);
        if progress.unanswered == 0 {
            self.answered.notify_waiters();
        }
    }

    pub(super) fn is_answered(&self, place: usize) -> bool {
        matches!(self.progress.lock().states[place], WriteState::Answered(_))
    }

    fn refuse_queued(&self, status: Status) {
        let mut progress = self.progress.lock();
        if self.withdrawn.swap(true, Ordering::Relaxed) {
            return;
        }
        for place in 0..progress.states.len() {
            if progress.states[place] == WriteState::Queued {
                progress.answer(place, status);
            }
        }
        self.answered.notify_waiters();
    }
}

impl Answerable for WriteCall {
    fn fail(&self, places: &[usize], status: Status, begun: Option<Status>) {
        let mut progress = self.progress.lock();
        for &place in places {
            match (progress.states[place], begun) {
                (WriteState::Queued, _) => progress.answer(place, status),
                (WriteState::Begun, Some(status)) => progress.answer(place, status),
                _ => {}
            }
        }
        self.answered.notify_waiters();
    }
}

struct Progress {
    states: Vec<WriteState>,
    unanswered: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WriteState {
    Queued,
    Begun,
    Answered(Status),
}

impl Progress {
    /// The first answer stands.
    fn answer(&mut self, place: usize, status: Status) {
        if !matches!(self.states[place], WriteState::Answered(_)) {
            self.states[place] = WriteState::Answered(status);
            self.unanswered -= 1;
        }
    }
}
