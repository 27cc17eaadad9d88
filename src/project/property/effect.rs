//! What an edit means for a device that is running.

use std::ops::BitOr;

/// The default is that of an edit which the device can take while it runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct EditEffect {
    pub needs_restart: bool,
    /// Whether a write that was queued before the edit could reach something else after it.
    pub changes_destination: bool,
}

impl EditEffect {
    /// The safe assumption, and so the effect of every property whose row says nothing else.
    pub(crate) const FULL: Self = Self {
        needs_restart: true,
        changes_destination: true,
    };

    pub(crate) fn when(self, is_edited: bool) -> Self {
        if is_edited { self } else { Self::default() }
    }
}

impl BitOr for EditEffect {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            needs_restart: self.needs_restart || other.needs_restart,
            changes_destination: self.changes_destination || other.changes_destination,
        }
    }
}
