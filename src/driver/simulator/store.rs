//! A simulated device's memory on disk, for `persist = true`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::memory::Memory;
use crate::disk::{Secrecy, write_atomically};
use crate::project::{Fault, Place, memory_file};

const FORMAT: u32 = 1;

pub(super) struct Store {
    place: Place,
    path: PathBuf,
    saved: Saved,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: u32,
    memory: Memory,
}

impl Store {
    /// `device` is `Channel.Device`. Nothing is written until there is something to save.
    pub(super) fn open(home: &Path, device: &str, register_bytes: usize) -> Result<Self, Fault> {
        let place = Place::file(&memory_file(device));
        let path = home.join(&*place.file);
        let unusable = |why: &dyn std::fmt::Display| {
            place.fault(format!("the saved memory of {device} cannot be used: {why}; restore the file, or delete it to start from zero"))
        };
        let saved = match fs::read(&path) {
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
        Ok(Self { place, path, saved })
    }

    pub(super) fn saved(&self) -> Memory {
        self.saved.memory.clone()
    }

    pub(super) fn save(&mut self, memory: &Memory) -> Result<(), Fault> {
        if *memory == self.saved.memory {
            return Ok(());
        }
        let next = Saved {
            format: FORMAT,
            memory: memory.clone(),
        };
        replace_file(&self.path, &next).map_err(|error| {
            self.place.fault(format!(
                "cannot be saved: {error}; check the disk and the folder's permissions"
            ))
        })?;
        self.saved = next;
        Ok(())
    }
}

/// Also syncs the folder, so that a write which was answered outlasts a power cut.
fn replace_file(path: &Path, saved: &Saved) -> io::Result<()> {
    write_atomically(path, &serde_json::to_vec(saved)?, Secrecy::Public)?;
    if cfg!(unix) {
        File::open(path.parent().unwrap_or(path))?.sync_all()?;
    }
    Ok(())
}
