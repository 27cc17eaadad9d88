//! The requests of a session that are waiting, so that they can be cancelled.

use tokio_util::sync::CancellationToken;

use crate::hub::PendingWrites;

#[derive(Default)]
pub(in crate::ua) struct RequestsInFlight {
    /// By a number of our own, since a client may use one handle for many requests.
    requests: foldhash::HashMap<u64, WaitingRequest>,
    last_number: u64,
}

struct WaitingRequest {
    handle: u32,
    cancelled: CancellationToken,
    writes: Option<PendingWrites>,
}

impl RequestsInFlight {
    /// Returns the request's number, which is never 0.
    pub(in crate::ua) fn add(&mut self, handle: u32, cancelled: CancellationToken) -> u64 {
        self.last_number += 1;
        self.requests.insert(
            self.last_number,
            WaitingRequest {
                handle,
                cancelled,
                writes: None,
            },
        );
        self.last_number
    }

    pub(in crate::ua) fn remove(&mut self, number: u64) {
        self.requests.remove(&number);
    }

    /// Calls `queue` unless the request has been cancelled, and keeps its writes within reach.
    pub(in crate::ua) fn queue_writes(
        &mut self,
        number: u64,
        queue: impl FnOnce() -> PendingWrites,
    ) -> Option<PendingWrites> {
        let request = self
            .requests
            .get_mut(&number)
            .filter(|request| !request.cancelled.is_cancelled())?;
        Some(request.writes.insert(queue()).clone())
    }

    /// Cancels the requests with this handle, or all for `None`, and returns their number.
    /// None of their writes begins after this has returned.
    pub(in crate::ua) fn cancel(&mut self, handle: Option<u32>) -> usize {
        let before = self.requests.len();
        for (_, request) in self
            .requests
            .extract_if(|_, request| handle.is_none_or(|handle| handle == request.handle))
        {
            request.writes.inspect(PendingWrites::withdraw);
            request.cancelled.cancel();
        }
        before - self.requests.len()
    }
}
