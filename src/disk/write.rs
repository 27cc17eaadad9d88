//! Writing files whole.
//!
//! What a command makes as root must stay usable by the account that runs the server, so new files
//! and folders take the owner of what they replace, or else of the folder that they are in.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::temporary::temporary_path;

const MAX_TRIES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileAccess {
    Public,
    /// Only the owner may read the file. Outside Unix, it takes the rights of its folder.
    Private,
}

/// Replaces a file, so that a reader or a crash finds the old content or the new, whole.
pub(crate) fn write_atomically(path: &Path, content: &[u8], secrecy: FileAccess) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    make_folder(folder)?;
    let (draft, mut file) = create_locked(folder, secrecy)?;
    share_owner(&draft, if path.exists() { path } else { folder });
    let written = (file.write_all(content).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        fs::remove_file(&draft).ok();
    }
    written
}

/// Another process may take the file for an abandoned one in the moment before it is locked.
fn create_locked(folder: &Path, secrecy: FileAccess) -> io::Result<(PathBuf, File)> {
    for _ in 0..MAX_TRIES {
        let draft = temporary_path(folder);
        let file = create(&draft, secrecy)?;
        if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) && draft.exists() {
            return Ok((draft, file));
        }
    }
    Err(io::Error::other(
        "another process keeps removing the new file",
    ))
}

/// Also makes the folders above it.
pub(crate) fn make_folder(folder: &Path) -> io::Result<()> {
    let is_missing = |above: &&Path| !above.as_os_str().is_empty() && !above.is_dir();
    let missing: Vec<_> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder)?;
    for made in missing.into_iter().rev() {
        share_owner(made, &made.join(".."));
    }
    Ok(())
}

/// Gives `path` the owner of `model`, if this account may.
#[cfg(unix)]
pub(crate) fn share_owner(path: &Path, model: &Path) {
    use std::os::unix::fs::{MetadataExt, lchown};

    if let Ok(model) = model.metadata() {
        lchown(path, Some(model.uid()), Some(model.gid())).ok();
    }
}

#[cfg(not(unix))]
pub(crate) fn share_owner(_path: &Path, _model: &Path) {}

#[cfg(unix)]
fn create(draft: &Path, secrecy: FileAccess) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;

    let mode = match secrecy {
        FileAccess::Public => 0o644,
        FileAccess::Private => 0o600,
    };
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(draft)
}

#[cfg(not(unix))]
fn create(draft: &Path, _secrecy: FileAccess) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).open(draft)
}
