//! The whole project as JSON in the home's `projects/`: on request, and before it is overwritten.

use std::fs;
use std::path::{Path, PathBuf};

use chrono::Utc;

use super::export_json;
use crate::disk::{FileAccess, describe_with_fix, files_under, write_atomically};
use crate::store::{SAVED_FOLDER, Snapshot, StoreError};

/// In `projects/`.
pub(crate) const BACKUPS: &str = "backups";
/// For each reason, of those that nobody asked for. The others are never removed.
const MAX_AUTOMATIC: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BackupReason {
    Requested,
    BeforeLoad,
    BeforeImport,
}

/// `name` is a path inside `projects/`. Returns the path from the home.
///
/// Only its owner can read the file, since a device's input may hold a password.
pub(crate) fn save(snapshot: &Snapshot, name: &str) -> Result<String, StoreError> {
    let (file, json) = (format!("{SAVED_FOLDER}/{name}"), export_json(snapshot)?);
    write_atomically(
        &snapshot.project.home.join(&file),
        &json,
        FileAccess::Private,
    )
    .map_err(|error| StoreError::unwritable(&file, &error))?;
    Ok(file)
}

/// Returns the path from the home.
pub(crate) fn back_up(snapshot: &Snapshot, reason: BackupReason) -> Result<String, StoreError> {
    let prefix = match reason {
        BackupReason::Requested => "backup",
        BackupReason::BeforeLoad => "before-load",
        BackupReason::BeforeImport => "before-import",
    };
    let time = Utc::now().format("%Y%m%dT%H%M%S%.6fZ");
    let file = save(snapshot, &format!("{BACKUPS}/{prefix}-{time}.json"))?;
    if reason != BackupReason::Requested {
        let mut others = backups(&snapshot.project.home).unwrap_or_default();
        // Never the new one, though a clock that was set back makes it look the oldest.
        others.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(prefix) && !path.ends_with(&file)
        });
        for path in others.iter().rev().skip(MAX_AUTOMATIC - 1) {
            fs::remove_file(path).ok();
        }
    }
    Ok(file)
}

/// In the order of their names.
pub(crate) fn backups(home: &Path) -> Result<Vec<PathBuf>, StoreError> {
    let listing = files_under(&home.join(SAVED_FOLDER).join(BACKUPS));
    listing.whole().map_err(|error| {
        let problem = describe_with_fix(&error, "check its permissions");
        StoreError::Disk(format!(
            "{SAVED_FOLDER}/{BACKUPS} cannot be read: {problem}"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::testing::home_with;
    use crate::store::Store;

    #[test]
    fn only_the_oldest_of_those_that_nobody_asked_for_are_removed() {
        let home = home_with::<&str>(&[]);
        let snapshot = Store::open(home.path()).unwrap().current();
        let make = |reason| home.path().join(back_up(&snapshot, reason).unwrap());
        let mut kept = vec![make(BackupReason::Requested)];
        let automatic: Vec<_> = (0..=MAX_AUTOMATIC)
            .map(|_| make(BackupReason::BeforeImport))
            .collect();
        kept.extend_from_slice(&automatic[1..]);
        assert_eq!(backups(home.path()).unwrap(), kept);
    }
}
