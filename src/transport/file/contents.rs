//! `ListDir`: what a folder holds. A watch cannot tell what came before it began.

use std::io;
use std::path::Path;
use std::time::UNIX_EPOCH;

use cap_std::fs::Dir;

/// The oldest are left out, so that a folder which is never cleared still fits into a script.
const MAX_LISTED_FILES: usize = 10_000;

/// `TIME SIZE NAME` and a zero byte for each file, the newest first. `TIME` is in microseconds.
pub(super) fn list(base: &Dir, folder: &Path) -> io::Result<Vec<u8>> {
    let mut files = Vec::new();
    for entry in base.read_dir(Path::new(".").join(folder))? {
        let entry = entry?;
        let name = entry.file_name();
        // A link that cannot be followed is listed as itself, and opening it tells why.
        let metadata = match base
            .metadata(folder.join(&name))
            .or_else(|_| entry.metadata())
        {
            Ok(metadata) if metadata.is_dir() => continue,
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            other => other?,
        };
        let time = metadata.modified()?.into_std().duration_since(UNIX_EPOCH);
        files.push((time.unwrap_or_default().as_micros(), name, metadata.len()));
    }
    files.sort_unstable();
    let newest = files.iter().rev().take(MAX_LISTED_FILES);
    let entries = newest.map(|(time, name, size)| {
        format!("{time} {size} {}\0", name.to_string_lossy()).into_bytes()
    });
    Ok(entries.flatten().collect())
}
