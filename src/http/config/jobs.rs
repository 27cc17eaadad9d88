//! The results of services. A service has ended by the time that its request is answered.

use std::collections::VecDeque;

use axum::http::StatusCode;
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::address::ROOT;
use crate::http::ApiError;

const MAX_JOBS: usize = 256;

#[derive(Default)]
pub(in crate::http) struct Jobs(Mutex<JobList>);

#[derive(Default)]
struct JobList {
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

    pub(super) fn find(&self, path: &str) -> Result<Value, ApiError> {
        let kept = self.0.lock();
        let mut latest = kept.latest.iter();
        let found = latest.find(|(own, _)| own.eq_ignore_ascii_case(path));
        let message = || {
            format!("there is no such job; the latest {MAX_JOBS} are kept, until the server stops")
        };
        let (_, job) = found.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, message()))?;
        Ok(job.clone())
    }
}
