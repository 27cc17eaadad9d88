//! What outlasts a restart of a device, if the edit does not change where its writes go.
//!
//! The new device takes over the provider and the tags of the old one. So clients and links keep
//! their handles, and what they ask meanwhile waits in the provider's queue.

use super::config::DeviceConfig;
use crate::hub::{Provider, QueuedWrite, Refresh, Slot, Tag};
use crate::tag::DeclaredType;

/// The device that a new one replaces.
pub(super) struct Predecessor {
    pub provider: Provider,
    pub config: DeviceConfig,
    /// One for each of its configured tags.
    pub tags: Vec<Tag>,
    pub work: PendingWork,
}

/// What a device had accepted, and not begun, when it stopped.
pub(super) struct PendingWork {
    pub dynamic_tags: Vec<(Slot, DynamicAddress)>,
    /// In order.
    pub writes: Vec<QueuedWrite>,
    pub reads: Vec<Refresh>,
}

/// As the client named it, before the profile corrected it.
pub(super) struct DynamicAddress {
    pub text: String,
    pub declared: Option<DeclaredType>,
}
