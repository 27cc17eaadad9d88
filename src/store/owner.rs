//! What a command makes as root must stay usable by the account that runs the server.

use std::io;
use std::path::Path;

pub(super) fn make_folder(folder: &Path) -> io::Result<()> {
    if !folder.is_dir() {
        std::fs::create_dir_all(folder)?;
        share_owner(folder, &folder.join(".."));
    }
    Ok(())
}

/// Gives `path` the owner of `model`, if this account may.
#[cfg(unix)]
pub(super) fn share_owner(path: &Path, model: &Path) {
    use std::os::unix::fs::{MetadataExt, chown};

    if let Ok(model) = model.metadata() {
        chown(path, Some(model.uid()), Some(model.gid())).ok();
    }
}

#[cfg(not(unix))]
pub(super) fn share_owner(_path: &Path, _model: &Path) {}
