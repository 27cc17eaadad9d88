//! The one place where a user's file becomes text.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::memory::{self, NotEnoughMemory};
use super::{ConfigError, FileLocation};
use crate::disk::{describe_with_fix, read_at_most};

/// A million tags, one a line, take less than half of this.
const MAX_FILE_BYTES: u64 = 256 << 20;

pub(crate) fn read_text(home: &Path, file: &FileLocation) -> Result<String, ConfigError> {
    decode(&read_bytes(home, file)?, file)
}

pub(crate) fn read_bytes(home: &Path, file: &FileLocation) -> Result<Vec<u8>, ConfigError> {
    let path = home.join(&*file.file);
    let size = path.metadata().map_or(0, |metadata| metadata.len());
    if size <= MAX_FILE_BYTES {
        require_room(file, size as usize)?;
    }
    let read = read_at_most(&path, MAX_FILE_BYTES).map_err(|error| {
        let problem = describe_with_fix(&error, "check that it is a file, and its permissions");
        file.error(format!("cannot be read: {problem}"))
    });
    let limit = MAX_FILE_BYTES >> 20;
    read?.ok_or_else(|| file.error(format!("is larger than {limit} MiB; split it")))
}

/// Checks that there is memory for a file's bytes, and for its text or its compressed form.
pub(super) fn require_room(file: &FileLocation, size: usize) -> Result<(), ConfigError> {
    memory::require(size.saturating_mul(3)).map_err(|problem| too_large(file, &problem))
}

pub(super) fn too_large(file: &FileLocation, problem: &NotEnoughMemory) -> ConfigError {
    file.error(format!(
        "{problem}; split it, or give the process more memory"
    ))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. A code page is not guessed.
pub(crate) fn decode(bytes: &[u8], file: &FileLocation) -> Result<String, ConfigError> {
    let (encoding, mark_len) = match (Encoding::for_bom(bytes), bytes) {
        (_, [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..]) => {
            return Err(file.error("is saved as UTF-32; save it as UTF-8"));
        }
        (Some(marked), _) => marked,
        (None, [1..=0x7F, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=0x7F, ..]) => (UTF_16BE, 0),
        (None, _) => (encoding_rs::UTF_8, 0),
    };
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark_len..]);
    if damaged {
        let before = text
            .split(char::REPLACEMENT_CHARACTER)
            .next()
            .unwrap_or_default();
        let line = before.matches('\n').count() as u32 + 1;
        return Err(file.at(line).error(format!(
            "this line is not {} text, so the file is probably in a Windows code page; save it as UTF-8",
            encoding.name()
        )));
    }
    let text = text.trim_start_matches('\u{FEFF}');
    // Lines that end in CR alone come from old Macs, and from some of Excel's exports.
    Ok(if text.contains('\n') {
        text.to_owned()
    } else {
        text.replace('\r', "\n")
    })
}

/// The files of a folder of the home that have an extension, in any letter case, sorted.
pub(super) fn files_in(
    home: &Path,
    folder: &str,
    extension: &str,
) -> Result<Vec<FileLocation>, ConfigError> {
    let unreadable = |error| {
        let problem = describe_with_fix(&error, "check that it is a folder, and its permissions");
        FileLocation::file(folder).error(format!("cannot be read: {problem}"))
    };
    let entries = match std::fs::read_dir(home.join(folder)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(unreadable)?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let name = entry.map_err(unreadable)?.file_name();
        let name = name.to_string_lossy();
        let matches = |(_, found): (&str, &str)| found.eq_ignore_ascii_case(extension);
        // Editors keep locks and backups under names that start with a dot.
        if !name.starts_with('.') && name.rsplit_once('.').is_some_and(matches) {
            files.push(FileLocation::file(&format!("{folder}/{name}")));
        }
    }
    files.sort();
    Ok(files)
}
