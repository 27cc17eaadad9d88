//! Gives a renamed simulator the memory that it has saved, or its setpoints would start from zero.

use std::fs;
use std::io::ErrorKind;

use super::Draft;
use crate::disk::{FileAccess, write_atomically};
use crate::project::memory_file;
use crate::store::{ObjectKind, ObjectLocation, StoreError};
use crate::tag::same_name;

impl Draft<'_> {
    /// Copies now, so that the memory is there whether or not the edit comes to be saved.
    pub(super) fn copy_memories(
        &self,
        at: &ObjectLocation,
        new_name: &str,
    ) -> Result<(), StoreError> {
        if self.is_dry_run || !matches!(at.kind, ObjectKind::Channel | ObjectKind::Device) {
            return Ok(());
        }
        let (home, channel) = (&self.base.project.home, self.base.channel(&at.channel)?);
        for device in channel
            .devices
            .iter()
            .filter(|device| device.simulator.persist)
        {
            let file = match at.kind {
                ObjectKind::Channel => memory_file(&format!("{new_name}.{}", device.name)),
                _ if same_name(&device.name, &at.device) => {
                    memory_file(&format!("{}.{new_name}", channel.name))
                }
                _ => continue,
            };
            let old = home.join(memory_file(&format!("{}.{}", channel.name, device.name)));
            let copied = match fs::read(old) {
                Ok(memory) => write_atomically(&home.join(&file), &memory, FileAccess::Public),
                // It has saved nothing, and must not find what an earlier device of that name did.
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    fs::remove_file(home.join(&file))
                }
                Err(error) => Err(error),
            };
            if let Some(error) = copied
                .err()
                .filter(|error| error.kind() != ErrorKind::NotFound)
            {
                return Err(StoreError::unwritable(&file, &error));
            }
        }
        Ok(())
    }
}
