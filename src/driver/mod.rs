//! Provides the tags of channels: those that a profile drives, and the simulator's.

mod assembly;
mod channel;
mod device;
mod directory;
mod dispatch;
mod immediate;
mod profile;
mod rehearsal;
mod simulator;
#[cfg(test)]
mod tests;
mod totals;
mod trace;
mod vitals;

pub(crate) use channel::RunningChannel;
pub(crate) use directory::{ChannelView, Directory};
pub(crate) use profile::{check_unused_profiles, keep_working_profiles, try_load};
pub(crate) use rehearsal::Rehearsal;
pub(crate) use totals::{LATENCY_BOUNDS, Totals};
pub(crate) use trace::{
    Happening, Listener, MAX_SHOWN_BYTES, TagResult, Tap, TraceEvent, show_bytes,
};
pub(crate) use vitals::{Counter, Vitals};
