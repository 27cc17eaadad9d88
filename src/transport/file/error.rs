//! Why a file operation failed. Profiles compare these texts, so they are Kepware's to the letter.

use std::io::{self, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FileError {
    #[error("End of file")]
    EndOfFile,
    #[error("Bad path")]
    BadPath,
    #[error("File not found")]
    FileNotFound,
    #[error("Directory does not exist")]
    NoDirectory,
    #[error("Directory path has syntax error")]
    DirectorySyntax,
    #[error("Directory path must be relative to Base Path")]
    NotRelative,
    #[error("Directory path traversal not allowed")]
    Traversal,
    #[error("No file specified in path")]
    NoFileName,
    #[error("Path cannot end in a '.'")]
    EndsInDot,
    #[error("File already open")]
    AlreadyOpen,
    #[error("File already closed")]
    AlreadyClosed,
    #[error("File is not open")]
    NotOpen,
    #[error("File to be created already exists")]
    AlreadyExists,
    #[error("No active watch on specified directory")]
    NotWatched,
    #[error("Operation not supported for file opened in binary mode")]
    OpenedBinary,
    #[error("Operation not supported for file opened in text mode")]
    OpenedText,
    #[error("Invalid open flags provided")]
    OpenFlags,
    #[error("Invalid position value provided")]
    Position,
    #[error("ReadLine only supports 1 data byte")]
    ReadLineData,
    #[error("WriteFile requires at least 1 data byte")]
    WriteFileData,
    #[error("WriteLine requires at least 2 data bytes")]
    WriteLineData,
    #[error("Write data too large")]
    WriteTooLarge,
    #[error("File too large")]
    FileTooLarge,
    #[error("Access denied")]
    AccessDenied,
    #[error("Sharing violation")]
    Sharing,
    #[error("Lock violation")]
    Lock,
    #[error("Bad seek")]
    BadSeek,
    #[error("Disk full")]
    DiskFull,
    #[error("Hard IO")]
    HardIo,
    #[error("Invalid file")]
    InvalidFile,
    #[error("Too many open files")]
    TooManyOpen,
    #[error("Generic file exception")]
    Generic,
}

/// The system's error numbers that have no `ErrorKind`.
const BY_NUMBER: &[(i32, FileError)] = if cfg!(windows) {
    &[
        (4, FileError::TooManyOpen),
        (32, FileError::Sharing),
        (33, FileError::Lock),
        (1_117, FileError::HardIo),
    ]
} else {
    &[
        (5, FileError::HardIo),
        (23, FileError::TooManyOpen),
        (24, FileError::TooManyOpen),
    ]
};

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        let number = error.raw_os_error();
        match error.kind() {
            ErrorKind::NotFound => Self::FileNotFound,
            ErrorKind::NotADirectory => Self::NoDirectory,
            ErrorKind::AlreadyExists => Self::AlreadyExists,
            // This is how `cap-std` itself refuses a link that leads outside.
            ErrorKind::PermissionDenied if number.is_none() => Self::Traversal,
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Self::AccessDenied,
            ErrorKind::IsADirectory => Self::InvalidFile,
            ErrorKind::InvalidFilename => Self::BadPath,
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::DiskFull,
            ErrorKind::FileTooLarge => Self::FileTooLarge,
            ErrorKind::NotSeekable => Self::BadSeek,
            _ => (BY_NUMBER.iter().find(|(known, _)| Some(*known) == number))
                .map_or(Self::Generic, |(_, error)| *error),
        }
    }
}
