//! A request's body, within bounds of size and time.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use tokio::time::timeout;

use super::{ApiError, Shared};
use crate::project::SERVER_FILE;

const BODY_WAIT: Duration = Duration::from_secs(120);

pub(super) async fn read(shared: &Shared, body: Body) -> Result<Bytes, ApiError> {
    let limit = shared.project.current().project.server.http.max_body_bytes;
    let too_large = || {
        let message = format!(
            "the body is larger than {} MiB; send it in parts, or raise `max_body_mib` under [http] in {SERVER_FILE}",
            limit >> 20
        );
        ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, message)
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match timeout(BODY_WAIT, Limited::new(body, limit).collect()).await {
        Ok(Ok(whole)) => Ok(whole.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(ApiError::bad_request(format!(
            "the body cannot be read: {error}"
        ))),
        Err(_) => Err(ApiError::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not arrive in time",
        )),
    }
}
