//! A streamed reply with one JSON object a line. It ends if its reader stalls or loses the role.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::sleep;

use super::state::StreamLimit;
use crate::http::auth::Caller;
use crate::http::{ApiError, AppState};
use crate::security::Role;

/// A reader who takes no line for this long is disconnected, and stops costing polls.
const SEND_TIMEOUT: Duration = Duration::from_secs(10);
const ROLE_CHECK_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct JsonStream {
    state: Arc<AppState>,
    caller: Caller,
    role: Role,
    _permit: OwnedSemaphorePermit,
}

pub(super) struct LineSender(mpsc::Sender<Vec<u8>>);

impl JsonStream {
    pub(super) fn open(
        limit: &StreamLimit,
        state: &Arc<AppState>,
        caller: Caller,
    ) -> Result<Self, ApiError> {
        caller.require(limit.role)?;
        Ok(Self {
            state: state.clone(),
            caller,
            role: limit.role,
            _permit: limit.acquire()?,
        })
    }

    /// Answers at once, with what `produce` goes on to send.
    pub(super) fn serve<F>(self, produce: impl FnOnce(LineSender) -> F) -> Response
    where
        F: Future<Output = Option<()>> + Send + 'static,
    {
        let (sender, mut receiver) = mpsc::channel(1);
        let producing = produce(LineSender(sender.clone()));
        tokio::spawn(async move {
            tokio::select! {
                _ = producing => {}
                () = sender.closed() => {}
                () = self.state.live.stop.cancelled() => {}
                () = self.role_lost() => {}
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

    async fn role_lost(&self) {
        let accounts = &self.state.authenticator.accounts;
        while self.caller.current_role(accounts) >= Some(self.role) {
            sleep(ROLE_CHECK_PERIOD).await;
        }
    }
}

impl LineSender {
    /// `None` once the reader is gone or has stalled.
    pub(super) async fn send(&self, object: &impl Serialize) -> Option<()> {
        let mut line = serde_json::to_vec(object).ok()?;
        line.push(b'\n');
        self.0.send_timeout(line, SEND_TIMEOUT).await.ok()
    }
}
