//! Reading and writing the files that hold keys, certificates and password hashes.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Room for a long revocation list.
const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secrecy {
    Public,
    /// Only the owner may read the file. Outside Unix, it takes the rights of its folder.
    Private,
}

/// Replaces a file, so that a reader or a crash finds the old content or the new, whole.
pub(crate) fn write_atomically(path: &Path, content: &[u8], secrecy: Secrecy) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let draft = folder.join(format!(".{}.tmp", uuid::Uuid::new_v4()));
    let written = create(&draft, path, secrecy)
        .and_then(|mut file| file.write_all(content).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        fs::remove_file(&draft).ok();
    }
    written
}

#[cfg(unix)]
fn create(draft: &Path, replaced: &Path, secrecy: Secrecy) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};

    let mode = if secrecy == Secrecy::Private {
        0o600
    } else {
        0o644
    };
    let file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(draft)?;
    // An edit made as root must stay readable by the account that runs the server.
    if let Ok(model) = replaced
        .metadata()
        .or_else(|_| draft.with_file_name(".").metadata())
    {
        fchown(&file, Some(model.uid()), Some(model.gid())).ok();
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create(draft: &Path, _replaced: &Path, _secrecy: Secrecy) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).open(draft)
}

pub(super) fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    File::open(path)?
        .take(MAX_FILE_BYTES)
        .read_to_end(&mut content)?;
    Ok(content)
}

/// The files in a folder and in its subfolders, such as `certs` and `crl`, sorted.
/// Leaves out hidden files and READMEs.
pub(crate) fn files_under(folder: &Path) -> Vec<PathBuf> {
    let is_content = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_uppercase();
        !name.starts_with('.') && !name.starts_with("README")
    };
    let entries = |folder: &Path| {
        let all = fs::read_dir(folder).into_iter().flatten().flatten();
        all.filter(is_content).map(|entry| entry.path())
    };
    let nested = entries(folder).flat_map(|path| entries(&path));
    let mut files: Vec<_> = entries(folder)
        .chain(nested)
        .filter(|path| path.is_file())
        .collect();
    files.sort();
    files
}

/// Tells, without reading a file, whether it has changed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp {
    modified: Option<SystemTime>,
    len: u64,
    /// Also moves when a file's rights are mended, or it is replaced with its date kept.
    changed: Option<(i64, i64)>,
}

impl Stamp {
    /// `None` for a file that is missing or empty.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(|metadata| metadata.len() > 0)?;
        Some(Self {
            modified: metadata.modified().ok(),
            len: metadata.len(),
            changed: change_time(&metadata),
        })
    }
}

#[cfg(unix)]
fn change_time(metadata: &fs::Metadata) -> Option<(i64, i64)> {
    use std::os::unix::fs::MetadataExt;

    Some((metadata.ctime(), metadata.ctime_nsec()))
}

#[cfg(not(unix))]
fn change_time(_metadata: &fs::Metadata) -> Option<(i64, i64)> {
    None
}
