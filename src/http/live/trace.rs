//! `/api/v1/channels/{name}/trace`: a channel's traffic. Only for admins: it may hold a password.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{Method, StatusCode, Uri};
use axum::response::Response;
use tokio::time::timeout;

use super::input::flag;
use super::stream::{JsonStream, LineSender};
use crate::driver::TraceReceiver;
use crate::http::auth::Caller;
use crate::http::{ApiError, AppState, Query};
use crate::project::suggest;
use crate::security::Quoted;

/// A reader who vanishes from a quiet channel is not noticed otherwise.
const MAX_DURATION: Duration = Duration::from_secs(24 * 3_600);

pub(super) async fn trace(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    method: Method,
    Path(name): Path<String>,
    uri: Uri,
) -> Result<Response, ApiError> {
    let stream = JsonStream::open(&state.live.traces, &state, caller.clone())?;
    let restarts = flag(&Query::of(&uri), "restart")?;
    if restarts && method != Method::POST {
        return Err(ApiError::invalid(
            "restart",
            "changes the channel, so it needs a POST",
        ));
    }
    let channel = state.backend.directory.find(&name).ok_or_else(|| {
        let channels = state.backend.directory.channels();
        let fix = suggest(&name, channels.iter().map(|channel| channel.name.as_str()));
        ApiError::new(
            StatusCode::NOT_FOUND,
            format!("there is no channel {}; {fix}", Quoted(&name)),
        )
    })?;
    let receiver = channel.tracer.listen();
    if restarts {
        channel.tracer.restart_channel();
    }
    let action = if restarts {
        "restart and trace"
    } else {
        "trace"
    };
    tracing::info!(target: "security", "{action} of {} by {caller}", Quoted(&channel.name));
    Ok(stream.serve(async |lines| timeout(MAX_DURATION, forward(receiver, lines)).await.ok()?))
}

async fn forward(mut receiver: TraceReceiver, lines: LineSender) -> Option<()> {
    loop {
        lines.send(&receiver.recv().await?).await?;
    }
}
