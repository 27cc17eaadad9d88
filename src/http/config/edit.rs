//! POST, PUT and DELETE of the project's objects.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::add::{add, status_json};
use super::address::Address;
use crate::http::audit::AuditDetails;
use crate::http::{ApiError, AppState, body};
use crate::kepware::{Leniency, Members, Notes, Property, Reader, decode};
use crate::project::ConfigError;
use crate::store::{Applied, Depth, Draft, Object, ObjectLocation, check_base_paths};

const MAX_WARNINGS: usize = 100;

/// What an edit has to say for itself.
struct EditSummary {
    status: StatusCode,
    /// For a list of which only some entries were taken: a result for each.
    results: Option<Response>,
    notes: Notes,
    /// What has followed a rename.
    also_changed: Vec<String>,
    details: String,
}

pub(super) async fn post(
    State(state): State<Arc<AppState>>,
    uri: Uri,
    body: Body,
) -> Result<Response, ApiError> {
    let Address::Collection { parent, kind } = Address::of(&uri)? else {
        return Err(ApiError::wrong_method());
    };
    let body = body::read(&state, body).await?;
    let add = move |draft: &mut Draft| {
        let added = with_json(&body, |json| add(draft, &parent, kind, json))?;
        Ok(EditSummary {
            results: added.results,
            ..EditSummary::of(StatusCode::CREATED, added.notes, added.details)
        })
    };
    state.project.edit(add).await.map(reply)
}

pub(super) async fn put(
    State(state): State<Arc<AppState>>,
    uri: Uri,
    body: Body,
) -> Result<Response, ApiError> {
    let Address::Item { parent, item } = Address::of(&uri)? else {
        return Err(ApiError::wrong_method());
    };
    let body = body::read(&state, body).await?;
    let change =
        move |draft: &mut Draft| with_json(&body, |json| change(draft, &parent, &item, json));
    state.project.edit(change).await.map(reply)
}

pub(super) async fn delete(
    State(state): State<Arc<AppState>>,
    uri: Uri,
) -> Result<Response, ApiError> {
    let item = match Address::of(&uri)? {
        Address::Item { item, .. } if !item.kind.is_fixed() => item,
        _ => return Err(ApiError::wrong_method()),
    };
    let remove = move |draft: &mut Draft| {
        draft.remove(&item)?;
        Ok(EditSummary::of(
            StatusCode::OK,
            Notes::default(),
            format!("removed {item}"),
        ))
    };
    state.project.edit(remove).await.map(reply)
}

pub(super) fn with_json<T>(
    body: &[u8],
    read: impl FnOnce(&RawValue) -> Result<T, ApiError>,
) -> Result<T, ApiError> {
    let unreadable = |problem| ApiError::bad_request(format!("the body {problem}"));
    let text = decode(body, &mut Notes::default()).map_err(unreadable)?;
    read(Members::document(&text).map_err(unreadable)?)
}

fn change(
    draft: &mut Draft,
    parent: &ObjectLocation,
    item: &ObjectLocation,
    json: &RawValue,
) -> Result<EditSummary, ApiError> {
    let before = draft.base.object(item, Depth::Own)?;
    let outer = Members::of(json)?;
    let members = Members::of(Members::unwrap(json, item.kind).unwrap_or(json))?;
    check_project_id(draft.base.id, |name| {
        outer.get(name).or_else(|| members.get(name))
    })?;
    let (mut reader, mut object) = (Reader::new(Leniency::Strict), before.clone());
    reader.change(&mut object, members, parent)?;
    check_base_paths(&draft.base.project, &item.channel, &object)?;
    let mut details = format!(
        "changed {}",
        changed_properties(&before, &object).join(", ")
    );
    let also_changed = draft.update(item, object.keys)?;
    if !also_changed.is_empty() {
        details = format!("{details}; followed by {}", also_changed.join(", "));
    }
    Ok(EditSummary {
        also_changed,
        ..EditSummary::of(StatusCode::OK, reader.notes, details)
    })
}

/// Keeps a client from undoing a change that it has not seen.
fn check_project_id(current: u32, member: impl Fn(&str) -> Option<Value>) -> Result<(), ApiError> {
    let problem = match member("PROJECT_ID") {
        _ if member("FORCE_UPDATE").is_some_and(|force| force == true || force == "true") => {
            return Ok(());
        }
        Some(given) if given == current || given.as_str() == Some(&current.to_string()) => {
            return Ok(());
        }
        Some(_) => "is out of date, since the project has changed",
        None => "is missing",
    };
    let problem = format!("{problem}; send the one from a new GET, or \"FORCE_UPDATE\": true");
    Err(ApiError::invalid("PROJECT_ID", problem))
}

fn changed_properties(before: &Object, after: &Object) -> Vec<&'static str> {
    let all = Property::of(after.kind, after.is_simulator);
    let changed = all.filter(|property| property.read(&before.keys) != property.read(&after.keys));
    changed.map(|property| property.name).collect()
}

impl EditSummary {
    fn of(status: StatusCode, notes: Notes, details: String) -> Self {
        Self {
            status,
            results: None,
            also_changed: Vec::new(),
            notes,
            details,
        }
    }
}

fn reply(Applied { result, errors }: Applied<EditSummary>) -> Response {
    let EditSummary {
        status,
        results,
        notes,
        also_changed,
        details,
    } = result;
    let details = Extension(AuditDetails(details));
    if let Some(results) = results {
        return (StatusCode::MULTI_STATUS, details, results).into_response();
    }
    let mut body = status_json(status);
    if !notes.ignored.is_empty() {
        body["not_applied"] = json!(notes.ignored);
    }
    if !also_changed.is_empty() {
        body["also_changed"] = json!(also_changed);
    }
    let errors = errors.iter().map(ConfigError::to_string);
    let warnings: Vec<_> = notes
        .corrected
        .lines()
        .chain(errors)
        .take(MAX_WARNINGS)
        .collect();
    if !warnings.is_empty() {
        body["warnings"] = json!(warnings);
    }
    (status, details, Json(body)).into_response()
}
