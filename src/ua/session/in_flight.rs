//! The requests of a session that are waiting, so that they can be cancelled.

use tokio_util::sync::CancellationToken;

#[derive(Default)]
pub(in crate::ua) struct InFlight {
    /// By a number of our own, since a client may use one handle for many requests.
    requests: foldhash::HashMap<u64, (u32, CancellationToken)>,
    last_number: u64,
}

impl InFlight {
    /// Returns the number with which to remove it.
    pub(in crate::ua) fn add(&mut self, handle: u32, cancelled: CancellationToken) -> u64 {
        self.last_number += 1;
        self.requests.insert(self.last_number, (handle, cancelled));
        self.last_number
    }

    pub(in crate::ua) fn remove(&mut self, number: u64) {
        self.requests.remove(&number);
    }

    /// Cancels the requests with this handle, or all for `None`. Returns their number.
    pub(in crate::ua) fn cancel(&mut self, handle: Option<u32>) -> usize {
        let chosen = self
            .requests
            .extract_if(|_, (own, _)| handle.is_none_or(|handle| handle == *own));
        chosen.map(|(_, (_, cancelled))| cancelled.cancel()).count()
    }
}
