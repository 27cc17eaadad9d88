//! File mode: the operations, confined to one folder.

mod change_gate;
mod changes;
mod contents;
mod error;
mod folder;
mod identity;
mod listing;
mod open_file;
mod path;
#[cfg(test)]
mod tests;
mod watch;
#[cfg(test)]
mod watch_tests;

pub(crate) use folder::Folder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    OpenFile,
    CloseFile,
    ReadFile,
    WriteFile,
    ReadLine,
    WriteLine,
    AsyncWatchDir,
    AsyncUnwatchDir,
    CreateFile,
    MoveFile,
    DeleteFile,
    ListDir,
}

impl Operation {
    pub(crate) const NAMED: [(&str, Self); 12] = [
        ("OpenFile", Self::OpenFile),
        ("CloseFile", Self::CloseFile),
        ("ReadFile", Self::ReadFile),
        ("WriteFile", Self::WriteFile),
        ("ReadLine", Self::ReadLine),
        ("WriteLine", Self::WriteLine),
        ("AsyncWatchDir", Self::AsyncWatchDir),
        ("AsyncUnwatchDir", Self::AsyncUnwatchDir),
        ("CreateFile", Self::CreateFile),
        ("MoveFile", Self::MoveFile),
        ("DeleteFile", Self::DeleteFile),
        ("ListDir", Self::ListDir),
    ];
}
