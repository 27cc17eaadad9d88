//! Ticks at a rate.

use std::time::Duration;

use tokio::time::Instant;

/// Keeps to a grid, so it does not drift; and a late tick skips those that it missed.
#[derive(Clone)]
pub(super) struct Ticker {
    period_ms: u32,
    next: Option<Instant>,
}

impl Ticker {
    pub(super) fn new(period_ms: u32) -> Self {
        Self {
            period_ms,
            next: None,
        }
    }

    /// The first call starts it, on a grid through `origin`.
    pub(super) fn is_due(&mut self, origin: Instant, now: Instant) -> bool {
        if self.next.is_some_and(|next| now < next) {
            return false;
        }
        let (last, period) = (self.next.unwrap_or(origin), u64::from(self.period_ms));
        let passed = (now - last).as_millis() as u64 / period;
        let next = last + Duration::from_millis((passed + 1) * period);
        self.next.replace(next).is_some()
    }

    pub(super) fn next_due(&self) -> Option<Instant> {
        self.next
    }

    pub(super) fn stop(&mut self) {
        self.next = None;
    }
}
