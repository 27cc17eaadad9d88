//! The `pki/` folder of a home: whom the server trusts, and whom it has rejected.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{fs, io};

use chrono::Utc;
use parking_lot::Mutex;

use super::certificate::{CertificateFileError, der_blocks};
use super::trust::TrustList;
use super::trust_files::TrustFiles;
use super::{Certificate, TrustError};
use crate::disk::{FileAccess, FileStamp, describe_with_fix, files_under, write_atomically};

/// Past this the oldest go, so that unknown clients cannot fill the disk.
const MAX_REJECTED: usize = 100;

pub(crate) struct Pki {
    home: PathBuf,
    state: Mutex<TrustListState>,
    revision: AtomicU64,
    /// Held while filing a certificate. Says whether the last attempt failed, and was logged.
    rejecting_fails: Mutex<bool>,
}

#[derive(Default)]
struct TrustListState {
    files: TrustFiles,
    /// As they were logged.
    errors: Vec<String>,
    list: Arc<TrustList>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PkiFolder {
    Own,
    Private,
    Trusted,
    Issuers,
    /// Only a record, from which to pick certificates to trust. It overrules nothing.
    Rejected,
}

impl PkiFolder {
    pub(crate) const ALL: [Self; 5] = [
        Self::Own,
        Self::Private,
        Self::Trusted,
        Self::Issuers,
        Self::Rejected,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Own => "own",
            Self::Private => "private",
            Self::Trusted => "trusted",
            Self::Issuers => "issuers",
            Self::Rejected => "rejected",
        }
    }
}

impl Pki {
    pub(crate) fn new(home: &Path) -> Self {
        Self {
            home: home.to_owned(),
            state: Mutex::default(),
            revision: AtomicU64::new(0),
            rejecting_fails: Mutex::default(),
        }
    }

    /// As a command run from any folder would have to name it.
    pub(crate) fn home(&self) -> PathBuf {
        std::path::absolute(&self.home).unwrap_or_else(|_| self.home.clone())
    }

    pub(crate) fn path_of(&self, folder: PkiFolder) -> PathBuf {
        self.home.join("pki").join(folder.name())
    }

    /// A file's name as messages give it: from the home.
    pub(crate) fn show(&self, path: &Path) -> String {
        path.strip_prefix(&self.home)
            .unwrap_or(path)
            .display()
            .to_string()
    }

    /// Each certificate in a folder, with its file.
    pub(crate) fn list(&self, folder: PkiFolder) -> Vec<(Certificate, PathBuf)> {
        let in_file = |path: PathBuf| {
            let certificates = Certificate::read_all(&path).unwrap_or_default();
            certificates
                .into_iter()
                .map(move |certificate| (certificate, path.clone()))
        };
        files_under(&self.path_of(folder))
            .files
            .into_iter()
            .flat_map(in_file)
            .collect()
    }

    /// What [`Pki::list`] has to leave out: the folders and files that cannot be read.
    pub(crate) fn list_errors(&self, folder: PkiFolder) -> Vec<String> {
        let listing = files_under(&self.path_of(folder));
        let folders = listing
            .gaps
            .into_iter()
            .map(|(path, error)| (path, error.into()));
        let files = listing.files.into_iter().filter_map(|path| {
            let error = der_blocks(&path).err()?;
            Some((path, error))
        });
        let line = |(path, error): (PathBuf, CertificateFileError)| {
            format!("{}: {error}", self.show(&path))
        };
        folders.chain(files).map(line).collect()
    }

    /// Moves a certificate from the rejected to the trusted; it need not have been rejected.
    pub(crate) fn trust(&self, certificate: &Certificate) -> Result<(), String> {
        self.move_between(certificate, PkiFolder::Rejected, PkiFolder::Trusted)
    }

    /// The reverse. A certificate may still be trusted through its issuer.
    pub(crate) fn distrust(&self, certificate: &Certificate) -> Result<(), String> {
        self.move_between(certificate, PkiFolder::Trusted, PkiFolder::Rejected)
    }

    fn put(&self, folder: PkiFolder, certificate: &Certificate) -> io::Result<()> {
        write_atomically(
            &self.file_for(folder, certificate),
            certificate.der(),
            FileAccess::Public,
        )
    }

    /// The files among the trusted and the issuers that cannot be used.
    pub(crate) fn errors(&self) -> Vec<String> {
        self.update(&mut TrustFiles::default())
    }

