//! A device that is driven by a profile.

mod addressing;
mod connected;
mod file;
mod load_check;
mod request;
mod setup;
mod simulated;

pub(super) use load_check::STUCK_CHECK_PERIOD;
pub(crate) use load_check::{check_unused_profiles, keep_working_profiles, try_load};
pub(super) use setup::prepare;
