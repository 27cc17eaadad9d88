//! A file that a profile has opened.

use std::fs::{File, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use cap_std::fs::{Dir, OpenOptions};

use super::error::FileError;
use super::identity::Identity;

const MAX_FILE_BYTES: u64 = 16 << 20;

/// The four bytes of `OpenFile`.
#[derive(Clone, Copy)]
pub(super) struct OpenFlags {
    reads: bool,
    writes: bool,
    is_text: bool,
    shares_read: bool,
    shares_write: bool,
    pub creates: bool,
    pub truncates: bool,
}

impl OpenFlags {
    pub(super) fn parse(data: &[u8]) -> Result<Self, FileError> {
        let [mode @ 0..=2, text @ 0..=1, sharing @ 0..=3, create @ 0..=2] = *data else {
            return Err(FileError::OpenFlags);
        };
        Ok(Self {
            reads: mode != 1,
            writes: mode != 0,
            is_text: text == 1,
            shares_read: matches!(sharing, 1 | 3),
            shares_write: matches!(sharing, 2 | 3),
            creates: create != 0,
            truncates: create == 1,
        })
    }
}

pub(super) struct OpenFile {
    file: BufReader<File>,
    flags: OpenFlags,
    identity: Identity,
    /// Profiles do not close a file after a failed read or an error, so it may then be opened again.
    pub may_reopen: bool,
    /// Opened by the request under way.
    pub is_new: bool,
}

impl OpenFile {
    /// Opens a file that exists.
    pub(super) fn open(base: &Dir, path: &Path, flags: OpenFlags) -> Result<Self, FileError> {
        // Opening a pipe would wait for good.
        if !base.metadata(path)?.is_file() {
            return Err(FileError::InvalidFile);
        }
        let mut options = OpenOptions::new();
        options
            .read(flags.reads)
            .write(flags.writes || flags.truncates);
        #[cfg(windows)]
        cap_std::fs::OpenOptionsExt::share_mode(
            &mut options,
            u32::from(flags.shares_read) | (u32::from(flags.shares_write) << 1),
        );
        let file = base.open_with(path, &options)?;
        let (identity, file) = (Identity::of(&file.metadata()?), file.into_std());
        if !cfg!(windows) {
            lock_by_agreement(&file, flags)?;
        }
        Ok(Self {
            file: BufReader::new(file),
            flags,
            identity,
            may_reopen: false,
            is_new: true,
        })
    }

    pub(super) fn truncate(&self) -> Result<(), FileError> {
        Ok(self.file.get_ref().set_len(0)?)
    }

    /// Follows the name to a file that has taken it. The old one can neither be read nor found by anyone.
    pub(super) fn renew(&mut self, base: &Dir, path: &Path) -> Result<(), FileError> {
        let might_reopen = std::mem::replace(&mut self.may_reopen, true);
        if Identity::of(&base.metadata(path)?) != self.identity {
            let flags = OpenFlags {
                truncates: false,
                ..self.flags
            };
            *self = Self {
                is_new: self.is_new,
                ..Self::open(base, path, flags)?
            };
        }
        self.may_reopen = might_reopen;
        Ok(())
    }

    pub(super) fn creates(&self) -> bool {
        self.flags.creates && self.flags.writes
    }

    pub(super) fn read_whole(&mut self) -> Result<Vec<u8>, FileError> {
        self.may_reopen = true;
        self.check(self.flags.reads, false)?;
        self.file.rewind()?;
        let mut bytes = Vec::new();
        self.file
            .by_ref()
            .take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut bytes)?;
        let bytes = within_limit(bytes)?;
        self.may_reopen = false;
        Ok(bytes)
    }

    pub(super) fn read_line(&mut self, data: &[u8]) -> Result<Vec<u8>, FileError> {
        self.check(self.flags.reads, true)?;
        match data {
            [] | [0] => {}
            [1] => self.file.rewind()?,
            [2] => self.file.seek(SeekFrom::End(0)).map(drop)?,
            [_] => return Err(FileError::Position),
            _ => return Err(FileError::ReadLineData),
        }
        let mut line = Vec::new();
        if self
            .file
            .by_ref()
            .take(MAX_FILE_BYTES + 1)
            .read_until(b'\n', &mut line)?
            == 0
        {
            return Err(FileError::EndOfFile);
        }
        let mut line = within_limit(line)?;
        if line.pop_if(|last| *last == b'\n').is_some() {
            line.pop_if(|last| *last == b'\r');
        }
        Ok(line)
    }

    pub(super) fn write_whole(&mut self, data: &[u8]) -> Result<Vec<u8>, FileError> {
        self.check(self.flags.writes, false)?;
        if data.is_empty() {
            return Err(FileError::WriteFileData);
        }
        let count = self.write(SeekFrom::Start(0), data, b"")?;
        self.file.get_ref().set_len(data.len() as u64)?;
        Ok(count)
    }

    pub(super) fn write_line(&mut self, data: &[u8]) -> Result<Vec<u8>, FileError> {
        self.check(self.flags.writes, true)?;
        match data {
            [] | [_] => Err(FileError::WriteLineData),
            [2, text @ ..] => self.write(SeekFrom::End(0), text, b"\r\n"),
            _ => Err(FileError::Position),
        }
    }

    /// Returns the length of `data` as four bytes, lowest first.
    fn write(&mut self, place: SeekFrom, data: &[u8], ending: &[u8]) -> Result<Vec<u8>, FileError> {
        if data.len() as u64 > MAX_FILE_BYTES {
            return Err(FileError::WriteTooLarge);
        }
        self.file.seek(place)?;
        self.file.get_mut().write_all(&[data, ending].concat())?;
        Ok((data.len() as u32).to_le_bytes().into())
    }

    fn check(&self, is_allowed: bool, needs_text: bool) -> Result<(), FileError> {
        match (self.flags.is_text, needs_text) {
            (true, false) => Err(FileError::OpenedText),
            (false, true) => Err(FileError::OpenedBinary),
            _ if !is_allowed => Err(FileError::AccessDenied),
            _ => Ok(()),
        }
    }
}

/// Outside Windows, a lock holds back only those programs that ask for one too.
fn lock_by_agreement(file: &File, flags: OpenFlags) -> Result<(), FileError> {
    let locked = match (flags.shares_read, flags.shares_write) {
        (true, true) => Ok(()),
        (true, false) => file.try_lock_shared(),
        (false, _) => file.try_lock(),
    };
    match locked {
        Err(TryLockError::WouldBlock) => Err(FileError::Sharing),
        // Some network file systems have no locks at all.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(()),
    }
}

fn within_limit(bytes: Vec<u8>) -> Result<Vec<u8>, FileError> {
    (bytes.len() as u64 <= MAX_FILE_BYTES)
        .then_some(bytes)
        .ok_or(FileError::FileTooLarge)
}
