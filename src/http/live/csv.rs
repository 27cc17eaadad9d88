//! `/api/v1/csv`: a device's tags, or a group of advanced tags, as Kepware's CSV.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::Uri;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::json;

use super::input::flag;
use crate::http::audit::AuditDetails;
use crate::http::{ApiError, AppState, Query, body};
use crate::kepware::{CsvTarget, Import, export_csv};
use crate::project::ConfigError;
use crate::project::advanced::AdvancedTags;
use crate::store::{Applied, Draft, OnConflict};
use crate::tag::same_name;

pub(super) async fn export(
    State(state): State<Arc<AppState>>,
    uri: Uri,
) -> Result<Response, ApiError> {
    let (target, snapshot) = (target_of(&Query::of(&uri))?, state.project.current());
    let csv = state.blocking(move || Ok(export_csv(&snapshot, &target)?));
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8")], csv.await?).into_response())
}

pub(super) async fn import(
    State(state): State<Arc<AppState>>,
    uri: Uri,
    body: Body,
) -> Result<Response, ApiError> {
    let query = Query::of(&uri);
    let (target, is_dry_run) = (target_of(&query)?, flag(&query, "dry_run")?);
    let on_conflict = if flag(&query, "replace")? {
        OnConflict::Replace
    } else {
        OnConflict::Refuse
    };
    let bytes = body::read(&state, body).await?;
    let apply = move |draft: &mut Draft| {
        let import = Import::read(&bytes, &target);
        let import =
            import.map_err(|problem| ApiError::bad_request(format!("the file {problem}")))?;
        // A project's `base_path` would get past the confinement that the Configuration API applies.
        if import.is_project() {
            return Err(ApiError::bad_request(
                "the file is a whole project; send a CSV file",
            ));
        }
        Ok(import.apply(draft, on_conflict)?)
    };
    let (report, errors, details) = if is_dry_run {
        (
            state.project.dry_run(apply).await?,
            Vec::new(),
            "a dry run".to_owned(),
        )
    } else {
        let Applied { result, errors } = state.project.edit(apply).await?;
        let details = format!(
            "imported into {}: {}",
            query.get("path").unwrap_or_default(),
            result.summary()
        );
        (result, errors, details)
    };
    let answer = json!({
        "summary": report.summary(),
        "report": report.lines(),
        "left_out": report.notes.errors.count(),
        "warnings": Vec::from_iter(errors.iter().map(ConfigError::to_string)),
    });
    Ok((Extension(AuditDetails(details)), Json(answer)).into_response())
}

fn target_of(query: &Query) -> Result<CsvTarget, ApiError> {
    let path = query.get("path").unwrap_or_default();
    let (top, below) = path.split_once('.').unwrap_or((path, ""));
    let (device, group) = match below {
        _ if same_name(top, AdvancedTags::ROOT) => (None, Some(below.to_owned())),
        "" => {
            let problem = format!(
                "must name a device, like Line1.PLC, or {}",
                AdvancedTags::ROOT
            );
            return Err(ApiError::invalid("path", problem));
        }
        _ => (Some(path.to_owned()), None),
    };
    Ok(CsvTarget { device, group })
}
