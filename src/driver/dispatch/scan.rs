//! When polls fall due.

use std::num::NonZeroU32;
use std::time::Duration;

use tokio::time::Instant;

use crate::project::{Device, ScanMode};
use crate::tag::ScanRate;

/// A tag is watched. It holds the rate in milliseconds, so that an `Option` of it takes four bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PollDemand(NonZeroU32);

impl PollDemand {
    const ON_DEMAND: Self = Self(NonZeroU32::MAX);

    fn new(rate: Option<ScanRate>) -> Self {
        let millis = rate.and_then(|rate| NonZeroU32::new(rate.millis()));
        millis.map_or(Self::ON_DEMAND, Self)
    }

    /// `None` if it is polled only on demand.
    pub(super) fn rate(self) -> Option<ScanRate> {
        (self != Self::ON_DEMAND).then(|| ScanRate::from_millis(self.0.get()))
    }
}

/// Polls keep to a grid, so they do not drift, and a late one skips the cycles that it missed.
pub(super) struct Scan {
    mode: ScanMode,
    device_rate: ScanRate,
    epoch: Instant,
    /// From 0 to 1: how far the grid is shifted, so that channels do not all poll at once.
    phase: f64,
}

impl Scan {
    pub(super) fn new(device: &Device, epoch: Instant, phase: f64) -> Self {
        Self {
            mode: device.settings.scan_mode,
            device_rate: device.settings.scan_rate,
            epoch,
            phase,
        }
    }

    pub(super) fn poll_demand(&self, asked: ScanRate, tag_rate: ScanRate) -> PollDemand {
        let rate = match self.mode {
            ScanMode::ClientRate => Some(asked),
            ScanMode::NoFasterThanDevice => Some(asked.max(self.device_rate)),
            ScanMode::DeviceRate => Some(self.device_rate),
            ScanMode::OnDemand => None,
            ScanMode::TagRate => Some(tag_rate),
        };
        PollDemand::new(rate)
    }

    /// The first poll after a new watch's own read. It is early, unless the device sets the pace.
    pub(super) fn first_due(&self, now: Instant, rate: ScanRate) -> Instant {
        match self.mode {
            ScanMode::NoFasterThanDevice | ScanMode::DeviceRate => {
                self.next_due(now + rate.period() - Duration::from_millis(1), rate)
            }
            _ => self.next_due(now, rate),
        }
    }

    pub(super) fn next_due(&self, now: Instant, rate: ScanRate) -> Instant {
        let period = u64::from(rate.millis());
        let shift = (period as f64 * self.phase) as u64;
        let elapsed = (now - self.epoch).as_millis() as u64;
        let into_cycle = (elapsed + period - shift) % period;
        self.epoch + Duration::from_millis(elapsed + period - into_cycle)
    }
}
