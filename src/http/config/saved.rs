//! `projects/` in the home: the projects and backups that the services write and read.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::services::FILE_NAME;
use super::{ApiError, Shared};
use crate::disk::{Secrecy, files_under, write_atomically};
use crate::kepware::export_json;
use crate::project::{Place, read_bytes};
use crate::store::{AuditLog, Refusal, SAVED_FOLDER, Snapshot};

const BACKUPS: &str = "backups";
const BEFORE_LOAD: &str = "before-load";
/// Of those that nobody asked for. The others are never removed.
const MAX_BACKUPS_BEFORE_LOAD: usize = 20;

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

    /// Only its owner can read the file, since a device's input may hold a password.
    pub(super) fn save(&self, snapshot: &Snapshot) -> Result<(), ApiError> {
        let (file, json) = (self.in_home(), export_json(snapshot)?);
        let written = write_atomically(&snapshot.project.home.join(&file), &json, Secrecy::Private);
        Ok(written.map_err(|error| Refusal::unwritable(&file, &error))?)
    }

    pub(super) fn read(&self, home: &Path) -> Result<Vec<u8>, ApiError> {
        let content = read_bytes(home, &Place::file(&self.in_home()));
        content.map_err(|fault| ApiError::bad_request(fault.to_string()))
    }

    fn in_home(&self) -> String {
        format!("{SAVED_FOLDER}/{}", self.0)
    }
}

pub(super) fn back_up(snapshot: &Snapshot) -> Result<(), ApiError> {
    backup_name("backup").save(snapshot)
}

/// A load removes all that the new project lacks, which may not have been meant.
pub(super) fn back_up_before_load(snapshot: &Snapshot) -> Result<(), ApiError> {
    backup_name(BEFORE_LOAD).save(snapshot)?;
    let mut earlier = backups(&snapshot.project.home);
    earlier.retain(|path| file_name(path).starts_with(BEFORE_LOAD));
    for path in earlier.iter().rev().skip(MAX_BACKUPS_BEFORE_LOAD) {
        fs::remove_file(path).ok();
    }
    Ok(())
}

pub(super) async fn list_backups(
    State(shared): State<Arc<Shared>>,
) -> Result<Json<Value>, ApiError> {
    let snapshot = shared.project.current();
    let describe = |path: PathBuf| {
        let metadata = path.metadata().ok()?;
        let time = DateTime::<Utc>::from(metadata.modified().ok()?);
        Some(json!({
            "common.ALLTYPES_NAME": file_name(&path),
            FILE_NAME: format!("{BACKUPS}/{}", file_name(&path)),
            "timestamp": time.format(AuditLog::TIME_FORMAT).to_string(),
            "size": metadata.len(),
        }))
    };
    let list = move || {
        Ok(backups(&snapshot.project.home)
            .into_iter()
            .filter_map(describe)
            .collect())
    };
    shared.config.blocking(list).await.map(Json)
}

fn backup_name(reason: &str) -> SavedName {
    let time = Utc::now().format("%Y%m%dT%H%M%S%.6fZ");
    SavedName(format!("{BACKUPS}/{reason}-{time}.json"))
}

fn backups(home: &Path) -> Vec<PathBuf> {
    files_under(&home.join(SAVED_FOLDER).join(BACKUPS))
}

fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}
