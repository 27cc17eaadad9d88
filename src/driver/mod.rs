//! Provides the tags of channels: those that a profile drives, and the simulator's.

mod blocking;
mod builder;
mod channel;
mod device;
mod dispatch;
mod metrics;
mod profile;
mod registry;
mod simulator;
mod status;
mod test_device;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use channel::RunningChannel;
pub(crate) use metrics::{DeviceMetrics, LATENCY_BUCKETS};
pub(crate) use profile::{check_unused_profiles, keep_working_profiles, try_load};
pub(crate) use registry::{ChannelRegistry, ChannelView};
pub(crate) use status::{Counter, DeviceStatus};
pub(crate) use test_device::TestDevice;
pub(crate) use trace::{
    MAX_SHOWN_BYTES, TagResult, TraceEvent, TraceKind, TraceReceiver, Tracer, show_bytes,
};
