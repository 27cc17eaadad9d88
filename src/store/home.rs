//! The files of one home, and the last valid project that they held.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::locks::{lock_for_editing, lock_for_serving};
use super::{Draft, OWN_FOLDERS, Snapshot, StoreError, journal};
use crate::disk::remove_abandoned_under;
use crate::project::{Files, Project, SERVER_FILE};

/// Changed files must rest this long. An editor may save by emptying a file, or moving it away.
const SETTLE_TIME: Duration = Duration::from_millis(200);
/// Files that never rest are loaded all the same.
const MAX_SETTLINGS: usize = 3;

/// Every method but [`Store::current`] blocks on the disk.
pub(crate) struct Store {
    home: PathBuf,
    current: Mutex<Arc<Snapshot>>,
    /// What the disk held when last looked at, errors and all. Locked for the whole of an edit.
    seen: Mutex<Files>,
    /// The lock of the home's one server, if this is it.
    serving: Option<File>,
}

impl Store {
    /// Opens a home that may be being served by another process.
    pub(crate) fn open(home: &Path) -> Result<Self, StoreError> {
        let files = Self::read_whole(home)?;
        let snapshot = load(home, files.clone(), None)?;
        Ok(Self {
            home: home.to_owned(),
            current: Mutex::new(snapshot),
            seen: Mutex::new(files),
            serving: None,
        })
    }

    /// Opens a home as its one server.
    pub(crate) fn open_to_serve(home: &Path) -> Result<Self, StoreError> {
        let serving = is_home(home).then(|| lock_for_serving(home)).transpose()?;
        Ok(Self {
            serving,
            ..Self::open(home)?
        })
    }

    /// The files of a home, with no edit half made.
    pub(crate) fn read_whole(home: &Path) -> Result<Files, StoreError> {
        let lock = is_home(home).then(|| lock_for_editing(home)).transpose()?;
        if lock.is_some() {
            journal::recover(home)?;
            journal::remove_staged_files(home);
            remove_temporary_files(home);
        }
        Ok(Files::read(home, &[]))
    }

    pub(crate) fn current(&self) -> Arc<Snapshot> {
        self.current.lock().clone()
    }

    /// Makes an edit, wholly or not at all. It is on disk when this returns.
    pub(crate) fn edit<T, E: From<StoreError>>(
        &self,
        edit: impl FnOnce(&mut Draft) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut seen = self.seen.lock();
        let _lock = lock_for_editing(&self.home)?;
        self.load_changes(&mut seen)?;
        let base = self.current();
        let (result, changes, next) = self.prepare_edit(Draft::new(&base, false), edit)?;
        journal::commit(&self.home, &changes, &base.files)?;
        // Files that still have errors are then tried again: this edit may have fixed them.
        *seen = next.files.clone();
        *self.current.lock() = next;
        Ok(result)
    }

    /// Does all that [`Store::edit`] does, but changes nothing.
    pub(crate) fn dry_run<T, E: From<StoreError>>(
        &self,
        edit: impl FnOnce(&mut Draft) -> Result<T, E>,
    ) -> Result<T, E> {
        Ok(self
            .prepare_edit(Draft::new(&self.current(), true), edit)?
            .0)
    }

    /// Loads what was saved by hand or by another process. Errors are logged, once.
    pub(super) fn reload(&self) -> Result<(), StoreError> {
        let mut seen = self.seen.lock();
        let found = self.read_files(&seen);
        if found == *seen {
            *seen = found;
            return Ok(());
        }
        let _lock = lock_for_editing(&self.home)?;
        self.load_changes(&mut seen)
    }

    fn prepare_edit<T, E: From<StoreError>>(
        &self,
        mut draft: Draft,
        edit: impl FnOnce(&mut Draft) -> Result<T, E>,
    ) -> Result<(T, Vec<journal::FileChange>, Arc<Snapshot>), E> {
        let (base, result) = (draft.base, edit(&mut draft)?);
        let changes = draft.into_changes()?;
        let mut files = base.files.clone();
        for change in &changes {
            files.put(&change.file, change.content.clone());
        }
        Ok((result, changes, self.load_next(files, base)?))
    }

    fn load_changes(&self, seen: &mut Files) -> Result<(), StoreError> {
        journal::recover(&self.home)?;
        let mut found = self.read_files(seen);
        if found == *seen {
            return Ok(());
        }
        for _ in 0..MAX_SETTLINGS {
            std::thread::sleep(SETTLE_TIME);
            let again = self.read_files(&found);
            if std::mem::replace(&mut found, again) == found {
                break;
            }
        }
        *seen = found.clone();
        let before = self.current();
        if found == before.files {
            tracing::info!("the files match the running project again");
            return Ok(());
        }
        match self.load_next(found, &before) {
            Ok(next) => {
                tracing::info!("loaded the changed files");
                *self.current.lock() = next;
            }
            Err(error) => error.to_string().lines().for_each(|error| {
                tracing::error!("{error}. Until then the project stays as it was");
            }),
        }
        Ok(())
    }

    /// A server holds the old tags and the new ones together for a moment.
    fn load_next(&self, files: Files, before: &Snapshot) -> Result<Arc<Snapshot>, StoreError> {
        let next = load(&self.home, files, Some(before))?;
        if self.serving.is_some() {
            let fits = next.project.check_room_beside(&before.project, &next.files);
            fits.map_err(StoreError::TooLarge)?;
        }
        Ok(next)
    }

    fn read_files(&self, earlier: &Files) -> Files {
        Files::read(&self.home, &[&self.current().files, earlier])
    }
}

fn load(home: &Path, files: Files, before: Option<&Snapshot>) -> Result<Arc<Snapshot>, StoreError> {
    match Project::from_files(home, &files) {
        (project, errors) if errors.is_empty() => {
            Ok(Arc::new(Snapshot::new(project, files, before)))
        }
        (_, errors) => Err(StoreError::Config(errors)),
    }
}

/// Those that a killed process has left. A device's own folder is not looked into.
fn remove_temporary_files(home: &Path) {
    for folder in OWN_FOLDERS {
        remove_abandoned_under(&home.join(folder));
    }
}

/// Nothing is made in a folder that is no home.
fn is_home(home: &Path) -> bool {
    home.join(SERVER_FILE).exists()
}
