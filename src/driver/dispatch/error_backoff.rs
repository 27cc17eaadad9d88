//! Slows the polls of a device whose profile fails every one of them.
//!
//! Otherwise a wrong password is tried ten times a second, and a looping script takes a whole core.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

use crate::driver::backoff::Backoff;

const FAILURES_BEFORE_PAUSE: u32 = 2;
const PERMIT_RETRY: Duration = Duration::from_secs(1);

pub(super) struct ErrorBackoff {
    /// Since every poll has been failing.
    failures: u32,
    backoff: Backoff,
    paused_until: Option<Instant>,
    has_overrun: bool,
    /// Scripts that keep running out of time take turns, so that together they use one core at most.
    overrun_permits: Arc<Semaphore>,
}

/// Allows one poll. Keep it until that has ended.
#[derive(Default)]
pub(super) struct PollPermit(#[expect(dead_code, reason = "held")] Option<OwnedSemaphorePermit>);

impl ErrorBackoff {
    pub(super) fn new(overrun_permits: Arc<Semaphore>) -> Self {
        Self {
            failures: 0,
            backoff: Backoff::default(),
            paused_until: None,
            has_overrun: false,
            overrun_permits,
        }
    }

    /// Returns whether the pauses start with this failure.
    pub(super) fn failed(&mut self, now: Instant, has_overrun: bool) -> bool {
        self.failures = self.failures.saturating_add(1);
        if self.failures >= FAILURES_BEFORE_PAUSE {
            self.backoff.failed(now);
            (self.paused_until, self.has_overrun) = (self.backoff.next_try(), has_overrun);
        }
        self.failures == FAILURES_BEFORE_PAUSE
    }

    pub(super) fn reset(&mut self) {
        (self.failures, self.paused_until, self.has_overrun) = (0, None, false);
        self.backoff.succeeded();
    }

    /// Stays set after that time, until a request succeeds.
    pub(super) fn paused_until(&self) -> Option<Instant> {
        self.paused_until
    }

    /// For a poll that is due.
    pub(super) fn admit_poll(&mut self, now: Instant) -> Option<PollPermit> {
        if self.paused_until.is_some_and(|end| now < end) {
            return None;
        }
        if !self.has_overrun {
            return Some(PollPermit::default());
        }
        let permit = self.overrun_permits.clone().try_acquire_owned().ok();
        if permit.is_none() {
            self.paused_until = Some(now + PERMIT_RETRY);
        }
        permit.map(|permit| PollPermit(Some(permit)))
    }
}
