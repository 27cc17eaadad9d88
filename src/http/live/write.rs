//! `/api/v1/write`: values to devices, each answered and logged with its true result.

use std::fmt::Display;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use chrono::Utc;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::input::Body;
use super::reading::{TagResult, check_count, deadline_in, find_tags};
use super::value::from_json;

use crate::http::auth::Caller;
use crate::http::{ApiError, AppState};
use crate::hub::{ClientWrite, Tag, Write, WriteError};
use crate::security::Role;
use crate::tag::{Status, TagType, Timestamp};

const KEY_HEADER: &str = "idempotency-key";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    writes: Vec<JsonWrite>,
    timeout_ms: Option<u32>,
    /// By the server's clock. Unlike the timeout, it also covers a delay on the way here.
    expires: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonWrite {
    tag: String,
    value: Box<RawValue>,
}

pub(super) async fn write(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    headers: HeaderMap,
    Body(request): Body<Request>,
) -> Result<Response, ApiError> {
    check_count(request.writes.len())?;
    let deadline = request.deadline()?;
    if let Err(denial) = caller.require(Role::Operator) {
        state
            .live
            .writes
            .user(&caller)
            .reject(&request.writes, &Status::UserAccessDenied.into());
        return Err(denial);
    }
    if let Some(key) = headers.get(KEY_HEADER) {
        state.live.writes.claim_key(&caller, key.as_bytes())?;
    }
    // A caller who closes the connection drops this future. The task goes on, to withdraw and to log.
    let cancellation = state.live.stop.child_token();
    let _cancel_on_close = cancellation.clone().drop_guard();
    let task = tokio::spawn(async move {
        let statuses = request
            .execute(&state, &caller, deadline, &cancellation)
            .await;
        request.answer(&statuses)
    });
    task.await.map_err(ApiError::internal)
}

impl Request {
    fn deadline(&self) -> Result<Instant, ApiError> {
        let by_timeout = deadline_in(self.timeout_ms);
        let Some(text) = &self.expires else {
            return Ok(by_timeout);
        };
        let problem = || ApiError::invalid("expires", "must be a time like 2026-03-01T14:30:05Z");
        let left = Timestamp::parse(text).ok_or_else(problem)? - Utc::now();
        let expiry = Instant::now().checked_add(left.to_std().unwrap_or_default());
        Ok(expiry.map_or(by_timeout, |expiry| expiry.min(by_timeout)))
    }

    async fn execute(
        &self,
        state: &AppState,
        caller: &Caller,
        deadline: Instant,
        cancellation: &CancellationToken,
    ) -> Vec<Status> {
        let names: Vec<_> = self.writes.iter().map(|write| write.tag.as_str()).collect();
        let finding =
            cancellation.run_until_cancelled(find_tags(&state.backend.hub, &names, deadline));
        let (user, cancelled) = (
            state.live.writes.user(caller),
            Status::RequestCancelledByClient,
        );
        let Some(tags) = finding.await else {
            return user.reject(&self.writes, &cancelled.into());
        };
        let tags = tags.into_iter().map(|tag| tag.map_err(WriteError::of));
        let mut writes = user.write(&self.writes, tags);
        writes.queue(deadline);
        writes.finish(cancellation, || cancelled).await
    }

    fn answer(&self, statuses: &[Status]) -> Response {
        let pairs = self.writes.iter().zip(statuses);
        let results: Vec<_> = pairs
            .map(|(write, status)| TagResult::new(&write.tag, *status))
            .collect();
        let all_good = statuses.iter().all(|status| *status == Status::Good);
        let code = if all_good {
            StatusCode::OK
        } else {
            StatusCode::MULTI_STATUS
        };
        (code, Json(json!({ "results": results }))).into_response()
    }
}

impl ClientWrite for JsonWrite {
    type Code = Status;

    fn target(&self) -> impl Display {
        &self.tag
    }

    fn value(&self) -> impl Display {
        let json = self.value.get();
        serde_json::from_str(json).unwrap_or_else(|_| json.to_owned())
    }

    fn decode(&self, tag: Tag, tag_type: TagType) -> Result<Write, WriteError<Status>> {
        Ok(Write::new(tag, from_json(&self.value, tag_type)?))
    }
}
