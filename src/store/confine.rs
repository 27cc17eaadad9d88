//! Where a remote edit may point a device's `base_path`.
//!
//! A profile reads and writes below that folder, so the right to configure must not become the
//! right to read the server's keys, or to write anywhere on its machine.

use std::path::{Component, Path, PathBuf};

use super::{OWN_FOLDERS, Object, ObjectKind, StoreError};
use crate::project::{Project, SERVER_FILE};
use crate::tag::same_name;

/// Checks the devices at and below `object`, which is in `channel` unless it is one or above one.
///
/// A channel may keep the folder that it has, since that may have been set by hand.
pub(crate) fn check_base_paths(
    project: &Project,
    channel: &str,
    object: &Object,
) -> Result<(), StoreError> {
    if matches!(object.kind, ObjectKind::Project | ObjectKind::Channel) {
        let mut children = object.children.iter();
        return children.try_for_each(|child| match child.kind {
            ObjectKind::Channel => check_base_paths(project, child.name(), child),
            _ => check_base_paths(project, object.name(), child),
        });
    }
    let Some(given) = object.keys.text("base_path") else {
        return Ok(());
    };
    let own = project
        .channels
        .iter()
        .filter(|known| same_name(&known.name, channel));
    let mut devices = own.flat_map(|channel| &channel.devices);
    if devices.any(|device| device.connection.base_path.as_deref() == Some(given.as_ref())) {
        return Ok(());
    }
    validate_folder(project, given).map_err(|why| {
        StoreError::invalid(
            ObjectKind::Device,
            "base_path",
            format!("cannot be \"{given}\": {why}"),
        )
    })
}

fn validate_folder(project: &Project, given: &str) -> Result<(), String> {
    let (home, http) = (&project.home, &project.server.http);
    let folder =
        resolve(&home.join(given)).ok_or("it does not lead to a folder; write it without `..`")?;
    let key = http.listener.identity.iter().map(|(_, key)| key.as_path());
    let guarded = OWN_FOLDERS
        .iter()
        .chain(&[".git"])
        .map(Path::new)
        .chain(key);
    let mut guarded = guarded.filter_map(|path| resolve(&home.join(path)));
    if guarded.any(|guarded| overlap(&guarded, &folder)) {
        return Err(
            "it holds the server's own files; choose a folder of its own, like \"drop\"".to_owned(),
        );
    }
    let allowed = http
        .allowed_folders
        .iter()
        .map(|allowed| home.join(allowed));
    let mut allowed = allowed
        .chain([home.clone()])
        .filter_map(|path| resolve(&path));
    if allowed.any(|allowed| folder.starts_with(allowed)) {
        return Ok(());
    }
    Err(format!(
        "it is outside the home; add it to `allowed_folders` under [http] in {SERVER_FILE}"
    ))
}

/// Follows links in the part that exists. `None` if it is unclear where the rest would lead.
fn resolve(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let existing = path
        .ancestors()
        .find(|above| above.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok()?;
    let is_plain = rest
        .components()
        .all(|part| matches!(part, Component::Normal(_)));
    Some(
        existing
            .canonicalize()
            .ok()
            .filter(|_| is_plain)?
            .join(rest),
    )
}

/// Whether one is in the other, also on a disk that ignores letter case.
fn overlap(a: &Path, b: &Path) -> bool {
    a.iter().zip(b).all(|(a, b)| a.eq_ignore_ascii_case(b))
}
