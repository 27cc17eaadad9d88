//! Keeps a session's writes to one device in order, while an address is still being judged.

use std::sync::{Arc, Weak};

use futures_util::future::join_all;
use parking_lot::Mutex;
use tokio::sync::{Mutex as Line, OwnedMutexGuard};

/// A line for each provider, so that one whose script is slow holds up no write to another.
#[derive(Default)]
pub(in crate::ua) struct WriteOrder(Mutex<foldhash::HashMap<usize, Weak<Line<()>>>>);

impl WriteOrder {
    /// Hold the result until the writes are queued.
    ///
    /// The first poll joins all the lines at once, and they are fair. So requests stand in each
    /// in the order of their arrival, and no two can wait for each other.
    pub(in crate::ua) async fn turn(&self, provider_ids: Vec<usize>) -> Vec<OwnedMutexGuard<()>> {
        join_all(self.lines(provider_ids).into_iter().map(Line::lock_owned)).await
    }

    fn lines(&self, mut ids: Vec<usize>) -> Vec<Arc<Line<()>>> {
        ids.sort_unstable();
        ids.dedup();
        let mut lines = self.0.lock();
        lines.retain(|_, line| line.strong_count() > 0);
        let line_of = |id| {
            let known = lines.entry(id).or_default();
            let line = known.upgrade().unwrap_or_default();
            *known = Arc::downgrade(&line);
            line
        };
        ids.into_iter().map(line_of).collect()
    }
}
