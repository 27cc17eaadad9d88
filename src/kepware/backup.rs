//! The whole project as JSON in the home's `projects/`: on request, and before it is overwritten.

use std::fs;
use std::path::{Path, PathBuf};

use chrono::Utc;

use super::export_json;
use crate::disk::{Secrecy, files_under, with_cure, write_atomically};
use crate::store::{Refusal, SAVED_FOLDER, Snapshot};

/// In `projects/`.
pub(crate) const BACKUPS: &str = "backups";
/// For each occasion, of those that nobody asked for. The others are never removed.
const MAX_UNASKED: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    Asked,
    BeforeLoad,
    BeforeImport,
}

/// `name` is a path inside `projects/`. Returns the path from the home.
///
/// Only its owner can read the file, since a device's input may hold a password.
pub(crate) fn save(snapshot: &Snapshot, name: &str) -> Result<String, Refusal> {
    let (file, json) = (format!("{SAVED_FOLDER}/{name}"), export_json(snapshot)?);
    write_atomically(&snapshot.project.home.join(&file), &json, Secrecy::Private)
        .map_err(|error| Refusal::unwritable(&file, &error))?;
    Ok(file)
}

/// Returns the path from the home.
pub(crate) fn back_up(snapshot: &Snapshot, occasion: Occasion) -> Result<String, Refusal> {
    let prefix = match occasion {
        Occasion::Asked => "backup",
        Occasion::BeforeLoad => "before-load",
        Occasion::BeforeImport => "before-import",
    };
    let time = Utc::now().format("%Y%m%dT%H%M%S%.6fZ");
    let file = save(snapshot, &format!("{BACKUPS}/{prefix}-{time}.json"))?;
    if occasion != Occasion::Asked {
        let mut others = backups(&snapshot.project.home).unwrap_or_default();
        // Never the new one, though a clock that was set back makes it look the oldest.
        others.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(prefix) && !path.ends_with(&file)
        });
        for path in others.iter().rev().skip(MAX_UNASKED - 1) {
            fs::remove_file(path).ok();
        }
    }
    Ok(file)
}

/// In the order of their names.
pub(crate) fn backups(home: &Path) -> Result<Vec<PathBuf>, Refusal> {
    let listing = files_under(&home.join(SAVED_FOLDER).join(BACKUPS));
    listing.whole().map_err(|error| {
        let problem = with_cure(&error, "check its permissions");
        Refusal::Disk(format!(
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
        let make = |occasion| home.path().join(back_up(&snapshot, occasion).unwrap());
        let mut kept = vec![make(Occasion::Asked)];
        let unasked: Vec<_> = (0..=MAX_UNASKED)
            .map(|_| make(Occasion::BeforeImport))
            .collect();
        kept.extend_from_slice(&unasked[1..]);
        assert_eq!(backups(home.path()).unwrap(), kept);
    }
}
