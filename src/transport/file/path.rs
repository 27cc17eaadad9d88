//! A profile's paths: Windows's rules on every system, so that a profile behaves alike on all.
//!
//! Other systems allow more names, and each name that a watch or a list reports must be usable.

use std::path::{Component, Path, PathBuf};

use super::error::FileError;

const MAX_PATH_CHARS: usize = 244;
const SEPARATORS: [char; 2] = ['/', '\\'];

/// A name that Windows does not allow is accepted if `exists` says that there is such a file.
pub(super) fn file_path(text: &str, exists: impl Fn(&Path) -> bool) -> Result<PathBuf, FileError> {
    let portable = portable_file_path(text);
    if cfg!(windows) || (portable.is_ok() && !text.contains('\\')) {
        return portable;
    }
    let names_a_file_inside = |path: &PathBuf| {
        let is_inner = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        path.components().all(is_inner) && path.file_name().is_some() && exists(path)
    };
    // A backslash may be a part of the name, or a separator before it.
    let spellings = [text.to_owned(), text.replace('\\', "/")];
    let found = (spellings.into_iter())
        .filter(|spelling| !spelling.ends_with('/') && !spelling.ends_with("/."))
        .map(PathBuf::from)
        .find(names_a_file_inside);
    found.map_or(portable, Ok)
}

/// Where `MoveFile` puts `source`. A file may keep a name that Windows does not allow.
pub(super) fn destination_path(text: &str, source: &Path) -> Result<PathBuf, FileError> {
    let name = source.file_name().unwrap_or_default().to_string_lossy();
    let is_portable = portable_file_path(&name).is_ok() && !name.contains('\\');
    file_path(text, |path| {
        let new_name = path.file_name().unwrap_or_default().to_string_lossy();
        let added = new_name.split_once(&*name);
        !is_portable && added.is_some_and(|(before, _)| !before.contains('\\'))
    })
}

fn portable_file_path(text: &str) -> Result<PathBuf, FileError> {
    let path = relative_path(text, FileError::BadPath)?;
    if text.is_empty() || text.ends_with(SEPARATORS) {
        Err(FileError::NoFileName)
    } else if text.ends_with('.') {
        Err(FileError::EndsInDot)
    } else {
        Ok(path)
    }
}

/// An empty path is the base folder.
pub(super) fn folder_path(text: &str) -> Result<PathBuf, FileError> {
    let path = relative_path(text, FileError::DirectorySyntax)?;
    if path.as_os_str().as_encoded_bytes().ends_with(b".") {
        return Err(FileError::EndsInDot);
    }
    Ok(path)
}

fn relative_path(text: &str, malformed: FileError) -> Result<PathBuf, FileError> {
    let has_drive = matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    let parts = || {
        text.split(SEPARATORS)
            .filter(|part| !matches!(*part, "" | "."))
    };
    let is_forbidden = |c: char| {
        // Many programs put the time of day into a name.
        c.is_control() || "<>\"|?*".contains(c) || (cfg!(windows) && c == ':')
    };
    if has_drive || text.starts_with(SEPARATORS) {
        Err(FileError::NotRelative)
    } else if parts().any(|part| part == "..") {
        Err(FileError::Traversal)
    } else if text.contains(is_forbidden) || text.chars().count() > MAX_PATH_CHARS {
        Err(malformed)
    } else {
        Ok(parts().collect())
    }
}
