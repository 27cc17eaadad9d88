//! The locks by which processes share a home. The system releases them when a process dies.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{DATA_FOLDER, StoreError};
use crate::disk::{describe_with_fix, lacks_descriptors, make_folder};

const EDIT_WAIT: Duration = Duration::from_secs(120);
const RETRY_PERIOD: Duration = Duration::from_millis(10);

/// Held by the one server of a home.
pub(super) fn lock_for_serving(home: &Path) -> Result<File, StoreError> {
    try_lock(home, ".", "server.lock")?.ok_or_else(|| {
        StoreError::Disk(format!(
            "another server is already running on the home {}; stop it, or name another with --home",
            std::path::absolute(home).as_deref().unwrap_or(home).display()
        ))
    })
}

/// Held while the project's files are changed, or read as a whole.
pub(super) fn lock_for_editing(home: &Path) -> Result<File, StoreError> {
    let deadline = Instant::now() + EDIT_WAIT;
    while Instant::now() < deadline {
        if let Some(lock) = try_lock(home, "config", "edit.lock")? {
            return Ok(lock);
        }
        std::thread::sleep(RETRY_PERIOD);
    }
    let busy = "another process is changing this home; try again when it has ended";
    Err(StoreError::Disk(busy.to_owned()))
}

/// `None` if another process holds it.
///
/// A lock on a folder leaves nothing behind, and works in a home that is read-only. Windows and
/// some network drives have none, and there a file stands in.
fn try_lock(home: &Path, folder: &str, stand_in: &str) -> Result<Option<File>, StoreError> {
    let on_file = |error| {
        // Other processes lock the folder, and would not see the stand-in.
        if lacks_descriptors(&error) {
            return Err(error);
        }
        make_folder(&home.join(DATA_FOLDER))?;
        take(File::create(home.join(DATA_FOLDER).join(stand_in))?)
    };
    let locked = File::open(home.join(folder))
        .and_then(take)
        .or_else(on_file);
    locked.map_err(|error| {
        let problem = describe_with_fix(&error, "keep it on a disk that has file locks");
        StoreError::Disk(format!("the home cannot be locked: {problem}"))
    })
}

fn take(file: File) -> io::Result<Option<File>> {
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}
