//! Following the files of the trust list.
//!
//! A file that cannot be looked at is not a file that is gone: it keeps what it held, and is tried
//! again. Asking for a file's stamp takes no descriptor, so a removal is seen even without any.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::certificate::CertificateFileError;
use super::trust::TrustList;
use crate::disk::{FileStamp, files_under};

#[derive(Default)]
pub(super) struct TrustFiles(BTreeMap<PathBuf, TrustFile>);

#[derive(Default)]
struct TrustFile {
    /// `None` if it must be read again, changed or not.
    stamp: Option<FileStamp>,
    content: TrustList,
    error: Option<String>,
}

impl TrustFiles {
    /// Reads what has changed, or could not be read before. Returns each error, with its path.
    pub(super) fn update(&mut self, trusted: &Path, issuers: &Path) -> BTreeMap<PathBuf, String> {
        let mut earlier = std::mem::take(&mut self.0);
        let mut errors = BTreeMap::new();
        for folder in [trusted, issuers] {
            let mut listing = files_under(folder);
            for (gap, error) in listing.gaps {
                let hidden = earlier.keys().filter(|path| path.starts_with(&gap));
                let remaining = hidden.filter(|path| path.try_exists().unwrap_or(true));
                listing.files.extend(remaining.cloned());
                errors.insert(gap, CertificateFileError::from(error).to_string());
            }
            for path in listing.files {
                let known = earlier.remove(&path).unwrap_or_default();
                self.0.entry(path).or_insert(known);
            }
        }
        let mut is_complete = errors.is_empty();
        for (path, file) in &mut self.0 {
            is_complete &= file.update(path, path.starts_with(trusted));
            errors.extend(file.error.clone().map(|error| (path.clone(), error)));
        }
        // What could not be read may be the successor of a revocation list that is gone.
        for (path, mut gone) in earlier.into_iter().filter(|_| !is_complete) {
            gone.content.forget_certificates();
            if gone.content != TrustList::default() {
                gone.stamp = None;
                self.0.insert(path, gone);
            }
        }
        errors
    }

    pub(super) fn list(&self) -> TrustList {
        let mut list = TrustList::default();
        self.0.values().for_each(|file| list.add(&file.content));
        list
    }
}

impl TrustFile {
    /// False if it could not be read.
    fn update(&mut self, path: &Path, is_trusted: bool) -> bool {
        let found = FileStamp::of(path);
        let stamp = found.filter(FileStamp::has_settled);
        if stamp.is_some() && stamp == self.stamp {
            return true;
        }
        let read = TrustList::read(path, is_trusted);
        self.error = read.as_ref().err().map(CertificateFileError::to_string);
        match read {
            Ok(content) => self.content = content,
            Err(CertificateFileError::Unreadable(error)) => {
                // This will not pass by itself, and the new file may lack a certificate on purpose.
                if found.is_some() && error.kind() == ErrorKind::PermissionDenied {
                    self.content.forget_certificates();
                }
                self.stamp = None;
                return false;
            }
            // A failed download must not lift a revocation.
            Err(_) => self.content.forget_certificates(),
        }
        self.stamp = stamp;
        true
    }
}
