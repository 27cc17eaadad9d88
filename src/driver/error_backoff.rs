//! Pauses between the calls of a profile that fails every one of them.
//!
//! Otherwise a wrong password is tried ten times a second, and a looping script takes a whole core.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::backoff::Backoff;

const FAILURES_BEFORE_PAUSE: u32 = 2;
const PERMIT_RETRY: Duration = Duration::from_secs(1);
/// A call that holds the permit for longer hangs, and must not keep the other devices waiting.
const PERMIT_LIFETIME: Duration = Duration::from_secs(10);

pub(super) struct ErrorBackoff {
    /// In a row.
    failures: u32,
    backoff: Backoff,
    paused_until: Option<Instant>,
    has_overrun: bool,
    overrun_permits: OverrunPermits,
}

/// Scripts that keep running out of time take turns, so that together they use one core at most.
///
/// It holds the time at which its one permit was taken.
#[derive(Clone, Default)]
pub(super) struct OverrunPermits(Arc<Mutex<Option<Instant>>>);

/// Allows one request or call. Keep it until that has ended.
#[derive(Default)]
pub(super) struct CallPermit(Option<(OverrunPermits, Instant)>);

impl ErrorBackoff {
    pub(super) fn new(overrun_permits: OverrunPermits) -> Self {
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
        let permit = self.overrun_permits.try_take(now);
        if permit.is_none() {
            self.paused_until = Some(now + PERMIT_RETRY);
        }
        permit
    }
}

impl OverrunPermits {
    pub(super) fn try_take(&self, now: Instant) -> Option<CallPermit> {
        let mut taken_at = self.0.lock();
        if taken_at.is_some_and(|time| now < time + PERMIT_LIFETIME) {
            return None;
        }
        *taken_at = Some(now);
        Some(CallPermit(Some((self.clone(), now))))
    }
}

impl Drop for CallPermit {
    fn drop(&mut self) {
        if let Some((permits, own_time)) = &self.0 {
            permits.0.lock().take_if(|time| time == own_time);
        }
    }
}
