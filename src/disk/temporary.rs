//! The file that new content is written to before it gets its name, and those that a kill leaves.
//!
//! The writer holds a lock on it, which the system releases when the process dies.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use uuid::Uuid;

const PREFIX: &str = ".tagwright-";
const SUFFIX: &str = ".tmp";
const MAX_DEPTH: usize = 8;
/// Where the lock proves nothing, a file this old has no writer.
const ABANDONED_AFTER: Duration = Duration::from_secs(60);

pub(super) fn temporary_path(folder: &Path) -> PathBuf {
    folder.join(format!("{PREFIX}{}{SUFFIX}", Uuid::new_v4()))
}

/// For a folder that other programs write to as well.
pub(crate) fn remove_abandoned_in(folder: &Path) {
    remove_abandoned(folder, &[PREFIX], 0);
}

/// For a folder of the home, with those below it. Earlier releases named their files `.UUID.tmp`.
pub(crate) fn remove_abandoned_under(folder: &Path) {
    remove_abandoned(folder, &[PREFIX, "."], MAX_DEPTH);
}

fn remove_abandoned(folder: &Path, prefixes: &[&str], depth: usize) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (name, Ok(file_type)) = (entry.file_name(), entry.file_type()) else {
            continue;
        };
        let has_prefix = |prefix: &&str| {
            let id = name
                .to_str()
                .and_then(|name| name.strip_prefix(prefix)?.strip_suffix(SUFFIX));
            id.is_some_and(|id| Uuid::parse_str(id).is_ok())
        };
        if file_type.is_dir() && depth > 0 {
            remove_abandoned(&entry.path(), prefixes, depth - 1);
        } else if file_type.is_file() && prefixes.iter().any(has_prefix) {
            remove_if_abandoned(&entry.path());
        }
    }
}

/// The lock is held until the file has gone, so that a writer that comes late sees one or the other.
fn remove_if_abandoned(path: &Path) {
    let age = || path.metadata().ok()?.modified().ok()?.elapsed().ok();
    let file = File::open(path);
    let is_abandoned = match file.as_ref().map(File::try_lock) {
        Ok(Ok(())) => true,
        Ok(Err(TryLockError::WouldBlock)) => false,
        _ => age().is_some_and(|age| age > ABANDONED_AFTER),
    };
    if is_abandoned {
        fs::remove_file(path).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_files_that_nobody_writes_are_removed() {
        let home = tempfile::tempdir().unwrap();
        let below = home.path().join("a/b");
        fs::create_dir_all(&below).unwrap();
        let unprefixed = below.join(format!(".{}.tmp", Uuid::new_v4()));
        let [left, busy] = [(); 2].map(|()| temporary_path(&below));
        let files = [left, busy, unprefixed, below.join(".notes.tmp")];
        files.iter().for_each(|file| fs::write(file, "x").unwrap());
        let writer = File::open(&files[1]).unwrap();
        writer.lock().unwrap();

        remove_abandoned_in(&below);
        assert_eq!(
            files.each_ref().map(|file| file.exists()),
            [false, true, true, true]
        );
        remove_abandoned_under(home.path());
        assert_eq!(
            files.each_ref().map(|file| file.exists()),
            [false, true, false, true]
        );
    }
}
