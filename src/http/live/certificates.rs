//! `/api/v1/certificates`: the clients that were rejected, and trusting one of them.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::http::auth::Caller;
use crate::http::{ApiError, AppState};
use crate::security::{Certificate, Pki, PkiFolder, Role};

pub(super) async fn list(State(state): State<Arc<AppState>>) -> Result<Json<Value>, ApiError> {
    let pki = pki_of(&state);
    let read = move || {
        let on = |folder| Value::from_iter(pki.list(folder).iter().map(|(one, _)| describe(one)));
        let folders = [PkiFolder::Rejected, PkiFolder::Trusted, PkiFolder::Issuers];
        let errors = Value::from_iter(
            folders
                .into_iter()
                .flat_map(|folder| pki.list_errors(folder)),
        );
        Ok(Json(json!({
            "rejected": on(PkiFolder::Rejected),
            "trusted": on(PkiFolder::Trusted),
            "issuers": on(PkiFolder::Issuers),
            "errors": errors,
        })))
    };
    state.blocking(read).await
}

/// By SHA-256, so that what is trusted is the very certificate that the caller has looked at.
pub(super) async fn trust(
    State(state): State<Arc<AppState>>,
    caller: Caller,
    Path(fingerprint): Path<String>,
) -> Result<Json<Value>, ApiError> {
    caller.require(Role::Admin)?;
    let pki = pki_of(&state);
    let trust = move || {
        let mut rejected = pki
            .list(PkiFolder::Rejected)
            .into_iter()
            .map(|(one, _)| one);
        let found = rejected.find(|one| one.fingerprint().eq_ignore_ascii_case(&fingerprint));
        let certificate = found.ok_or_else(|| {
            let message = "no rejected certificate has that SHA-256 fingerprint; list them again";
            ApiError::new(StatusCode::NOT_FOUND, message)
        })?;
        pki.trust(&certificate).map_err(ApiError::internal)?;
        tracing::info!(target: "security", "the certificate {certificate} was trusted by {caller}");
        let mut answer = describe(&certificate);
        answer["warning"] = json!(
            pki.check_dates_and_revocation(&certificate)
                .err()
                .map(|why| why.to_string())
        );
        Ok(Json(answer))
    };
    state.blocking(trust).await
}

fn pki_of(state: &AppState) -> Pki {
    Pki::new(&state.project.current().project.home)
}

fn describe(certificate: &Certificate) -> Value {
    json!({
        "name": certificate.name(),
        "uris": certificate.uris(),
        "authority": certificate.is_authority(),
        "thumbprint": certificate.thumbprint(),
        "fingerprint": certificate.fingerprint(),
        "not_before": certificate.not_before().to_rfc3339(),
        "not_after": certificate.not_after().to_rfc3339(),
    })
}
