//! A simulated device's memory on disk, for `persist = true`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::memory::Memory;
use crate::disk::{FileAccess, describe_with_fix, lacks_descriptors, write_atomically};
use crate::project::{ConfigError, FileLocation, memory_file};

const FORMAT: u32 = 1;

pub(super) struct Store {
    place: FileLocation,
    path: PathBuf,
    /// What a write that cannot be saved goes back to.
    saved: Saved,
    is_on_disk: bool,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: u32,
    memory: Memory,
}

impl Store {
    /// `device` is `Channel.Device`. Nothing is written until there is something to save.
    ///
    /// The outer error is no error of the file, and passes.
    pub(super) fn open(
        home: &Path,
        device: &str,
        register_bytes: usize,
    ) -> io::Result<Result<Self, ConfigError>> {
        let path = home.join(memory_file(device));
        match fs::read(&path) {
            Err(error) if lacks_descriptors(&error) => Err(error),
            read => Ok(Self::from_read(read, path, device, register_bytes)),
        }
    }

    fn from_read(
        read: io::Result<Vec<u8>>,
        path: PathBuf,
        device: &str,
        register_bytes: usize,
    ) -> Result<Self, ConfigError> {
        let place = FileLocation::file(&memory_file(device));
        let unusable = |why: &dyn std::fmt::Display| {
            place.error(format!("the saved memory of {device} cannot be used: {why}; restore the file, or delete it to start from zero"))
        };
        let saved = match read {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| unusable(&error))?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Saved {
                format: FORMAT,
                memory: Memory::new(register_bytes),
            },
            Err(error) => return Err(unusable(&error)),
        };
        if saved.format != FORMAT || saved.memory.register_bytes() != register_bytes {
            return Err(unusable(
                &"it is of another `model`, or from a newer release",
            ));
        }
        Ok(Self {
            place,
            path,
            saved,
            is_on_disk: true,
        })
    }

    pub(super) fn saved(&self) -> Memory {
        self.saved.memory.clone()
    }

    pub(super) fn is_on_disk(&self) -> bool {
        self.is_on_disk
    }

    /// Takes up the memory of a run that did not persist. An earlier file is kept beside the new.
    pub(super) fn adopt(&mut self, memory: &Memory) -> Result<(), ConfigError> {
        if *memory != self.saved.memory {
            if fs::copy(&self.path, self.path.with_added_extension("replaced")).is_ok() {
                let file = &self.place.file;
                tracing::warn!(
                    "{file}: the running memory replaces it; what it held is in {file}.replaced"
                );
            }
            (self.saved.memory, self.is_on_disk) = (memory.clone(), false);
        }
        self.save(memory)
    }

    pub(super) fn save(&mut self, memory: &Memory) -> Result<(), ConfigError> {
        if self.is_on_disk && *memory == self.saved.memory {
            return Ok(());
        }
        let next = Saved {
            format: FORMAT,
            memory: memory.clone(),
        };
        replace_file(&self.path, &next).map_err(|error| {
            let problem = describe_with_fix(&error, "check the disk and the folder's permissions");
            self.place.error(format!("cannot be saved: {problem}"))
        })?;
        (self.saved, self.is_on_disk) = (next, true);
        Ok(())
    }
}

/// Also syncs the folder, so that a write which was answered outlasts a power cut.
fn replace_file(path: &Path, saved: &Saved) -> io::Result<()> {
    write_atomically(path, &serde_json::to_vec(saved)?, FileAccess::Public)?;
    if cfg!(unix) {
        File::open(path.parent().unwrap_or(path))?.sync_all()?;
    }
    Ok(())
}
