//! How often a tag is polled.

use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::time::Duration;

/// A period within [`ScanRate::RANGE_MS`]. The lesser of two is the faster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ScanRate(NonZeroU32);

impl ScanRate {
    pub(crate) const RANGE_MS: RangeInclusive<u32> = 10..=99_999_990;

    /// The nearest rate that is allowed.
    pub(crate) fn from_millis(millis: u32) -> Self {
        let millis = millis.clamp(*Self::RANGE_MS.start(), *Self::RANGE_MS.end());
        Self(NonZeroU32::new(millis).unwrap_or(NonZeroU32::MAX))
    }

    pub(crate) fn millis(self) -> u32 {
        self.0.get()
    }

    pub(crate) fn period(self) -> Duration {
        Duration::from_millis(self.millis().into())
    }
}

impl Default for ScanRate {
    fn default() -> Self {
        Self::from_millis(100)
    }
}
