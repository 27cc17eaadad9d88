//! Finds changes by comparing a folder's contents, where a test's clock cannot wait for the system.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

pub(super) struct Listing {
    on_disk: PathBuf,
    files: BTreeMap<OsString, Vec<u8>>,
}

impl Listing {
    pub(super) fn new(on_disk: PathBuf) -> Self {
        let entries = std::fs::read_dir(&on_disk).into_iter().flatten().flatten();
        let files = entries.map(|entry| {
            (
                entry.file_name(),
                std::fs::read(entry.path()).unwrap_or_default(),
            )
        });
        Self {
            files: files.collect(),
            on_disk,
        }
    }

    /// What has changed since the last call, as the system would have reported it.
    pub(super) fn changes(&mut self) -> Vec<(&'static str, OsString)> {
        let before = std::mem::replace(self, Self::new(self.on_disk.clone())).files;
        let gone = before.keys().filter(|name| !self.files.contains_key(*name));
        let mut changes: Vec<_> = gone.map(|name| ("Deleted", name.clone())).collect();
        for (name, content) in &self.files {
            let old = before.get(name);
            if old.is_none() {
                changes.push(("Created", name.clone()));
            }
            if old.map_or(&[][..], Vec::as_slice) != content {
                changes.push(("Modified", name.clone()));
            }
        }
        changes
    }
}
