//! A device that is driven by a profile.

mod addressing;
mod file;
mod setup;
mod simulated;
mod socket;
mod transaction;
mod trial;

pub(super) use setup::prepare;
pub(crate) use trial::{check_unused_profiles, keep_working_profiles, try_load};
