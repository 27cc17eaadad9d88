//! The folder that a File profile works in. `cap-std` keeps every path inside it.

use std::path::{Path, PathBuf};

use cap_std::ambient_authority;
use cap_std::fs::{Dir, OpenOptions};

use super::Operation;
use super::change_gate::{ChangeGate, ChangeLock};
use super::changes::Change;
use super::contents;
use super::error::FileError;
use super::identity::Identity;
use super::open_file::{OpenFile, OpenFlags};
use super::path::{destination_path, file_path, folder_path};
use super::watch::FolderWatch;

const MAX_OPEN_FILES: usize = 64;

pub(crate) struct Folder {
    base_path: PathBuf,
    default_file: String,
    change_lock: ChangeLock,
    /// By resolved path.
    open_files: foldhash::HashMap<PathBuf, OpenFile>,
    pub(super) watch: Option<FolderWatch>,
    /// For a test on a virtual clock.
    pub watches_by_listing: bool,
}

impl Folder {
    pub(crate) fn new(base_path: PathBuf, default_file: String) -> Self {
        Self {
            change_lock: ChangeLock::of(&base_path),
            base_path,
            default_file,
            open_files: foldhash::HashMap::default(),
            watch: None,
            watches_by_listing: false,
        }
    }

    /// The path that an operation acts on, when a profile has given `path`.
    pub(crate) fn path_or_default<'a>(&'a self, operation: Operation, path: &'a str) -> &'a str {
        let is_on_folder = matches!(
            operation,
            Operation::AsyncWatchDir | Operation::AsyncUnwatchDir | Operation::ListDir
        );
        if path.is_empty() && !is_on_folder {
            &self.default_file
        } else {
            path
        }
    }

    pub(crate) fn begin_request(&mut self) {
        (self.open_files.values_mut()).for_each(|file| file.is_new = false);
    }

    /// For a request that the profile could not end: closes the files that it opened.
    ///
    /// The profile may no longer know which of the others are open, so it may open them again.
    pub(crate) fn abort_request(&mut self) {
        self.open_files.retain(|_, file| !file.is_new);
        (self.open_files.values_mut()).for_each(|file| file.may_reopen = true);
    }

    #[cfg(any(test, fuzzing))]
    pub(crate) fn operate(
        &mut self,
        operation: Operation,
        path: &str,
        data: &[u8],
    ) -> Result<Vec<u8>, FileError> {
        self.operate_if(operation, path, data, &|| true)
    }

    /// Returns the data for `onFileOperations`. `may_change` is asked just before each change.
    pub(crate) fn operate_if(
        &mut self,
        operation: Operation,
        path: &str,
        data: &[u8],
        may_change: &dyn Fn() -> bool,
    ) -> Result<Vec<u8>, FileError> {
        let lock = self.change_lock.clone();
        let gate = &ChangeGate { lock, may_change };
        match operation {
            Operation::ReadFile => return self.opened(path, None)?.read_whole(),
            Operation::ReadLine => return self.opened(path, None)?.read_line(data),
            Operation::WriteFile => {
                let file = self.opened(path, Some(gate))?;
                return gate.change(|| file.write_whole(data));
            }
            Operation::WriteLine => {
                let file = self.opened(path, Some(gate))?;
                return gate.change(|| file.write_line(data));
            }
            Operation::ListDir => {
                let (folder, base) = (folder_path(path)?, self.base()?);
                return Ok(contents::list(&base, &existing_folder(&base, &folder)?)?);
            }
            Operation::OpenFile => self.open(path, OpenFlags::parse(data)?, gate),
            Operation::CloseFile => {
                let closed = self.open_files.remove(&self.key(path)?);
                closed.map(drop).ok_or(FileError::AlreadyClosed)
            }
            Operation::CreateFile => self
                .locate(path)
                .and_then(|(base, path)| create(&base, &path, gate)),
            Operation::DeleteFile => {
                let (base, path) = self.locate_closed(path)?;
                gate.change(|| Ok(base.remove_file(path)?))
            }
            Operation::MoveFile => self.rename(path, data, gate),
            Operation::AsyncWatchDir => self.watch(folder_path(path)?),
            Operation::AsyncUnwatchDir => {
                let folder = folder_path(path)?;
                let ended = self
                    .watch
                    .take_if(|watch| path.is_empty() || watch.folder == folder);
                ended.map(drop).ok_or(FileError::NotWatched)
            }
        }
        .map(|()| Vec::new())
    }

    /// The oldest change in the watched folder that has settled.
    pub(crate) fn next_change(&mut self) -> Option<Change> {
        let watch = self.watch.as_mut()?;
        if let change @ Some(_) = watch.next_change() {
            return change;
        }
        let (folder, was_gone) = (watch.folder.clone(), watch.is_gone);
        if self.is_watching(&folder) {
            return None;
        }
        // It was deleted or replaced. Its successor needs a new watch, and anything may be in it.
        let is_gone = self.watch(folder.clone()).is_err();
        self.watch.as_mut()?.is_gone = is_gone;
        (!is_gone || !was_gone).then(|| Change::unknown(&folder))
    }

    fn is_watching(&self, folder: &Path) -> bool {
        let on_disk = self
            .base()
            .and_then(|base| Ok(base.metadata(Path::new(".").join(folder))?));
        let identity = on_disk.ok().map(|metadata| Identity::of(&metadata));
        self.watch.as_ref().is_some_and(|watch| {
            watch.folder == folder && !watch.is_lost() && watch.identity == identity
        })
    }

