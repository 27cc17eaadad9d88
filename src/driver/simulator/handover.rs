//! A simulated device's memory on its way from one run of the device to the next.

use std::sync::Arc;

use parking_lot::Mutex;

use super::memory::Memory;
use crate::project::Device;

/// Without it an edit of a setting would zero the memory, and a link would write that to a device.
#[derive(Clone, Default)]
pub(in crate::driver) struct Handover(Arc<Mutex<Option<Left>>>);

struct Left {
    memory: Memory,
    persisted: bool,
}

impl Handover {
    pub(super) fn leave(&self, memory: Memory, persisted: bool) {
        *self.0.lock() = Some(Left { memory, persisted });
    }

    /// From one run that persists to another the file counts, since it may have been restored.
    pub(super) fn take(&self, device: &Device) -> Option<Memory> {
        let Left { memory, persisted } = self.0.lock().take()?;
        let fits = memory.register_bytes() == device.register_bytes;
        (fits && !(persisted && device.persist)).then_some(memory)
    }
}
