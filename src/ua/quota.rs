//! Counting what clients use against a limit.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone)]
pub(super) struct Quota(Arc<(AtomicUsize, usize)>);

/// A part of a [`Quota`] that can grow and shrink, and is given back when dropped.
pub(super) struct Share {
    quota: Quota,
    held: usize,
}

impl Quota {
    pub(super) fn of(limit: usize) -> Self {
        Self(Arc::new((AtomicUsize::new(0), limit)))
    }

    pub(super) fn used(&self) -> usize {
        self.0.0.load(Relaxed)
    }

    pub(super) fn left(&self) -> usize {
        self.0.1 - self.used()
    }

    pub(super) fn empty_share(&self) -> Share {
        Share {
            quota: self.clone(),
            held: 0,
        }
    }

    /// All of `amount`, or nothing.
    pub(super) fn take(&self, amount: usize) -> Option<Share> {
        let mut share = self.empty_share();
        (share.grow(amount) == amount).then_some(share)
    }
}

impl Share {
    /// Takes as much of `wanted` as is left, and says how much that was.
    pub(super) fn grow(&mut self, wanted: usize) -> usize {
        let (used, limit) = &*self.quota.0;
        let mut granted = 0;
        let add = |used: usize| {
            granted = wanted.min(limit - used);
            Some(used + granted)
        };
        used.fetch_update(Relaxed, Relaxed, add).ok();
        self.held += granted;
        granted
    }

    pub(super) fn shrink(&mut self, amount: usize) {
        self.held -= amount;
        self.quota.0.0.fetch_sub(amount, Relaxed);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.shrink(self.held);
    }
}
