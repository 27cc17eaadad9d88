//! Reading the files that hold keys, certificates and password hashes.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

/// Room for a long revocation list.
const MAX_FILE_BYTES: u64 = 16 << 20;

pub(super) fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    File::open(path)?
        .take(MAX_FILE_BYTES)
        .read_to_end(&mut content)?;
    Ok(content)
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
