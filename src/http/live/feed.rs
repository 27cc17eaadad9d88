//! An answer that goes on: one JSON object a line, while its reader keeps up and has the right.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::sleep;

use super::access::present_role;
use crate::http::auth::Caller;
use crate::http::{ApiError, Shared};
use crate::security::Role;

/// A reader who takes no line for this long is cut off, and stops costing polls.
const PATIENCE: Duration = Duration::from_secs(10);
const RIGHTS_PERIOD: Duration = Duration::from_secs(1);

/// The feeds of one kind.
pub(super) struct Feeds {
    what: &'static str,
    limit: usize,
    role: Role,
    places: Arc<Semaphore>,
}

/// A caller's place among them.
pub(super) struct Feed {
    shared: Arc<Shared>,
    caller: Caller,
    role: Role,
    _place: OwnedSemaphorePermit,
}

pub(super) struct Lines(mpsc::Sender<Vec<u8>>);

impl Feeds {
    pub(super) fn new(what: &'static str, limit: usize, role: Role) -> Self {
        Self {
            what,
            limit,
            role,
            places: Arc::new(Semaphore::new(limit)),
        }
    }

    pub(super) fn admit(&self, shared: &Arc<Shared>, caller: Caller) -> Result<Feed, ApiError> {
        let Self {
            what, limit, role, ..
        } = *self;
        caller.require(role)?;
        let place = self.places.clone().try_acquire_owned().map_err(|_| {
            let message = format!("{limit} {what} are open, which is the limit; end one of them");
            ApiError::new(StatusCode::TOO_MANY_REQUESTS, message)
        })?;
        Ok(Feed {
            shared: shared.clone(),
            caller,
            role,
            _place: place,
        })
    }
}

impl Feed {
    /// Answers at once, with what `produce` goes on to send.
    pub(super) fn serve<F>(self, produce: impl FnOnce(Lines) -> F) -> Response
    where
        F: Future<Output = Option<()>> + Send + 'static,
    {
        let (sender, mut receiver) = mpsc::channel(1);
        let producing = produce(Lines(sender.clone()));
        tokio::spawn(async move {
            tokio::select! {
                _ = producing => {}
                () = sender.closed() => {}
                () = self.shared.live.stop.cancelled() => {}
                () = self.loss_of_right() => {}
            }
            drop(self);
        });
        let lines = futures_util::stream::poll_fn(move |cx| {
            receiver
                .poll_recv(cx)
                .map(|line| line.map(Ok::<_, Infallible>))
        });
        (
            [(CONTENT_TYPE, "application/x-ndjson")],
            Body::from_stream(lines),
        )
            .into_response()
    }

    async fn loss_of_right(&self) {
        while present_role(&self.shared, &self.caller) >= Some(self.role) {
            sleep(RIGHTS_PERIOD).await;
        }
    }
}

impl Lines {
    /// `None` once the reader is gone or has stalled.
    pub(super) async fn send(&self, object: &impl Serialize) -> Option<()> {
        let mut line = serde_json::to_vec(object).ok()?;
        line.push(b'\n');
        self.0.send_timeout(line, PATIENCE).await.ok()
    }
}
