//! The pause before something that keeps failing is tried again.

use std::time::Duration;

use tokio::time::Instant;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// The pause doubles with each failure.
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

    /// `None` if nothing has failed.
    pub(super) fn next_try(&self) -> Option<Instant> {
        self.0.map(|(failed_at, pause)| failed_at + pause)
    }

    /// For a client's own read or write, which waits only the first pause: the device may be back.
    pub(super) fn earliest_try(&self) -> Option<Instant> {
        self.0.map(|(failed_at, _)| failed_at + FIRST_PAUSE)
    }
}
