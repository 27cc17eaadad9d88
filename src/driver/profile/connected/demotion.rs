//! Whether a device is demoted.

use std::time::Duration;

use tokio::time::Instant;

use crate::project::Demotion;

/// Auto-demotion: a device that keeps failing is left alone for a while, then probed once.
pub(super) struct DemotionState {
    rules: Option<Demotion>,
    failures: u32,
    /// Stays set after that time, until the probe succeeds.
    demoted_until: Option<Instant>,
}

impl DemotionState {
    pub(super) fn new(rules: Option<Demotion>) -> Self {
        Self {
            rules,
            failures: 0,
            demoted_until: None,
        }
    }

    /// Returns the period off scan, if one starts now.
    pub(super) fn failed(&mut self, now: Instant) -> Option<Duration> {
        let rules = self.rules.filter(|_| self.off_scan_until(now).is_none())?;
        self.failures = self.failures.saturating_add(1);
        (self.failures >= rules.after_failures).then(|| {
            self.demoted_until = Some(now + rules.period);
            rules.period
        })
    }

    /// Returns whether the device had been demoted.
    pub(super) fn succeeded(&mut self) -> bool {
        self.failures = 0;
        self.demoted_until.take().is_some()
    }

    pub(super) fn is_demoted(&self) -> bool {
        self.demoted_until.is_some()
    }

    pub(super) fn off_scan_until(&self, now: Instant) -> Option<Instant> {
        self.demoted_until.filter(|until| now < *until)
    }

    pub(super) fn refuses(&self, now: Instant, is_write: bool) -> bool {
        let discards_writes = self.rules.is_some_and(|rules| rules.discard_writes);
        self.off_scan_until(now).is_some() && (!is_write || discards_writes)
    }
}
