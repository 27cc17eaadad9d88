//! Our own routes, on the running server: values, traces, health, and what else the console needs.
//!
//! Other programs rely on their paths and their JSON: add to them, but change nothing.

mod certificates;
mod check;
mod csv;
mod forms;
mod input;
mod metrics;
mod nodes;
mod openapi;
mod read;
mod reading;
mod session;
mod state;
mod status;
mod stream;
mod trace;
mod value;
mod watch;
mod write;
mod write_state;

use std::sync::Arc;

use axum::middleware::{from_extractor_with_state, from_fn_with_state};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;

pub(super) use self::openapi::{OPERATIONS, schemas};
pub(super) use self::state::LiveState;
use super::AppState;
use super::audit::authorize_and_audit;
use super::auth::Caller;

/// All but `/healthz` need a login. Those that need more than a viewer check that themselves.
pub(super) fn routes(state: &Arc<AppState>) -> Router<Arc<AppState>> {
    let audited = from_fn_with_state(state.clone(), authorize_and_audit);
    let api = Router::new()
        .route(
            "/session",
            get(session::show)
                .post(session::open)
                .delete(session::close),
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
        .route_layer(from_extractor_with_state::<Caller, _>(state.clone()))
        .route("/healthz", get(async || Json(json!({ "status": "ok" }))))
}
