//! Writing files whole.
//!
//! What a command makes as root must stay usable by the account that runs the server, so new files
//! and folders take the owner of what they replace, or else of the folder that they are in.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secrecy {
    Public,
    /// Only the owner may read the file. Outside Unix, it takes the rights of its folder.
    Private,
}

/// Replaces a file, so that a reader or a crash finds the old content or the new, whole.
pub(crate) fn write_atomically(path: &Path, content: &[u8], secrecy: Secrecy) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    make_folder(folder)?;
    let draft = folder.join(format!(".{}.tmp", uuid::Uuid::new_v4()));
    let written = create(&draft, secrecy)
        .inspect(|_| share_owner(&draft, if path.exists() { path } else { folder }))
        .and_then(|mut file| file.write_all(content).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        fs::remove_file(&draft).ok();
    }
    written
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
fn create(draft: &Path, secrecy: Secrecy) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;

    let mode = match secrecy {
        Secrecy::Public => 0o644,
        Secrecy::Private => 0o600,
    };
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(draft)
}

#[cfg(not(unix))]
fn create(draft: &Path, _secrecy: Secrecy) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).open(draft)
}
