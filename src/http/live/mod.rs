//! Our own routes, on the running server: values, traces, health, and what else the console needs.
//!
//! Other programs rely on their paths and their JSON: add to them, but change nothing.

mod access;
mod certificates;
mod check;
mod csv;
mod feed;
mod forms;
mod input;
mod metrics;
mod nodes;
mod openapi;
mod read;
mod reading;
mod status;
mod trace;
mod value;
mod watch;
mod write;

use std::sync::Arc;

use axum::middleware::{from_extractor_with_state, from_fn_with_state};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;
use tokio_util::sync::CancellationToken;

pub(super) use self::access::admit;
use self::feed::Feeds;
pub(super) use self::openapi::{OPERATIONS, schemas};
use super::auth::Caller;
use super::guard::guard;
use super::{Plant, Shared};
use crate::tag::Timestamp;

pub(super) struct State {
    started: Timestamp,
    revision: status::Revision,
    tokens: access::Tokens,
    writes: write::WriteState,
    watches: Feeds,
    traces: Feeds,
    stop: CancellationToken,
}

impl State {
    pub(super) fn new(plant: &Plant, stop: CancellationToken) -> Self {
        Self {
            started: Timestamp::now(),
            revision: status::Revision::of(&plant.hub),
            tokens: access::Tokens::default(),
            writes: write::WriteState::default(),
            watches: watch::feeds(),
            traces: trace::feeds(),
            stop,
        }
    }
}

/// All but `/healthz` need a login. Those that need more than a viewer check that themselves.
pub(super) fn routes(shared: &Arc<Shared>) -> Router<Arc<Shared>> {
    let audited = from_fn_with_state(shared.clone(), guard);
    let api = Router::new()
        .route(
            "/session",
            get(access::show).post(access::open).delete(access::close),
        )
        .route("/status", get(status::status))
        .route("/nodes", get(nodes::list))
        .route("/read", get(read::by_query).post(read::by_body))
        .route("/write", post(write::write))
        .route("/watch", post(watch::watch))
        .route(
            "/channels/{name}/trace",
            get(trace::trace).post(trace::trace),
        )
        .route(
            "/csv",
            get(csv::export).post(csv::import).route_layer(audited),
        )
        .route("/forms", get(forms::list))
        .route("/check/profile", post(check::profile))
        .route("/check/expression", post(check::expression))
        .route("/certificates", get(certificates::list))
        .route(
            "/certificates/{fingerprint}/trust",
            post(certificates::trust),
        );
    Router::new()
        .nest("/api/v1", api)
        .route("/metrics", get(metrics::metrics))
        .route_layer(from_extractor_with_state::<Caller, _>(shared.clone()))
        .route("/healthz", get(async || Json(json!({ "status": "ok" }))))
}
