//! What every change to the project passes: the check of its user's role, and the audit log.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::task::spawn_blocking;

use super::auth::Caller;
use super::{ApiError, AppState};
use crate::security::Role;
use crate::store::{AuditEntry, AuditLog};

/// On a reply: what the change was, for the audit log. Names, never values, which may be secret.
#[derive(Clone, Default)]
pub(super) struct AuditDetails(pub String);

/// Every user reads. Only admins change, and attempts are recorded.
pub(super) async fn authorize_and_audit(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    request: Request,
    next: Next,
) -> Response {
    if request.method().is_safe() {
        return next.run(request).await;
    }
    let mut entry = AuditEntry {
        user: caller.name().to_owned(),
        interface: "Configuration API".to_owned(),
        action: request.method().to_string(),
        endpoint: request.uri().path().to_owned(),
        source: caller.address.to_string(),
        ..AuditEntry::default()
    };
    // A task of its own, so that a change is recorded even if the caller disconnects.
    let change = tokio::spawn(async move {
        let mut response = match caller.require(Role::Admin) {
            Ok(()) => next.run(request).await,
            Err(forbidden) => match state.denied_changes.count(caller.name()) {
                Some(details) => (Extension(AuditDetails(details)), forbidden).into_response(),
                None => return forbidden.into_response(),
            },
        };
        entry.response = response.status().as_u16();
        entry.details = response
            .extensions_mut()
            .remove::<AuditDetails>()
            .unwrap_or_default()
            .0;
        let log = AuditLog::of(&state.project.current().project.home);
        spawn_blocking(move || log.append(entry)).await.ok();
        response
    });
    change.await.map_err(ApiError::internal).into_response()
}
