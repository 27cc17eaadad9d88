//! Pauses between the calls of a profile that fails every one of them.
//!
//! Otherwise a wrong password is tried ten times a second, and a looping script takes a whole core.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

use super::backoff::Backoff;

const FAILURES_BEFORE_PAUSE: u32 = 2;
const PERMIT_RETRY: Duration = Duration::from_secs(1);

pub(super) struct ErrorBackoff {
    /// In a row.
    failures: u32,
    backoff: Backoff,
    paused_until: Option<Instant>,
    has_overrun: bool,
    /// Scripts that keep running out of time take turns, so that together they use one core at most.
    overrun_permits: Arc<Semaphore>,
}

/// Allows one request or call. Keep it until that has ended.
#[derive(Default)]
pub(super) struct CallPermit(#[expect(dead_code, reason = "held")] Option<OwnedSemaphorePermit>);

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

    /// Stays set after that time, until the next success.
    pub(super) fn paused_until(&self) -> Option<Instant> {
        self.paused_until
    }

    pub(super) fn admit(&mut self, now: Instant) -> Option<CallPermit> {
        if self.paused_until.is_some_and(|end| now < end) {
            return None;
        }
        if !self.has_overrun {
            return Some(CallPermit::default());
        }
        let permit = self.overrun_permits.clone().try_acquire_owned().ok();
        if permit.is_none() {
            self.paused_until = Some(now + PERMIT_RETRY);
        }
        permit.map(|permit| CallPermit(Some(permit)))
    }
}
