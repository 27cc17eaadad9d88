//! What consumers ask of a provider, and the bounded queue in which it waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Demand, Lookup, QueuedWrite, Refresh, Slot};

/// Reads and look-ups, counted by tag, that one provider may have unanswered.
pub(super) const MAX_WAITING_READS: usize = 1_000_000;
/// Writes that one provider may have unanswered.
pub(super) const MAX_WAITING_WRITES: usize = 100_000;

/// Dropping a request that wants an answer answers it with a Bad status.
pub(crate) enum Request {
    Demand(Vec<Demand>),
    Refresh(Refresh),
    /// In the order in which they were made.
    Write(Vec<QueuedWrite>),
    Lookup(Lookup),
    /// The last handle to this tag has gone. Forget it, then call `Provider::free`.
    Release(Slot),
}

/// A bound on work that is accepted and not yet finished, wherever it waits.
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
