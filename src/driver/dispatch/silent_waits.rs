//! How often in a row a point's request failed in the profile, and the device had no more to say.

use std::cell::Cell;

/// After this many, the profile rejects the reply itself, and no late one is waited for.
const LIMIT: u8 = 5;

/// Two counts in one byte, since every point has them. They are kept apart, because the short
/// waits after "Fail" say nothing of what would come in a long one after a throw.
#[derive(Default)]
pub(in crate::driver) struct SilentWaits(Cell<u8>);

/// The value is the first bit of its count.
#[derive(Clone, Copy)]
pub(in crate::driver) enum WaitCause {
    Throw = 0,
    Fail = 4,
}

impl SilentWaits {
    pub(in crate::driver) fn is_at_limit(&self, cause: WaitCause) -> bool {
        (self.0.get() >> cause as u8) & 0xF >= LIMIT
    }

    pub(in crate::driver) fn add(&self, cause: WaitCause) {
        if !self.is_at_limit(cause) {
            self.0.update(|counts| counts + (1 << cause as u8));
        }
    }

    pub(in crate::driver) fn reset(&self, cause: WaitCause) {
        self.0.update(|counts| counts & !(0xF << cause as u8));
    }
}
