//! Reading a file within a limit, and listing a folder.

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

#[derive(Default)]
pub(crate) struct Listing {
    /// Sorted.
    pub files: Vec<PathBuf>,
    /// What could not be looked into, and so may hold more. A missing folder is merely empty.
    pub gaps: Vec<(PathBuf, io::Error)>,
}

/// The files in a folder and in its subfolders, such as `certs` and `crl`.
/// Leaves out hidden files and READMEs.
pub(crate) fn files_under(folder: &Path) -> Listing {
    let mut listing = Listing::default();
    listing.add(folder.to_owned(), 2);
    listing.files.sort();
    listing
}

impl Listing {
    /// The files, if none can have been missed.
    pub(crate) fn whole(mut self) -> io::Result<Vec<PathBuf>> {
        self.gaps
            .pop()
            .map_or(Ok(self.files), |(_, error)| Err(error))
    }

    fn add(&mut self, path: PathBuf, levels: usize) {
        let added = path.metadata().and_then(|metadata| {
            if metadata.is_file() {
                self.files.push(path.clone());
            } else if metadata.is_dir() && levels > 0 {
                for entry in fs::read_dir(&path)? {
                    let entry = entry?;
                    let name = entry.file_name().to_string_lossy().to_uppercase();
                    if !name.starts_with('.') && !name.starts_with("README") {
                        self.add(entry.path(), levels - 1);
                    }
                }
            }
            Ok(())
        });
        if let Some(error) = added
            .err()
            .filter(|error| error.kind() != io::ErrorKind::NotFound)
        {
            self.gaps.push((path, error));
        }
    }
}
