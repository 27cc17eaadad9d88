//! `projects/` in the home: the projects and backups that the services write and read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use crate::http::{ApiError, AppState};
use crate::kepware::backup::{BACKUPS, backups};
use crate::project::{FileLocation, read_bytes};
use crate::store::{AuditLog, SAVED_FOLDER};

pub(super) const FILE_NAME: &str = "servermain.PROJECT_FILENAME";

/// A path that stays inside `projects/`.
pub(super) struct SavedName(String);

impl SavedName {
    pub(super) fn parse(name: &str) -> Result<Self, ApiError> {
        let name = name.replace('\\', "/");
        let is_plain = |part: &str| {
            let is_odd = |c: char| c.is_control() || r#":*?"<>|"#.contains(c);
            (1..=200).contains(&part.len()) && !part.starts_with('.') && !part.contains(is_odd)
        };
        if name.split('/').all(is_plain) {
            return Ok(Self(name));
        }
        let problem = format!(
            "cannot be \"{name}\"; give a name inside the home's {SAVED_FOLDER}/, like \"plant.json\""
        );
        Err(ApiError::invalid(FILE_NAME, problem))
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn read(&self, home: &Path) -> Result<Vec<u8>, ApiError> {
        let content = read_bytes(
            home,
            &FileLocation::file(&format!("{SAVED_FOLDER}/{}", self.0)),
        );
        content.map_err(|error| ApiError::bad_request(error.to_string()))
    }
}

pub(super) async fn list_backups(
    State(state): State<Arc<AppState>>,
) -> Result<Json<Value>, ApiError> {
    let snapshot = state.project.current();
    let describe = |path: PathBuf| {
        let (name, metadata) = (path.file_name()?.to_string_lossy(), path.metadata().ok()?);
        let time = DateTime::<Utc>::from(metadata.modified().ok()?);
        Some(json!({
            "common.ALLTYPES_NAME": name,
            FILE_NAME: format!("{BACKUPS}/{name}"),
            "timestamp": time.format(AuditLog::TIME_FORMAT).to_string(),
            "size": metadata.len(),
        }))
    };
    let list = move || {
        Ok(backups(&snapshot.project.home)?
            .into_iter()
            .filter_map(describe)
            .collect())
    };
    state.blocking(list).await.map(Json)
}