    /// Reads the trust list again if its files have changed. Blocks on the disk.
    pub(crate) fn refresh(&self) {
        let mut state = self.state.lock();
        let errors = self.update(&mut state.files);
        for error in errors.iter().filter(|error| !state.errors.contains(error)) {
            tracing::warn!(target: "security", "{error}");
        }
        if errors.is_empty() && !state.errors.is_empty() {
            tracing::info!(target: "security", "pki: the whole trust list is in effect again");
        }
        state.errors = errors;
        let list = state.files.list();
        if list != *state.list {
            state.list = Arc::new(list);
            self.revision.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Changes whenever the trust list does.
    pub(crate) fn revision(&self) -> u64 {
        self.revision.load(Ordering::Relaxed)
    }

    /// Validates a client's certificate, and files an unknown one as rejected. Blocks on the disk.
    pub(crate) fn check_client(
        &self,
        subject: &Certificate,
        offered_issuers: &[Certificate],
    ) -> Result<(), TrustError> {
        let result = self
            .trust_list()
            .validate(subject, offered_issuers, Utc::now());
        if result.as_ref().is_err_and(TrustError::needs_trust) {
            let mut fails = self.rejecting_fails.lock();
            let filed = self.reject(subject);
            if !std::mem::replace(&mut *fails, filed.is_err())
                && let Err(error) = filed
            {
                let problem = describe_with_fix(&error, "check its permissions");
                tracing::warn!(target: "security", "pki/rejected cannot be written: {problem}");
            }
        }
        result
    }

    /// Checks the dates and revocation of a user's certificate. Blocks on the disk.
    pub(crate) fn check_dates_and_revocation(
        &self,
        subject: &Certificate,
    ) -> Result<(), TrustError> {
        self.trust_list()
            .validate_without_trust(subject, Utc::now())
    }

    /// Puts a certificate in one folder, and removes every copy of it from the other.
    fn move_between(
        &self,
        certificate: &Certificate,
        from: PkiFolder,
        to: PkiFolder,
    ) -> Result<(), String> {
        let unchangeable = |error| {
            let problem = describe_with_fix(&error, "check the folder's permissions");
            format!("pki cannot be changed: {problem}")
        };
        // A copy that went unseen would stay.
        files_under(&self.path_of(from))
            .whole()
            .map_err(unchangeable)?;
        let source = self.list(from);
        let copies: Vec<&PathBuf> = source
            .iter()
            .filter(|(one, _)| one == certificate)
            .map(|(_, path)| path)
            .collect();
        if let Some((_, bundle)) = source
            .iter()
            .find(|(one, path)| one != certificate && copies.contains(&path))
        {
            return Err(format!(
                "{} holds other certificates too; edit or remove that file yourself",
                self.show(bundle)
            ));
        }
        let is_there = self.list(to).iter().any(|(one, _)| one == certificate);
        let put = if is_there {
            Ok(())
        } else {
            self.put(to, certificate)
        };
        put.and_then(|()| copies.into_iter().try_for_each(fs::remove_file))
            .map_err(unchangeable)
    }

    fn trust_list(&self) -> Arc<TrustList> {
        self.refresh();
        self.state.lock().list.clone()
    }

    fn reject(&self, certificate: &Certificate) -> io::Result<()> {
        if self.file_for(PkiFolder::Rejected, certificate).exists() {
            return Ok(());
        }
        let mut files = files_under(&self.path_of(PkiFolder::Rejected)).whole()?;
        files.sort_by_cached_key(|path| FileStamp::of(path));
        files
            .iter()
            .rev()
            .skip(MAX_REJECTED - 1)
            .try_for_each(fs::remove_file)?;
        self.put(PkiFolder::Rejected, certificate)
    }

    fn file_for(&self, folder: PkiFolder, certificate: &Certificate) -> PathBuf {
        self.path_of(folder)
            .join(format!("{}.der", certificate.thumbprint()))
    }

    /// Returns the errors.
    fn update(&self, files: &mut TrustFiles) -> Vec<String> {
        let errors = files.update(
            &self.path_of(PkiFolder::Trusted),
            &self.path_of(PkiFolder::Issuers),
        );
        let line = |(path, error): (PathBuf, _)| format!("{}: {error}", self.show(&path));
        errors.into_iter().map(line).collect()
    }
}
