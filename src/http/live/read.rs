//! `/api/v1/read`: the values of tags, from their devices.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::input::Body;
use super::reading::{Reading, check_count, deadline_in, find_tags};
use crate::http::{ApiError, AppState, Query};
use crate::hub;
use crate::tag::{Sample, Status, Timestamp};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    tags: Vec<String>,
    #[serde(default)]
    max_age_ms: u32,
    timeout_ms: Option<u32>,
}

#[derive(Serialize)]
struct Answer<'a> {
    values: Vec<Reading<'a>>,
}

pub(super) async fn by_query(state: State<Arc<AppState>>, uri: Uri) -> Result<Response, ApiError> {
    let query = Query::of(&uri);
    let millis = |name| {
        Ok::<_, ApiError>(
            query
                .count(name, 0)?
                .map(|count| u32::try_from(count).unwrap_or(u32::MAX)),
        )
    };
    let tags = query.0.iter().filter(|(name, _)| name == "tag");
    let request = Request {
        tags: tags.map(|(_, tag)| tag.clone()).collect(),
        max_age_ms: millis("max_age_ms")?.unwrap_or_default(),
        timeout_ms: millis("timeout_ms")?,
    };
    by_body(state, Body(request)).await
}

pub(super) async fn by_body(
    State(state): State<Arc<AppState>>,
    Body(request): Body<Request>,
) -> Result<Response, ApiError> {
    check_count(request.tags.len())?;
    let deadline = deadline_in(request.timeout_ms);
    let names: Vec<_> = request.tags.iter().map(String::as_str).collect();
    let found = find_tags(&state.backend.hub, &names, deadline).await;
    let tags: Vec<_> = found.iter().flatten().cloned().collect();
    let max_age = Duration::from_millis(request.max_age_ms.into());
    let mut read = hub::read(&tags, max_age, Some(deadline)).await.into_iter();
    let sample_of = |tag: Result<_, Status>| {
        let sample = tag.and_then(|_| read.next().ok_or(Status::InternalError));
        sample.unwrap_or_else(|status| Sample::bad(status, Timestamp::now()))
    };
    let samples: Vec<_> = found.into_iter().map(sample_of).collect();
    let readings = names.iter().zip(&samples);
    let values = readings
        .map(|(name, sample)| Reading::new(name, sample))
        .collect();
    Ok(Json(Answer { values }).into_response())
}
