//! `/api/v1/session`: signing in and out of the console.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use serde_json::{Value, json};

use crate::http::auth::{Caller, bearer_token};
use crate::http::{ApiError, AppState};
use crate::security::Login;

pub(super) async fn show(caller: Caller) -> Json<Value> {
    Json(json!({ "user": caller.login.as_ref().map(Login::name), "role": caller.role.to_string() }))
}

pub(super) async fn open(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    headers: HeaderMap,
) -> Result<Json<Value>, ApiError> {
    if bearer_token(&headers).is_some() {
        return Err(ApiError::bad_request(
            "a token cannot renew itself; send the password",
        ));
    }
    let token = caller.login.clone().map(|login| state.tokens.issue(login));
    tracing::info!(target: "security", "login of {caller} accepted: {}, to the console", caller.role);
    let mut session = show(caller).await;
    session["token"] = json!(token);
    Ok(session)
}

pub(super) async fn close(State(state): State<Arc<AppState>>, headers: HeaderMap) -> Json<Value> {
    if let Some(token) = bearer_token(&headers) {
        state.tokens.revoke(token);
    }
    Json(json!({}))
}
