//! What the live routes keep between requests.

use std::sync::Arc;

use axum::http::StatusCode;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio_util::sync::CancellationToken;

use super::write_state::WriteState;
use crate::http::ApiError;
use crate::hub::Hub;
use crate::security::Role;
use crate::tag::Timestamp;

const MAX_WATCHES: usize = 64;
const MAX_TRACES: usize = 8;

pub(in crate::http) struct LiveState {
    pub(super) started: Timestamp,
    pub(super) revision: Revision,
    pub(super) writes: WriteState,
    pub(super) watches: StreamLimit,
    pub(super) traces: StreamLimit,
    pub(super) stop: CancellationToken,
}

impl LiveState {
    pub(in crate::http) fn new(hub: &Hub, stop: CancellationToken) -> Self {
        Self {
            started: Timestamp::now(),
            revision: Revision::of(hub),
            writes: WriteState::default(),
            watches: StreamLimit::new("watches", MAX_WATCHES, Role::Viewer),
            traces: StreamLimit::new("traces", MAX_TRACES, Role::Admin),
            stop,
        }
    }
}

/// How many streams of one kind may be open, and the role that they need.
pub(super) struct StreamLimit {
    pub role: Role,
    noun: &'static str,
    limit: usize,
    permits: Arc<Semaphore>,
}

impl StreamLimit {
    fn new(noun: &'static str, limit: usize, role: Role) -> Self {
        Self {
            role,
            noun,
            limit,
            permits: Arc::new(Semaphore::new(limit)),
        }
    }

    pub(super) fn acquire(&self) -> Result<OwnedSemaphorePermit, ApiError> {
        let Self { noun, limit, .. } = self;
        self.permits.clone().try_acquire_owned().map_err(|_| {
            let message = format!("{limit} {noun} are open, which is the limit; close one of them");
            ApiError::new(StatusCode::TOO_MANY_REQUESTS, message)
        })
    }
}

/// A number that rises when names have come or gone, so that a client knows to browse again.
pub(super) struct Revision(Mutex<(watch::Receiver<()>, u64)>);

impl Revision {
    fn of(hub: &Hub) -> Self {
        Self(Mutex::new((hub.changes(), 0)))
    }

    pub(super) fn current(&self) -> u64 {
        let (changes, number) = &mut *self.0.lock();
        *number += u64::from(changes.borrow_and_update().has_changed());
        *number
    }
}
