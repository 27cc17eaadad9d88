//! A watch on one folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use parking_lot::Mutex;

use super::changes::{Change, ChangeQueue, LONGEST_HOLD};
use super::error::FileError;
use super::identity::Identity;
use super::listing::Listing;

const MAX_SKIPPED_PATHS: usize = 1_000;

pub(super) struct FolderWatch {
    /// As the profile named it.
    pub folder: PathBuf,
    pub identity: Option<Identity>,
    /// The profile has been told that the folder is not there.
    pub is_gone: bool,
    queue: Arc<Mutex<ChangeQueue>>,
    source: Source,
    on_disk: PathBuf,
    /// For the next change's [`Change::skipped`].
    skipped: Vec<String>,
}

enum Source {
    System { _watcher: RecommendedWatcher },
    Listing(Listing),
}

impl FolderWatch {
    pub(super) fn start(folder: PathBuf, on_disk: PathBuf) -> Result<Self, FileError> {
        let queue = Arc::<Mutex<ChangeQueue>>::default();
        let (filled, named, watched) = (queue.clone(), folder.clone(), on_disk.clone());
        let note = move |event| filled.lock().note(event, &named, &watched);
        let mut watcher = notify::recommended_watcher(note).map_err(watch_error)?;
        watcher
            .watch(&on_disk, RecursiveMode::NonRecursive)
            .map_err(watch_error)?;
        Ok(Self {
            folder,
            identity: None,
            is_gone: false,
            queue,
            source: Source::System { _watcher: watcher },
            on_disk,
            skipped: Vec::new(),
        })
    }

    /// Sees each change as soon as it is made, but reads the whole folder to do so.
    pub(super) fn by_listing(folder: PathBuf, on_disk: PathBuf) -> Result<Self, FileError> {
        Ok(Self {
            folder,
            identity: None,
            is_gone: false,
            queue: Arc::default(),
            source: Source::Listing(Listing::new(on_disk.clone())),
            on_disk,
            skipped: Vec::new(),
        })
    }

    /// Skips a change of a file that has gone meanwhile: a profile that opened it might create it.
    pub(super) fn next_change(&mut self) -> Option<Change> {
        loop {
            let mut change = self.next_settled()?;
            if !self.is_outdated(&change) {
                change.skipped = std::mem::take(&mut self.skipped);
                return Some(change);
            }
            if self.skipped.len() < MAX_SKIPPED_PATHS && self.skipped.last() != Some(&change.path) {
                self.skipped.push(change.path);
            }
        }
    }

    fn is_outdated(&self, change: &Change) -> bool {
        let is_missing = || {
            let found = self.on_disk.join(&change.name).symlink_metadata();
            found.is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound)
        };
        matches!(change.kind, "Created" | "Modified" | "RenamedTo") && is_missing()
    }

    fn next_settled(&mut self) -> Option<Change> {
        let (mut queue, now) = (self.queue.lock(), Instant::now());
        let Source::Listing(listing) = &mut self.source else {
            return queue.take_settled(now);
        };
        for (kind, name) in listing.changes() {
            queue.add(Change::new(kind, &self.folder.join(name)), now);
        }
        queue.take_settled(now + LONGEST_HOLD)
    }

    pub(super) fn is_lost(&self) -> bool {
        self.queue.lock().is_lost
    }

    pub(super) fn note_access_denied(&self, path: &Path) {
        if path.parent() == Some(&self.folder) {
            self.queue.lock().denied = path.file_name().map(Into::into);
        }
    }

    /// Opening may create a file, and an open is no change.
    pub(super) fn ignore_creation(&self, path: &Path) {
        if path.parent() == Some(&self.folder) {
            self.queue.lock().ignore_once(Change::new("Created", path));
        }
    }
}

fn watch_error(error: notify::Error) -> FileError {
    match error.kind {
        notify::ErrorKind::Io(error) => error.into(),
        notify::ErrorKind::PathNotFound => FileError::NoDirectory,
        notify::ErrorKind::MaxFilesWatch => FileError::TooManyOpen,
        _ => FileError::Generic,
    }
}
