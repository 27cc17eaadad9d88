//! What a run of failures says about a device as a whole.

use std::time::Duration;

use tokio::time::Instant;

use crate::driver::dispatch::Reach;
use crate::project::Demotion;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Unanswered requests in a row that prove a device silent, when none is known to work.
const SILENT_AFTER: u32 = 3;

/// The pause between attempts to connect, which doubles with each failure.
#[derive(Default)]
pub(super) struct Backoff(Option<(Instant, Duration)>);

impl Backoff {
    pub(super) fn failed(&mut self, now: Instant) {
        let pause = self
            .0
            .map_or(FIRST_PAUSE, |(_, pause)| (pause * 2).min(LONGEST_PAUSE));
        self.0 = Some((now, pause));
    }

    /// Returns whether there had been failures.
    pub(super) fn succeeded(&mut self) -> bool {
        self.0.take().is_some()
    }

    /// A client's own read or write waits only the first pause: the device may be back.
    pub(super) fn next_try(&self, is_awaited: bool) -> Option<Instant> {
        self.0
            .map(|(failed_at, pause)| failed_at + if is_awaited { FIRST_PAUSE } else { pause })
    }
}

/// Tells a device that has stopped answering from one that ignores certain requests.
///
/// Without it, a hundred bulks would time out one after another, Good until their turn.
#[derive(Default)]
pub(super) struct Silence {
    /// Requests that have newly gone unanswered since anything was heard.
    suspicions: u32,
    silent_since: Option<Instant>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// That request has gone unanswered before.
    NoNews,
    /// Try one that is known to work.
    Suspect,
    NewlySilent,
    StillSilent,
}

impl Silence {
    /// Returns whether the device had been silent.
    pub(super) fn heard(&mut self) -> bool {
        std::mem::take(self).silent_since.is_some()
    }

    pub(super) fn has_doubts(&self) -> bool {
        self.suspicions > 0
    }

    /// One try is enough for the request that settles a suspicion.
    pub(super) fn is_probe(&self, before: Reach) -> bool {
        self.has_doubts() && self.silent_since.is_none() && before == Reach::Answered
    }

    pub(super) fn silent_since(&self) -> Option<Instant> {
        self.silent_since
    }

    /// `is_last_witness` says that no other request in demand could show the device to be alive.
    pub(super) fn unanswered(
        &mut self,
        now: Instant,
        before: Reach,
        is_last_witness: impl FnOnce() -> bool,
    ) -> Verdict {
        if self.silent_since.is_some() {
            return Verdict::StillSilent;
        }
        if before == Reach::Unanswered {
            return Verdict::NoNews;
        }
        self.suspicions += 1;
        let has_stopped = before == Reach::Answered && (self.suspicions > 1 || is_last_witness());
        if has_stopped || self.suspicions >= SILENT_AFTER {
            self.silent_since = Some(now);
            return Verdict::NewlySilent;
        }
        Verdict::Suspect
    }
}

/// Auto-demotion: a device that keeps failing is left alone for a while, then probed once.
pub(super) struct Standing {
    rules: Option<Demotion>,
    failures: u32,
    /// Stays set after that time, until the probe succeeds.
    demoted_until: Option<Instant>,
}

impl Standing {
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
