//! A request's body, and a long reply, within limits of size, time and memory.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde::Serialize;
use tokio::time::timeout;

use super::{ApiError, AppState};
use crate::project::SERVER_FILE;
use crate::project::memory::{self, CheckedBuffer, NotEnoughMemory};

const BODY_WAIT: Duration = Duration::from_secs(120);
/// For each entry of a list in a typed request, with the spare room of the list.
const PARSED_VALUE_BYTES: usize = 64;

pub(super) async fn read(state: &AppState, body: Body) -> Result<Bytes, ApiError> {
    let limit = state.project.current().project.server.http.max_body_bytes;
    let over_limit = || {
        let message = format!(
            "the body is larger than {} MiB; send it in parts, or raise `max_body_mib` under [http] in {SERVER_FILE}",
            limit >> 20
        );
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(over_limit());
    }
    let collect = async move {
        let (mut body, mut whole) = (Limited::new(body, limit), CheckedBuffer::default());
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|error| match error.is::<LengthLimitError>() {
                true => over_limit(),
                false => ApiError::bad_request(format!("the body cannot be read: {error}")),
            })?;
            let data = frame.into_data().unwrap_or_default();
            whole.extend(&data).map_err(send_in_parts)?;
        }
        Ok(whole.into_bytes().into())
    };
    timeout(BODY_WAIT, collect).await.map_err(|_| {
        ApiError::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not arrive in time",
        )
    })?
}

/// Checks that there is memory to decode a body, and to parse it whole as JSON.
pub(super) fn require_room_to_parse(body: &[u8]) -> Result<(), ApiError> {
    memory::require_for_json([body], PARSED_VALUE_BYTES).map_err(send_in_parts)
}

/// A reply whose size follows from the project's.
pub(super) fn json(value: &impl Serialize) -> Result<Response, ApiError> {
    let mut text = CheckedBuffer::default();
    serde_json::to_writer(&mut text, value).map_err(|problem| {
        let message =
            format!("the reply {problem}; ask for a part, as with pageNumber and pageSize");
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    })?;
    Ok(([(CONTENT_TYPE, "application/json")], text.into_bytes()).into_response())
}

/// `problem` continues a sentence about the body.
pub(super) fn too_large(problem: &str) -> ApiError {
    ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body {problem}"))
}

fn send_in_parts(problem: NotEnoughMemory) -> ApiError {
    too_large(&format!("{problem}; send it in parts"))
}
