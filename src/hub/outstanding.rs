//! The reads and writes that a provider has been given, so that they can be answered in its
//! place if its thread hangs.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use smallvec::SmallVec;
use tokio::sync::oneshot;

use crate::tag::{Sample, Status};

/// A call that waits for one or more providers.
pub(super) trait Answerable: Send + Sync {
    /// Answers its items at `places`, unless they are answered. A write that has begun is
    /// answered only with `begun`.
    fn fail(&self, places: &[usize], status: Status, begun: Option<Status>);
}

pub(super) type ReadResult = Result<Vec<Sample>, Status>;
pub(super) type Places = SmallVec<[usize; 2]>;

#[derive(Default)]
pub(super) struct Outstanding {
    calls: Vec<(Weak<dyn Answerable>, Places)>,
    /// While set, each new call fails at once.
    pub suspended_with: Option<Status>,
}

impl Outstanding {
    /// Returns false if the provider is suspended, in which case the call has been answered.
    pub(super) fn add(&mut self, call: &Arc<impl Answerable + 'static>, places: Places) -> bool {
        if let Some(status) = self.suspended_with {
            call.fail(&places, status, None);
            return false;
        }
        if self.calls.len() == self.calls.capacity() {
            self.calls.retain(|(call, _)| call.strong_count() > 0);
            // Room for as many again keeps the cost of these sweeps constant for each call.
            self.calls.shrink_to(2 * self.calls.len() + 4);
            self.calls.reserve(self.calls.len());
        }
        self.calls
            .push((Arc::downgrade(call) as Weak<dyn Answerable>, places));
        true
    }

    pub(super) fn fail_all(&self, status: Status, begun: Option<Status>) {
        for (call, places) in &self.calls {
            if let Some(call) = call.upgrade() {
                call.fail(places, status, begun);
            }
        }
    }
}

/// Where the answer to a read goes. The first one stands.
pub(super) struct ReadAnswer(pub Mutex<Option<oneshot::Sender<ReadResult>>>);

impl ReadAnswer {
    pub(super) fn send(&self, answer: ReadResult) {
        if let Some(sender) = self.0.lock().take() {
            sender.send(answer).ok();
        }
    }
}

impl Answerable for ReadAnswer {
    fn fail(&self, _: &[usize], status: Status, _: Option<Status>) {
        self.send(Err(status));
    }
}
