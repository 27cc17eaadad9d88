//! `/api/v1/channels/{name}/trace`: a channel's traffic. Only for admins: it may hold a password.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{Method, StatusCode, Uri};
use axum::response::Response;
use tokio::time::timeout;

use super::feed::{Feeds, Lines};
use super::input::flag;
use crate::driver::TraceReceiver;
use crate::http::auth::Caller;
use crate::http::{ApiError, Query, Shared};
use crate::project::suggest;
use crate::security::{Quoted, Role};

const MAX_TRACES: usize = 8;
/// A reader who vanishes from a quiet channel is not noticed otherwise.
const MAX_DURATION: Duration = Duration::from_secs(24 * 3_600);

pub(super) fn feeds() -> Feeds {
    Feeds::new("traces", MAX_TRACES, Role::Admin)
}

pub(super) async fn trace(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    method: Method,
    Path(name): Path<String>,
    uri: Uri,
) -> Result<Response, ApiError> {
    let feed = shared.live.traces.admit(&shared, caller.clone())?;
    let restarts = flag(&Query::of(&uri), "restart")?;
    if restarts && method != Method::POST {
        return Err(ApiError::invalid(
            "restart",
            "changes the channel, so it needs a POST",
        ));
    }
    let channel = shared.plant.directory.find(&name).ok_or_else(|| {
        let channels = shared.plant.directory.channels();
        let cure = suggest(&name, channels.iter().map(|channel| channel.name.as_str()));
        ApiError::new(
            StatusCode::NOT_FOUND,
            format!("there is no channel {}; {cure}", Quoted(&name)),
        )
    })?;
    let listener = channel.tracer.listen();
    if restarts {
        channel.tracer.restart_channel();
    }
    let deed = if restarts {
        "restart and trace"
    } else {
        "trace"
    };
    tracing::info!(target: "security", "{deed} of {} by {caller}", Quoted(&channel.name));
    Ok(feed.serve(async |lines| timeout(MAX_DURATION, forward(listener, lines)).await.ok()?))
}

async fn forward(mut listener: TraceReceiver, lines: Lines) -> Option<()> {
    loop {
        lines.send(&listener.recv().await?).await?;
    }
}
