//! What the thread of a device shares with the server.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::config::DeviceConfig;
use super::error_backoff::OverrunPermits;
use super::restart::PendingWork;
use super::watchdog::Watchdog;
use super::{DeviceStatus, Tracer};
use crate::events::Throttle;
use crate::hub::Provider;
use crate::script::Host;
use crate::tag::Status;

/// Devices that poll together find the code in the cache, and fill each other's waits.
const PHASES: f64 = 10.0;

#[derive(Clone)]
pub(super) struct DeviceContext {
    pub provider: Provider,
    pub device_status: Arc<DeviceStatus>,
    /// Until it is cancelled the device only validates addresses, which is all that `check` needs.
    pub start: CancellationToken,
    pub stop: CancellationToken,
    /// Set before a stop that is part of a restart.
    pub successor: Arc<Mutex<Option<oneshot::Sender<PendingWork>>>>,
    /// Apart, so that a script which logs in a loop hides no error.
    pub script_throttle: Arc<Throttle>,
    pub error_throttle: Arc<Throttle>,
    /// Where the grid of polls starts.
    pub epoch: Instant,
    /// From 0 to 1: shifts the device's polls against those of others.
    pub phase: f64,
    pub tracer: Arc<Tracer>,
    pub host: Host,
    pub watchdog: Watchdog,
    pub overrun_permits: OverrunPermits,
}

impl DeviceContext {
    /// `number` counts the server's devices.
    pub(super) fn new(config: &DeviceConfig, number: usize, tracer: Arc<Tracer>) -> Self {
        Self {
            tracer,
            host: Host::default(),
            provider: Provider::new(),
            device_status: Arc::new(DeviceStatus::new(&config.channel.name, config.device())),
            start: CancellationToken::new(),
            stop: CancellationToken::new(),
            successor: Arc::default(),
            script_throttle: Arc::default(),
            error_throttle: Arc::default(),
            epoch: Instant::now(),
            // Multiples of the golden ratio spread evenly, however many there are.
            phase: ((number as f64 * 0.618_033_988_749_895).fract() * PHASES).floor() / PHASES,
            watchdog: Watchdog::default(),
            overrun_permits: OverrunPermits::default(),
        }
    }

    /// The status and the cause, if the device's thread is past its time in a call that hangs.
    pub(super) fn blocked_by(&self) -> Option<(Status, String)> {
        if self.host.deadline.is_stuck() {
            let cause = "the profile is past its time limit in a call that cannot be interrupted";
            return Some((Status::InternalError, cause.into()));
        }
        Some((Status::NoCommunication, self.watchdog.overdue_call()?))
    }
}
