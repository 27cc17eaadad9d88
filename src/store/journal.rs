//! Changes several files so that a crash or a full disk leaves all as they were, or all changed.
//!
//! Each new content is first written beside its file. A journal that lists them is the point of
//! no return: from then on only renames are left, and whoever finds the journal completes them.
//! The caller holds the lock for editing.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::StoreError;
use crate::disk::{FileAccess, lacks_descriptors, share_owner, write_atomically};
use crate::project::{CHANNELS_FOLDER, Files, PROFILES_FOLDER};

const JOURNAL: &str = "data/journal.json";
const STAGED_SUFFIX: &str = ".staged";

pub(super) struct FileChange {
    pub file: Arc<str>,
    /// `None` removes the file.
    pub content: Option<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct JournalStep {
    file: String,
    removes: bool,
    /// The digest of the content that is replaced. `None` for a new file.
    replaces: Option<String>,
}

/// `loaded` is what the files must still hold.
pub(super) fn commit(
    home: &Path,
    changes: &[FileChange],
    loaded: &Files,
) -> Result<(), StoreError> {
    complete(home, &begin(home, changes, loaded)?)
}

/// Does all that can fail for lack of room, and undoes it if it does.
pub(super) fn begin(
    home: &Path,
    changes: &[FileChange],
    loaded: &Files,
) -> Result<Vec<JournalStep>, StoreError> {
    let step = |change: &FileChange| JournalStep {
        file: change.file.to_string(),
        removes: change.content.is_none(),
        replaces: loaded
            .get(&change.file)
            .and_then(|old| old.bytes().as_deref().ok().map(digest)),
    };
    let steps: Vec<_> = changes.iter().map(step).collect();
    if let Err(error) = prepare(home, changes, &steps) {
        fs::remove_file(home.join(JOURNAL)).ok();
        for step in &steps {
            fs::remove_file(staged(home, &step.file)).ok();
        }
        return Err(error);
    }
    Ok(steps)
}

/// Completes an edit that was cut short after its journal was written.
pub(super) fn recover(home: &Path) -> Result<(), StoreError> {
    let journal = match fs::read(home.join(JOURNAL)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        read => read.map_err(|error| StoreError::unreadable(JOURNAL, &error))?,
    };
    let listed: Vec<JournalStep> = serde_json::from_slice(&journal).map_err(|error| {
        StoreError::Disk(format!(
            "{JOURNAL} cannot be read: {error}; check the project's files, then delete it"
        ))
    })?;
    let mut steps = Vec::new();
    for step in listed {
        if step.is_in_project() && step.is_still_due(home)? {
            steps.push(step);
        }
    }
    tracing::warn!("an edit was interrupted, and is completed now");
    complete(home, &steps)
}

/// Removes what an edit has left that was cut short before its journal was written.
pub(super) fn remove_staged_files(home: &Path) {
    let folders = ["config", CHANNELS_FOLDER, PROFILES_FOLDER];
    let listings = folders
        .iter()
        .filter_map(|folder| fs::read_dir(home.join(folder)).ok());
    for entry in listings.flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        if name.starts_with('.') && name.ends_with(STAGED_SUFFIX) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

fn prepare(home: &Path, changes: &[FileChange], steps: &[JournalStep]) -> Result<(), StoreError> {
    for FileChange { file, content } in changes {
        if let Some(content) = content {
            stage(home, file, content).map_err(|error| StoreError::unwritable(file, &error))?;
        }
    }
    // As late as can be, since an editor takes no lock.
    for step in steps {
        if !step.finds_what_it_replaces(home)? {
            return Err(StoreError::ChangedOnDisk(step.file.as_str().into()));
        }
    }
    // One rename is whole by itself.
    if steps.len() > 1 {
        write_journal(home, steps).map_err(|error| StoreError::unwritable(JOURNAL, &error))?;
    }
    Ok(())
}

fn stage(home: &Path, file: &str, content: &[u8]) -> io::Result<()> {
    let (target, staged) = (target(home, file), staged(home, file));
    // A channel's `input` may hold a device's password, for which its file was made private.
    let Ok(old) = target.metadata() else {
        return write_atomically(&staged, content, FileAccess::Public);
    };
    write_atomically(&staged, content, FileAccess::Private)?;
    share_owner(&staged, &target);
    fs::set_permissions(&staged, old.permissions()).ok();
    Ok(())
}

fn write_journal(home: &Path, steps: &[JournalStep]) -> io::Result<()> {
    sync_folders(steps.iter().map(|step| target(home, &step.file)));
    write_atomically(
        &home.join(JOURNAL),
        &serde_json::to_vec(steps)?,
        FileAccess::Public,
    )?;
    sync_folders([home.join(JOURNAL)].into_iter());
    Ok(())
}

fn complete(home: &Path, steps: &[JournalStep]) -> Result<(), StoreError> {
    steps.iter().try_for_each(|step| step.take(home))?;
    sync_folders(steps.iter().map(|step| target(home, &step.file)));
    if fs::remove_file(home.join(JOURNAL)).is_ok() {
        sync_folders([home.join(JOURNAL)].into_iter());
    }
    Ok(())
}

impl JournalStep {
    pub(super) fn take(&self, home: &Path) -> Result<(), StoreError> {
        let done = if self.removes {
            fs::remove_file(home.join(&self.file))
        } else {
            fs::rename(staged(home, &self.file), target(home, &self.file))
        };
        done.map_err(|error| StoreError::unwritable(&self.file, &error))
    }

    fn is_in_project(&self) -> bool {
        let mut parts = Path::new(&self.file).components();
        parts.all(|part| matches!(part, Component::Normal(_)))
    }

    fn finds_what_it_replaces(&self, home: &Path) -> Result<bool, StoreError> {
        match fs::read(home.join(&self.file)) {
            Err(error) if lacks_descriptors(&error) => {
                Err(StoreError::unreadable(&self.file, &error))
            }
            read => Ok(read.ok().map(|bytes| digest(&bytes)) == self.replaces),
        }
    }

    /// A file that was edited by hand since the crash wins, and ours is kept beside it.
    fn is_still_due(&self, home: &Path) -> Result<bool, StoreError> {
        let (file, staged) = (&self.file, staged(home, &self.file));
        let is_left = if self.removes {
            home.join(file).exists()
        } else {
            staged.exists()
        };
        if is_left && !self.finds_what_it_replaces(home)? {
            let ours = fs::rename(staged, home.join(format!("{file}.unapplied")));
            let ours = ours.map(|()| format!("; the edit's version is in {file}.unapplied"));
            tracing::warn!(
                "{file} was changed after an edit was interrupted, and keeps that change{}",
                ours.unwrap_or_default()
            );
            return Ok(false);
        }
        Ok(is_left)
    }
}

/// A link stays a link: the file that it leads to is replaced.
fn target(home: &Path, file: &str) -> PathBuf {
    let path = home.join(file);
    path.canonicalize().unwrap_or(path)
}

fn staged(home: &Path, file: &str) -> PathBuf {
    let name = &digest(file.as_bytes())[..32];
    target(home, file).with_file_name(format!(".{name}{STAGED_SUFFIX}"))
}

/// Makes the names of these files outlast a power cut, where the system can sync a folder.
fn sync_folders(files: impl Iterator<Item = PathBuf>) {
    let folders = files.filter_map(|file| file.parent().map(Path::to_owned));
    for folder in folders.collect::<std::collections::BTreeSet<_>>() {
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
    }
}

fn digest(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}
