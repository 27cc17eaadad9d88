//! The last check before something on the disk is changed.
//!
//! A call into a network share can hang for long, and cannot be cancelled. When it returns, its
//! write may have been answered Bad, and a newer one made by the restarted device.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::error::FileError;

/// One for each base folder. A change that hangs holds it, so that no later change can overtake.
#[derive(Clone)]
pub(super) struct ChangeLock(Arc<Mutex<()>>);

pub(super) struct ChangeGate<'a> {
    pub lock: ChangeLock,
    pub may_change: &'a dyn Fn() -> bool,
}

impl ChangeLock {
    pub(super) fn of(base_path: &Path) -> Self {
        static LOCKS: Mutex<Vec<(PathBuf, Weak<Mutex<()>>)>> = Mutex::new(Vec::new());
        let mut locks = LOCKS.lock();
        locks.retain(|(_, lock)| lock.strong_count() > 0);
        let mut in_use = locks.iter().filter(|(path, _)| path == base_path);
        let in_use = in_use.find_map(|(_, lock)| lock.upgrade());
        Self(in_use.unwrap_or_else(|| {
            let lock = Arc::default();
            locks.push((base_path.to_owned(), Arc::downgrade(&lock)));
            lock
        }))
    }
}

impl ChangeGate<'_> {
    pub(super) fn change<T>(
        &self,
        change: impl FnOnce() -> Result<T, FileError>,
    ) -> Result<T, FileError> {
        let _in_order = self.lock.0.lock();
        if (self.may_change)() {
            change()
        } else {
            Err(FileError::Generic)
        }
    }
}
