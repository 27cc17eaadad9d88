//! How a device is doing, and the switches on it, shared with the system tags.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::DeviceMetrics;
use crate::events::one_line;
use crate::project::Device;
use crate::tag::{ScanRate, Timestamp};

pub(crate) struct DeviceStatus {
    /// `Channel.Device`.
    pub path: String,
    pub simulated: bool,
    pub scan_rate: ScanRate,
    counters: [AtomicU32; Counter::PendingWrites as usize + 1],
    enabled: AtomicBool,
    poll_demanded: AtomicBool,
    demoted: AtomicBool,
    abandoned: AtomicBool,
    in_error_since: Mutex<Option<Instant>>,
    /// Requests are held back until then, for a reply that may still come.
    pub(super) held_until: Mutex<Option<Instant>>,
    pub(super) switched: Notify,
    pub(super) metrics: Mutex<DeviceMetrics>,
    last_error: Mutex<Option<(Timestamp, String)>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counter {
    SuccessfulReads,
    SuccessfulWrites,
    FailedReads,
    FailedWrites,
    RxBytes,
    TxBytes,
    PendingReads,
    PendingWrites,
}

impl DeviceStatus {
    pub(super) fn new(channel: &str, device: &Device) -> Self {
        Self {
            path: format!("{channel}.{}", device.name),
            simulated: device.connection.simulated,
            scan_rate: device.settings.scan_rate,
            counters: Default::default(),
            enabled: device.settings.enabled.into(),
            poll_demanded: false.into(),
            demoted: false.into(),
            abandoned: false.into(),
            in_error_since: Mutex::default(),
            held_until: Mutex::default(),
            switched: Notify::new(),
            metrics: Mutex::default(),
            last_error: Mutex::default(),
        }
    }

    pub(crate) fn count(&self, counter: Counter) -> u32 {
        self.counters[counter as usize].load(Relaxed)
    }

    /// Leaves the two pending counts, which are levels and not metrics.
    pub(crate) fn reset_counts(&self) {
        let metrics = &self.counters[..Counter::PendingReads as usize];
        metrics.iter().for_each(|total| total.store(0, Relaxed));
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.enabled.load(Relaxed)
    }

    pub(crate) fn set_enabled(&self, enabled: bool) {
        self.enabled.store(enabled, Relaxed);
        self.wake();
    }

    /// Has each watched tag read once.
    pub(crate) fn demand_poll(&self) {
        self.poll_demanded.store(true, Relaxed);
        self.wake();
    }

    pub(crate) fn is_demoted(&self) -> bool {
        self.demoted.load(Relaxed)
    }

    /// `None` while all is well.
    pub(crate) fn time_in_error(&self) -> Option<Duration> {
        self.in_error_since.lock().map(|since| since.elapsed())
    }

    /// The latest error that was logged, also if it has ended since.
    pub(crate) fn last_error(&self) -> Option<(Timestamp, String)> {
        self.last_error.lock().clone()
    }

    pub(crate) fn metrics(&self) -> DeviceMetrics {
        self.metrics.lock().clone()
    }

    pub(super) fn set_last_error(&self, message: &str) {
        *self.last_error.lock() = Some((Timestamp::now(), one_line(message)));
    }

    /// Counts wrap, as a DWord does.
    pub(super) fn add(&self, counter: Counter, amount: usize) {
        self.counters[counter as usize].fetch_add(amount as u32, Relaxed);
    }

    pub(super) fn set(&self, counter: Counter, level: usize) {
        self.counters[counter as usize].store(level as u32, Relaxed);
    }

    pub(super) fn take_demanded_poll(&self) -> bool {
        self.poll_demanded.swap(false, Relaxed)
    }

    pub(super) fn set_demoted(&self, demoted: bool) {
        self.demoted.store(demoted, Relaxed);
    }

    /// The server waits no longer for the device to stop, and may have started its successor.
    pub(super) fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
        self.wake();
    }

    /// Has the device's thread look at its switches.
    pub(super) fn wake(&self) {
        self.switched.notify_one();
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.abandoned.load(Relaxed)
    }

    pub(super) fn set_in_error(&self, in_error: bool) {
        let since = &mut *self.in_error_since.lock();
        *since = in_error.then(|| since.unwrap_or_else(Instant::now));
    }
}