    fn open(&mut self, path: &str, flags: OpenFlags, gate: &ChangeGate) -> Result<(), FileError> {
        self.require_closed(path)?;
        if self.open_files.len() >= MAX_OPEN_FILES {
            return Err(FileError::TooManyOpen);
        }
        let (base, path) = self.locate(path)?;
        if flags.creates && !base.try_exists(&path)? {
            if let Some(watch) = &self.watch {
                watch.ignore_creation(&path);
            }
            create(&base, &path, gate).or_else(|error| match error {
                FileError::AlreadyExists => Ok(()),
                other => Err(other),
            })?;
        }
        let file = OpenFile::open(&base, &path, flags).inspect_err(|error| {
            if let (FileError::AccessDenied, Some(watch)) = (error, &self.watch) {
                watch.note_access_denied(&path);
            }
        })?;
        if flags.truncates {
            gate.change(|| file.truncate())?;
        }
        self.open_files.insert(resolve(&base, path), file);
        Ok(())
    }

    fn rename(
        &mut self,
        source: &str,
        destination: &[u8],
        gate: &ChangeGate,
    ) -> Result<(), FileError> {
        let (base, source) = self.locate_closed(source)?;
        // Profiles make these bytes with `charCodeAt`, or encode them as UTF-8.
        let latin = || destination.iter().copied().map(char::from).collect();
        let destination = String::from_utf8(destination.to_vec()).unwrap_or_else(|_| latin());
        let destination = destination_path(&destination, &source)?;
        existing_folder(&base, destination.parent().unwrap_or(&destination))?;
        if base.symlink_metadata(&destination).is_ok() {
            return Err(FileError::AlreadyExists);
        }
        gate.change(|| Ok(base.rename(source, &base, destination)?))
    }

    fn watch(&mut self, folder: PathBuf) -> Result<(), FileError> {
        if self.is_watching(&folder) {
            return Ok(());
        }
        let base = self.base()?;
        let inside = existing_folder(&base, &folder)?;
        let identity = Identity::of(&base.metadata(Path::new(".").join(&inside))?);
        let on_disk = self.base_path.join(inside).canonicalize()?;
        let start = if self.watches_by_listing {
            FolderWatch::by_listing
        } else {
            FolderWatch::start
        };
        self.watch.insert(start(folder, on_disk)?).identity = Some(identity);
        Ok(())
    }

    /// `for_writing` is given if a missing file may be created.
    fn opened(
        &mut self,
        path: &str,
        for_writing: Option<&ChangeGate>,
    ) -> Result<&mut OpenFile, FileError> {
        let (key, base) = (self.key(path)?, self.base()?);
        let file = self.open_files.get_mut(&key).ok_or(FileError::NotOpen)?;
        if let Some(gate) = for_writing
            && file.creates()
            && !base.try_exists(&key)?
        {
            create(&base, &key, gate)?;
        }
        file.renew(&base, &key)?;
        Ok(file)
    }

    fn require_closed(&mut self, path: &str) -> Result<(), FileError> {
        let key = self.key(path)?;
        if self
            .open_files
            .get(&key)
            .is_some_and(|open| !open.may_reopen)
        {
            return Err(FileError::AlreadyOpen);
        }
        self.open_files.remove(&key);
        Ok(())
    }

    fn key(&self, path: &str) -> Result<PathBuf, FileError> {
        let path = self.file_path(path)?;
        if self.open_files.contains_key(&path) {
            return Ok(path);
        }
        Ok(resolve(&self.base()?, path))
    }

    fn file_path(&self, text: &str) -> Result<PathBuf, FileError> {
        file_path(text, |path| {
            let is_on_disk = |base: Dir| base.symlink_metadata(path).is_ok();
            self.open_files.contains_key(path) || self.base().is_ok_and(is_on_disk)
        })
    }

    /// Opened each time, so that a share which was mounted again is found.
    fn base(&self) -> Result<Dir, FileError> {
        Dir::open_ambient_dir(&self.base_path, ambient_authority()).map_err(missing_folder)
    }

    /// Checks a file's path, and that its folder exists.
    fn locate(&self, path: &str) -> Result<(Dir, PathBuf), FileError> {
        let (path, base) = (self.file_path(path)?, self.base()?);
        existing_folder(&base, path.parent().unwrap_or(&path))?;
        Ok((base, path))
    }

    /// As [`Folder::locate`], for a file that must exist and must not be open.
    fn locate_closed(&mut self, path: &str) -> Result<(Dir, PathBuf), FileError> {
        self.require_closed(path)?;
        let (base, path) = self.locate(path)?;
        if base.metadata(&path)?.is_dir() {
            return Err(FileError::InvalidFile);
        }
        Ok((base, path))
    }
}

fn resolve(base: &Dir, path: PathBuf) -> PathBuf {
    base.canonicalize(&path).unwrap_or(path)
}

fn existing_folder(base: &Dir, folder: &Path) -> Result<PathBuf, FileError> {
    let folder = Path::new(".").join(folder);
    base.open_dir(&folder).map_err(missing_folder)?;
    Ok(resolve(base, folder))
}

fn missing_folder(error: std::io::Error) -> FileError {
    match FileError::from(error) {
        FileError::FileNotFound => FileError::NoDirectory,
        other => other,
    }
}

fn create(base: &Dir, path: &Path, gate: &ChangeGate) -> Result<(), FileError> {
    gate.change(|| {
        base.open_with(path, OpenOptions::new().write(true).create_new(true))?;
        Ok(())
    })
}
