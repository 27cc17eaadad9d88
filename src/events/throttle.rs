//! A limit on how fast one source may log.

use parking_lot::Mutex;
use tokio::time::Instant;

const BURST_LINES: f64 = 500.0;
const LINES_PER_SECOND: f64 = 20.0;

pub(crate) struct Throttle(Mutex<Bucket>);

struct Bucket {
    allowance: f64,
    counted_at: Instant,
    dropped: u64,
}

impl Throttle {
    /// Whether one more line may be logged. If not, it is counted as dropped.
    pub(crate) fn admits(&self) -> bool {
        let bucket = &mut *self.0.lock();
        let now = Instant::now();
        let earned = (now - bucket.counted_at).as_secs_f64() * LINES_PER_SECOND;
        bucket.allowance = (bucket.allowance + earned).min(BURST_LINES);
        bucket.counted_at = now;
        let admits = bucket.allowance >= 1.0;
        if admits {
            bucket.allowance -= 1.0;
        } else {
            bucket.dropped += 1;
        }
        admits
    }

    /// Logs how many lines `source` lost since the last call, if any. Call it about once a second.
    pub(crate) fn report_dropped(&self, source: &str) {
        if let dropped @ 1.. = std::mem::take(&mut self.0.lock().dropped) {
            tracing::warn!(
                "{source}: {dropped} log lines dropped; the limit is {LINES_PER_SECOND} a second"
            );
        }
    }
}

impl Default for Throttle {
    fn default() -> Self {
        Self(Mutex::new(Bucket {
            allowance: BURST_LINES,
            counted_at: Instant::now(),
            dropped: 0,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::events::testing::Captured;

    #[tokio::test(start_paused = true)]
    async fn a_flood_is_cut_and_counted() {
        let (throttle, log) = (Throttle::default(), Captured::start());
        let admitted = || (0..1_000).filter(|_| throttle.admits()).count();
        assert_eq!(admitted(), 500);
        tokio::time::advance(std::time::Duration::from_secs(1)).await;
        assert_eq!(admitted(), 20);
        throttle.report_dropped("Line");
        throttle.report_dropped("Line");
        assert_eq!(
            log.take(),
            ["Line: 1480 log lines dropped; the limit is 20 a second"]
        );
    }
}
