//! Telling, without reading a file, whether it has changed.

use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// The file that was modified earlier is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileStamp {
    modified: SystemTime,
    len: u64,
    /// Also differs after a change of rights, and after a save that restores the time, as `cp -p`
    /// and `rsync` make.
    identity: (u64, i64, i64),
}

impl FileStamp {
    /// `None` for a file that is missing.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self {
            modified: metadata.modified().ok()?,
            len: metadata.len(),
            identity: identity(&metadata),
        })
    }

    pub(crate) fn has_content(&self) -> bool {
        self.len > 0
    }

    /// False while the file is so fresh that a second save could get the same time.
    pub(crate) fn has_settled(&self) -> bool {
        let since_epoch = self.modified.duration_since(SystemTime::UNIX_EPOCH);
        let is_coarse = since_epoch.is_ok_and(|time| time.subsec_nanos() == 0);
        let clock_step = Duration::from_millis(if is_coarse { 2_000 } else { 50 });
        let age = self.modified.elapsed();
        age.unwrap_or_else(|ahead| ahead.duration()) > clock_step
    }
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> (u64, i64, i64) {
    use std::os::unix::fs::MetadataExt;

    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn identity(_metadata: &Metadata) -> (u64, i64, i64) {
    (0, 0, 0)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::disk::{FileAccess, write_atomically};

    #[test]
    fn a_replacement_of_the_same_length_and_time_is_a_change() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        assert_eq!(FileStamp::of(&path), None);
        let save = |content: &[u8]| {
            write_atomically(&path, content, FileAccess::Public).unwrap();
            let file = std::fs::File::open(&path).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
            FileStamp::of(&path).unwrap()
        };
        let (first, second) = (save(b"one"), save(b"two"));
        assert_ne!(first, second);
        assert_eq!(FileStamp::of(&path), Some(second));
        assert!(second.has_settled());
    }
}
