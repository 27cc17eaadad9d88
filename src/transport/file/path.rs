//! A profile's paths: Windows's rules on every system, so that a profile behaves alike on all.

use std::path::PathBuf;

use super::refusal::Refusal;

const MAX_PATH_CHARS: usize = 244;
const SEPARATORS: [char; 2] = ['/', '\\'];

pub(super) fn file_path(text: &str) -> Result<PathBuf, Refusal> {
    let path = relative_path(text, Refusal::BadPath)?;
    if text.is_empty() || text.ends_with(SEPARATORS) {
        Err(Refusal::NoFileName)
    } else if text.ends_with('.') {
        Err(Refusal::EndsInDot)
    } else {
        Ok(path)
    }
}

/// An empty path is the base folder.
pub(super) fn folder_path(text: &str) -> Result<PathBuf, Refusal> {
    let path = relative_path(text, Refusal::DirectorySyntax)?;
    if path.as_os_str().as_encoded_bytes().ends_with(b".") {
        return Err(Refusal::EndsInDot);
    }
    Ok(path)
}

fn relative_path(text: &str, malformed: Refusal) -> Result<PathBuf, Refusal> {
    let has_drive = matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    let parts = || {
        text.split(SEPARATORS)
            .filter(|part| !matches!(*part, "" | "."))
    };
    let is_forbidden = |c: char| c.is_control() || "<>:\"|?*".contains(c);
    if has_drive || text.starts_with(SEPARATORS) {
        Err(Refusal::NotRelative)
    } else if parts().any(|part| part == "..") {
        Err(Refusal::Traversal)
    } else if text.contains(is_forbidden) || text.chars().count() > MAX_PATH_CHARS {
        Err(malformed)
    } else {
        Ok(parts().collect())
    }
}
