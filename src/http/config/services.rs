//! `/project/services`: what acts on the project as a whole.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::address::{ROOT, segments};
use super::edit::with_json;
use super::saved::{FILE_NAME, SavedName};
use crate::http::audit::AuditDetails;
use crate::http::{ApiError, AppState, body};
use crate::kepware::backup::{self, BackupReason, back_up};
use crate::kepware::{Members, Notes, decode, read_project};
use crate::store::{Draft, check_base_paths};

pub(super) const SERVICES: [(&str, Service); 5] = [
    ("ReinitializeRuntime", Service::Reinitialize),
    ("JsonProjectLoad", Service::LoadBody),
    ("ProjectSave", Service::Save),
    ("ProjectLoad", Service::Load),
    ("CreateBackup", Service::Backup),
];

const PASSWORD: &str = "servermain.PROJECT_PASSWORD";

#[derive(Clone, Copy)]
pub(super) enum Service {
    Reinitialize,
    LoadBody,
    Save,
    Load,
    Backup,
}

pub(super) async fn list() -> Json<Value> {
    let entry =
        |(name, _)| json!({"name": name, "href": format!("{ROOT}/project/services/{name}")});
    Json(SERVICES.into_iter().map(entry).collect())
}

/// An invalid request is answered with an error. A service that fails says so in its job.
pub(super) async fn run(
    State(state): State<Arc<AppState>>,
    uri: Uri,
    body: Body,
) -> Result<Response, ApiError> {
    let asked = segments(&uri)?.pop().unwrap_or_default();
    let found = SERVICES
        .into_iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(&asked));
    let (name, service) = found.ok_or_else(|| {
        let known = SERVICES.map(|(name, _)| name).join(", ");
        ApiError::new(
            StatusCode::NOT_FOUND,
            format!("there is no service \"{asked}\"; use one of {known}"),
        )
    })?;
    let body = body::read(&state, body).await?;
    let arguments = body.clone();
    let file = state.blocking(move || file_named_in(&arguments)).await?;
    let file = || file.ok_or_else(|| ApiError::invalid(FILE_NAME, "is missing; add it"));
    let result = match service {
        Service::Reinitialize => reinitialize(&state).await,
        Service::Backup => save(&state, None).await,
        Service::Save => save(&state, Some(file()?)).await,
        Service::LoadBody => load(&state, body).await,
        Service::Load => load_file(&state, file()?).await,
    };
    let failure = result
        .as_ref()
        .err()
        .map(|error| format!("{name} failed: {}", error.message()));
    if let Some(failure) = &failure {
        tracing::error!("{failure}");
    }
    let job = state.jobs.record(name, &result);
    let reply = json!({"code": 202, "message": "Accepted", "href": job});
    let details = AuditDetails(failure.unwrap_or_default());
    Ok((StatusCode::ACCEPTED, Extension(details), Json(reply)).into_response())
}

pub(super) async fn job(
    State(state): State<Arc<AppState>>,
    uri: Uri,
) -> Result<Json<Value>, ApiError> {
    state.jobs.find(uri.path()).map(Json)
}

fn file_named_in(body: &[u8]) -> Result<Option<SavedName>, ApiError> {
    if body.is_empty() {
        return Ok(None);
    }
    with_json(body, |json| {
        let members = Members::of(json)?;
        if members
            .get(PASSWORD)
            .is_some_and(|password| !password.is_null() && password != "")
        {
            let problem = "cannot be used: projects are saved as plain JSON, without a password; leave it out";
            return Err(ApiError::invalid(PASSWORD, problem));
        }
        let parse = |name: Value| SavedName::parse(name.as_str().unwrap_or_default());
        members.get(FILE_NAME).map(parse).transpose()
    })
}

async fn reinitialize(state: &AppState) -> Result<String, ApiError> {
    state.project.restart().await?;
    Ok(String::new())
}

/// Without a file, as a backup.
async fn save(state: &AppState, file: Option<SavedName>) -> Result<String, ApiError> {
    let snapshot = state.project.current();
    let save = move || match file {
        Some(file) => Ok(backup::save(&snapshot, file.as_str())?),
        None => Ok(back_up(&snapshot, BackupReason::Requested)?),
    };
    state.blocking(save).await?;
    Ok(String::new())
}

async fn load_file(state: &AppState, file: SavedName) -> Result<String, ApiError> {
    let home = state.project.current().project.home.clone();
    let content = state.blocking(move || file.read(&home)).await?;
    load(state, content.into()).await
}

/// Replaces the project, and names what was left out. A project with an error is not loaded at all.
async fn load(state: &AppState, content: Bytes) -> Result<String, ApiError> {
    let read = move || {
        let project = decode(&content, &mut Notes::default()).and_then(|text| read_project(&text));
        project.map_err(|problem| ApiError::bad_request(format!("the project {problem}")))
    };
    let (project, notes) = state.blocking(read).await?;
    if let Some(first) = notes.errors.listed.first() {
        let count = notes.errors.count();
        return Err(ApiError::bad_request(format!(
            "nothing was loaded; error 1 of {count}: {first}"
        )));
    }
    let replace = move |draft: &mut Draft| -> Result<(), ApiError> {
        check_base_paths(&draft.base.project, "", &project)?;
        draft.replace_project(project)?;
        // A load removes all that the new project lacks, which may not have been meant.
        back_up(draft.base, BackupReason::BeforeLoad)?;
        Ok(())
    };
    state.project.edit(replace).await?;
    for note in notes.corrected.lines() {
        tracing::warn!("corrected in the loaded project: {note}");
    }
    for note in notes.unsupported.lines() {
        tracing::warn!("left out of the loaded project: {note}");
    }
    let left_out = notes
        .unsupported
        .lines()
        .map(|note| format!("Left out: {note}"));
    Ok(left_out.collect::<Vec<_>>().join("\n"))
}
