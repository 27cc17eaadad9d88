//! A device that is driven by a profile.

mod addressing;
mod file;
mod load_check;
mod setup;
mod simulated;
mod socket;
mod transaction;

pub(crate) use load_check::{check_unused_profiles, keep_working_profiles, try_load};
pub(super) use setup::prepare;
