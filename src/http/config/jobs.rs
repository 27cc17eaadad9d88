//! The results of services. A service has ended by the time that its request is answered.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{ApiError, ROOT, Shared};

const MAX_JOBS: usize = 256;

#[derive(Default)]
pub(in crate::http) struct Jobs(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    count: u64,
    /// With the path of each.
    latest: VecDeque<(String, Value)>,
}

impl Jobs {
    /// `Ok` holds what was left undone, and is empty if nothing was. Returns the job's path.
    pub(super) fn record(&self, service: &str, result: &Result<String, ApiError>) -> String {
        let mut kept = self.0.lock();
        kept.count += 1;
        let name = format!("job{}", kept.count);
        let path = format!("{ROOT}/project/services/{service}/jobs/{name}");
        let job = json!({
            "common.ALLTYPES_NAME": name,
            "servermain.JOB_COMPLETE": true,
            "servermain.JOB_STATUS": i32::from(result.is_err()),
            "servermain.JOB_STATUS_MSG": result.as_deref().unwrap_or_else(ApiError::message),
        });
        if kept.latest.len() == MAX_JOBS {
            kept.latest.pop_front();
        }
        kept.latest.push_back((path.clone(), job));
        path
    }
}

pub(super) async fn get(
    State(shared): State<Arc<Shared>>,
    uri: Uri,
) -> Result<Json<Value>, ApiError> {
    let kept = shared.jobs.0.lock();
    let found = kept
        .latest
        .iter()
        .find(|(path, _)| path.eq_ignore_ascii_case(uri.path()));
    let message =
        || format!("there is no such job; the latest {MAX_JOBS} are kept, until the server stops");
    let (_, job) = found.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, message()))?;
    Ok(Json(job.clone()))
}
