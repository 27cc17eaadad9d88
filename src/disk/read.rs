//! Reading a file within a bound, and listing a folder.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// `None` for a larger file, which is not read if its size is known beforehand.
pub(crate) fn read_at_most(path: &Path, max_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let file = fs::File::open(path)?;
    let size = file.metadata()?.len();
    if size > max_bytes {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size as usize)?;
    file.take(max_bytes + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_bytes).then_some(bytes))
}

/// The files in a folder and in its subfolders, such as `certs` and `crl`, sorted.
/// Leaves out hidden files and READMEs.
pub(crate) fn files_under(folder: &Path) -> Vec<PathBuf> {
    let is_content = |entry: &fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_uppercase();
        !name.starts_with('.') && !name.starts_with("README")
    };
    let entries = |folder: &Path| {
        let all = fs::read_dir(folder).into_iter().flatten().flatten();
        all.filter(is_content).map(|entry| entry.path())
    };
    let nested = entries(folder).flat_map(|path| entries(&path));
    let mut files: Vec<_> = entries(folder)
        .chain(nested)
        .filter(|path| path.is_file())
        .collect();
    files.sort();
    files
}
