//! A simulated device's memory on its way from one run of the device to the next.

use std::sync::Arc;

use parking_lot::Mutex;

use super::memory::Memory;
use crate::project::Device;

/// Without it an edit of a setting would zero the memory, and a link would write that to a device.
#[derive(Clone, Default)]
pub(in crate::driver) struct RetainedMemory(Arc<Mutex<Option<(Memory, Origin)>>>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// Never written to.
    Blank,
    /// The saved file holds the same.
    File,
    /// No file holds it.
    Writes,
}

impl RetainedMemory {
    pub(super) fn leave(&self, memory: Memory, origin: Origin) {
        *self.0.lock() = Some((memory, origin));
    }

    /// Where nothing is lost by it, the file counts, since it may have been restored.
    pub(super) fn take(&self, device: &Device) -> Option<(Memory, Origin)> {
        self.0.lock().take().filter(|(memory, origin)| {
            memory.register_bytes() == device.simulator.register_bytes()
                && (!device.simulator.persist || *origin == Origin::Writes)
        })
    }
}
