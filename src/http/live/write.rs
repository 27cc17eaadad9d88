//! `/api/v1/write`: values to devices, each answered and logged with its true result.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use chrono::Utc;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::input::Body;
use super::reading::{Outcome, check_count, deadline_in, find_tags};
use super::value::from_json;
use crate::events::Throttle;
use crate::http::auth::Caller;
use crate::http::{ApiError, Shared};
use crate::hub::{self, Tag, Write};
use crate::security::{Quoted, Role};
use crate::tag::{Status, Timestamp};

const KEY_HEADER: &str = "idempotency-key";
const KEYS_REMEMBERED: usize = 4_096;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    writes: Vec<Wish>,
    timeout_ms: Option<u32>,
    /// By the server's clock. Unlike the timeout, it also covers a delay on the way here.
    expires: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wish {
    tag: String,
    value: Box<RawValue>,
}

pub(super) async fn write(
    State(shared): State<Arc<Shared>>,
    caller: Caller,
    headers: HeaderMap,
    Body(request): Body<Request>,
) -> Result<Response, ApiError> {
    check_count(request.writes.len())?;
    let deadline = request.deadline()?;
    if let Err(denial) = caller.require(Role::Operator) {
        for wish in &request.writes {
            shared.live.writes.log(wish, &caller, None);
        }
        return Err(denial);
    }
    if let Some(key) = headers.get(KEY_HEADER) {
        shared.live.writes.claim(&caller, key.as_bytes())?;
    }
    // A caller who hangs up drops this future. The task goes on, to withdraw and to log.
    let unwanted = shared.live.stop.child_token();
    let _hang_up = unwanted.clone().drop_guard();
    let task = tokio::spawn(async move {
        let statuses = request.carry_out(&shared, deadline, &unwanted).await;
        for (wish, status) in request.writes.iter().zip(&statuses) {
            shared.live.writes.log(wish, &caller, Some(*status));
        }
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

    async fn carry_out(
        &self,
        shared: &Shared,
        deadline: Instant,
        unwanted: &CancellationToken,
    ) -> Vec<Status> {
        let names: Vec<_> = self.writes.iter().map(|wish| wish.tag.as_str()).collect();
        let finding = unwanted.run_until_cancelled(find_tags(&shared.plant.hub, &names, deadline));
        let Some(tags) = finding.await else {
            return vec![Status::RequestCancelledByClient; names.len()];
        };
        let mut writes = Vec::new();
        let admit = |(wish, tag): (&Wish, Result<Tag, Status>)| {
            writes.push(wish.write_to(tag?)?);
            Ok(())
        };
        let admissions: Vec<Result<(), Status>> = self.writes.iter().zip(tags).map(admit).collect();

        let pending = hub::write(&writes, Some(deadline));
        if unwanted
            .run_until_cancelled(pending.results())
            .await
            .is_none()
        {
            pending.withdraw();
        }
        let mut results = pending.results().await.into_iter();
        let status_of = |admission: Result<(), Status>| admission.err().or_else(|| results.next());
        admissions.into_iter().filter_map(status_of).collect()
    }

    fn answer(&self, statuses: &[Status]) -> Response {
        let outcomes = self.writes.iter().zip(statuses);
        let results: Vec<_> = outcomes
            .map(|(wish, status)| Outcome::new(&wish.tag, *status))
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

impl Wish {
    fn write_to(&self, tag: Tag) -> Result<Write, Status> {
        let tag_type = tag.info().tag_type.ok_or(Status::ConfigurationError)?;
        if !tag.info().writable {
            return Err(Status::NotWritable);
        }
        Ok(Write::new(tag, from_json(&self.value, tag_type)?))
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    /// Digests of the latest idempotency keys, so that a request which comes twice acts once.
    keys: Mutex<VecDeque<[u8; 32]>>,
    failures: Throttle,
}

impl Ledger {
    fn claim(&self, caller: &Caller, key: &[u8]) -> Result<(), ApiError> {
        let digest = Sha256::new_with_prefix(Sha256::digest(caller.name())).chain_update(key);
        let digest = digest.finalize().into();
        let mut keys = self.keys.lock();
        if keys.contains(&digest) {
            let message = "a request with this Idempotency-Key has come before, so this one was not carried out; give each request a key of its own";
            return Err(ApiError::new(StatusCode::CONFLICT, message));
        }
        keys.truncate(KEYS_REMEMBERED - 1);
        keys.push_front(digest);
        Ok(())
    }

    /// `status` is `None` for a caller who may not write. A write that took effect is never left out.
    fn log(&self, wish: &Wish, caller: &Caller, status: Option<Status>) {
        let json = wish.value.get();
        let value = serde_json::from_str(json).unwrap_or_else(|_| json.to_owned());
        let (value, tag) = (Quoted(value), Quoted(&wish.tag));
        let deed = format_args!("write of {value} to {tag} by {caller}, over HTTP");
        if status == Some(Status::Good) {
            info!(target: "security", "{deed}: Good");
        } else if self.failures.admits() {
            self.failures.report_dropped("failed writes over HTTP");
            let status = status.map_or("BadUserAccessDenied".to_owned(), |status| {
                status.to_string()
            });
            warn!(target: "security", "{deed}: {status}");
        }
    }
}
