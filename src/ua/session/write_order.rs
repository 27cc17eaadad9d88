//! Keeps a session's writes to one device in order, while an address is still being validated.

use std::sync::{Arc, Weak};

use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio::sync::{Mutex as ProviderLock, OwnedMutexGuard};

/// A lock for each provider, so that one whose script is slow holds up no write to another.
#[derive(Default)]
pub(in crate::ua) struct WriteOrder(Mutex<foldhash::HashMap<usize, Weak<ProviderLock<()>>>>);

impl WriteOrder {
    /// Hold the result until the writes are queued.
    ///
    /// The first poll queues for all the locks at once, and they are fair. So requests wait for each
    /// in the order of their arrival, and no two can wait for each other.
    pub(in crate::ua) async fn turn(&self, provider_ids: Vec<usize>) -> Vec<OwnedMutexGuard<()>> {
        join_all(
            self.locks(provider_ids)
                .into_iter()
                .map(ProviderLock::lock_owned),
        )
        .await
    }

    fn locks(&self, mut ids: Vec<usize>) -> Vec<Arc<ProviderLock<()>>> {
        ids.sort_unstable();
        ids.dedup();
        let mut locks = self.0.lock();
        locks.retain(|_, lock| lock.strong_count() > 0);
        let lock_of = |id| {
            let known = locks.entry(id).or_default();
            let lock = known.upgrade().unwrap_or_default();
            *known = Arc::downgrade(&lock);
            lock
        };
        ids.into_iter().map(lock_of).collect()
    }
}
