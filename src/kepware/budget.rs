//! Stops reading an import or a request while there is still memory to add what was read.

use crate::project::memory::MemoryBudget;
use crate::store::Record;

/// For the lists and the maps of names that an object passes through.
const OBJECT_BYTES: usize = 400;
/// Its text is copied into those maps, and into the file as that is written and read back.
pub(super) const TEXT_COPIES: usize = 6;
const KEY_BYTES: usize = 160;

#[derive(Default)]
pub(super) struct ImportBudget {
    memory: MemoryBudget,
    objects: usize,
}

impl ImportBudget {
    /// `path_bytes` is the length of the groups that will be put before the object's name.
    /// The error continues a sentence about the file.
    pub(super) fn take(&mut self, keys: &Record, path_bytes: usize) -> Result<(), String> {
        let (count, text_bytes) = keys.size();
        let bytes = OBJECT_BYTES + count * KEY_BYTES + (text_bytes + path_bytes) * TEXT_COPIES;
        self.memory.take(bytes).map_err(|problem| {
            let objects = self.objects;
            format!("{problem}. There is room to add about {objects} tags or other objects at once; split it, or give the process more memory")
        })?;
        self.objects += 1;
        Ok(())
    }
}
