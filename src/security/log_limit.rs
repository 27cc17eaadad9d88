//! A bound on the log lines that a peer can cause.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

const BURST: u32 = 1_000;
const TIME_PER_LINE: Duration = Duration::from_millis(100);

/// Admits a burst of lines, then ten a second, and counts the rest.
#[derive(Default)]
pub(crate) struct LogLimit(Mutex<Usage>);

#[derive(Default)]
struct Usage {
    /// When the lines admitted so far will have been paid for.
    paid_at: Option<Instant>,
    omitted: u64,
}

impl LogLimit {
    pub(crate) fn admits(&self) -> bool {
        let now = Instant::now();
        let usage = &mut *self.0.lock();
        let paid_at = usage.paid_at.unwrap_or(now).max(now) + TIME_PER_LINE;
        let admitted = paid_at <= now + TIME_PER_LINE * BURST;
        if admitted {
            usage.paid_at = Some(paid_at);
        } else {
            usage.omitted += 1;
        }
        admitted
    }

    /// How many lines were not admitted since the last call.
    pub(crate) fn take_omitted(&self) -> u64 {
        std::mem::take(&mut self.0.lock().omitted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_flood_is_cut_to_the_steady_rate_and_counted() {
        let limit = LogLimit::default();
        let flood = || (0..1_500).filter(|_| limit.admits()).count();
        assert_eq!((flood(), limit.take_omitted()), (1_000, 500));
        tokio::time::advance(Duration::from_secs(2)).await;
        assert_eq!((flood(), limit.take_omitted()), (20, 1_480));
    }
}
