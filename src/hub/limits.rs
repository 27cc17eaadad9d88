//! Limits on how much may wait, and for how long.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::time::Instant;

/// The longest that a read waits, and that a write waits for its turn.
const MAX_WAIT: Duration = Duration::from_secs(60);
/// Reads and look-ups, counted by tag, that one provider may have unanswered.
pub(super) const MAX_WAITING_READS: usize = 1_000_000;
/// Writes that one provider may have unanswered.
pub(super) const MAX_WAITING_WRITES: usize = 100_000;

pub(super) fn limit_deadline(deadline: Option<Instant>, now: Instant) -> Instant {
    deadline.unwrap_or(now + MAX_WAIT).min(now + MAX_WAIT)
}

/// A limit on work that is accepted and not yet finished, wherever it waits.
#[derive(Clone)]
pub(super) struct Budget {
    used: Arc<AtomicUsize>,
    limit: usize,
}

/// A share of a [`Budget`], given back when dropped.
pub(super) struct Claim {
    used: Arc<AtomicUsize>,
    amount: usize,
}

impl Budget {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            used: Arc::default(),
            limit,
        }
    }

    pub(super) fn claim(&self, amount: usize) -> Option<Claim> {
        let within = |used: usize| used.checked_add(amount).filter(|sum| *sum <= self.limit);
        self.used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, within)
            .ok()?;
        Some(Claim {
            used: self.used.clone(),
            amount,
        })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.used.fetch_sub(self.amount, Ordering::Relaxed);
    }
}
