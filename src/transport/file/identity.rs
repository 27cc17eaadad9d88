//! Telling a file or folder from another that has taken its name.

use cap_std::fs::Metadata;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Identity(u64, u64);

impl Identity {
    #[cfg(unix)]
    pub(super) fn of(metadata: &Metadata) -> Self {
        use cap_std::fs::MetadataExt;
        Self(metadata.dev(), metadata.ino())
    }

    /// Windows does not let what is open be replaced or deleted.
    #[cfg(not(unix))]
    pub(super) fn of(_: &Metadata) -> Self {
        Self(0, 0)
    }
}
