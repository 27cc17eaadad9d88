//! Provides the tags of channels: those that a profile drives, and the simulator's.

mod backoff;
mod blocking;
mod builder;
mod channel;
mod config;
mod connection;
mod context;
mod dispatch;
mod error_backoff;
mod handle;
mod load;
mod metrics;
mod profile;
mod registry;
mod restart;
mod simulator;
mod status;
mod test_device;
#[cfg(test)]
mod tests;
mod thread;
mod trace;
mod watchdog;

pub(crate) use channel::RunningChannel;
pub(crate) use metrics::{DeviceMetrics, LATENCY_BUCKETS};
pub(crate) use profile::{check_unused_profiles, keep_working_profiles, try_load};
pub(crate) use registry::{ChannelRegistry, ChannelView};
pub(crate) use status::{Counter, DeviceStatus};
pub(crate) use test_device::TestDevice;
pub(crate) use trace::{
    MAX_SHOWN_BYTES, TagResult, TraceEvent, TraceKind, TraceReceiver, Tracer, show_bytes,
};
