//! Loads a device with the driver that its channel names.

use super::builder::{DeviceBuilder, LoadResult, Task};
use super::{TraceKind, profile, simulator};
use crate::project::Driver;
use crate::transport::Transport;

/// Loads the profile and validates the tags. No device is touched until the task runs.
///
/// `replace_transport` lets a test put a mock in place of the real one.
pub(super) fn load(
    mut builder: DeviceBuilder,
    replace_transport: impl FnOnce(Box<dyn Transport>) -> Box<dyn Transport>,
) -> (LoadResult, Task) {
    builder.context.tracer.trace(|| TraceKind::Started);
    let task = match builder.config.channel.driver {
        Driver::Profile { limits, .. } => profile::prepare(&mut builder, limits, replace_transport),
        Driver::Simulator => simulator::prepare(&mut builder),
    };
    if let Some(error) = builder.result.errors.first() {
        (builder.context.device_status).set_last_error(&error.to_string());
    }
    (builder.result, task)
}
