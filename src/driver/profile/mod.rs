//! A device that is driven by a profile.

mod addressing;
mod file;
mod health;
mod setup;
mod simulated;
mod socket;
mod transaction;
mod unused;

pub(super) use setup::prepare;
pub(crate) use unused::check_unused_profiles;
