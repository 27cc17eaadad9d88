//! What a request carries, refused in the API's own form of error if it is not as expected.

use std::sync::Arc;

use axum::extract::{FromRequest, Request};
use serde::de::DeserializeOwned;

use crate::http::{ApiError, AppState, Query, body};
use crate::project::{FileLocation, decode};

pub(super) struct Body<T>(pub T);

impl<T: DeserializeOwned> FromRequest<Arc<AppState>> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &Arc<AppState>) -> Result<Self, ApiError> {
        let bytes = body::read(state, request.into_body()).await?;
        body::require_room_to_parse(&bytes)?;
        // No code page is guessed at: a garbled name or value must not reach a device.
        let text = decode(&bytes, &FileLocation::file("the body"));
        let text = text.map_err(|error| ApiError::bad_request(error.to_string()))?;
        serde_json::from_str(&text).map(Self).map_err(|error| {
            ApiError::bad_request(format!(
                "the body is not the JSON that this route takes: {error}; see /config/v1/openapi.json"
            ))
        })
    }
}

/// False unless it is given.
pub(super) fn flag(query: &Query, name: &str) -> Result<bool, ApiError> {
    let value = query.get(name).map_or(Ok(false), str::parse);
    value.map_err(|_| ApiError::invalid(name, "must be true or false"))
}
