//! Provides the tags of channels: those that a profile drives, and the simulator's.

mod assembly;
mod channel;
mod device;
mod dispatch;
mod immediate;
mod profile;
mod simulator;
#[cfg(test)]
mod tests;
mod vitals;

pub(crate) use channel::RunningChannel;
pub(crate) use profile::{check_unused_profiles, keep_working_profiles};
pub(crate) use vitals::{Counter, Vitals};
