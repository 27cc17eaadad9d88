//! Limits an item to one polled value for each sampling interval, without a timer.
//!
//! An item shares its tag's polls, which other clients or the device's scan mode can make faster.
//! Each poll stands for the time from halfway since the last one to as far ahead, and the item
//! takes the poll whose time covers the end of its interval. So polls at the item's own rate are
//! all taken, however they jitter.

use crate::tag::ScanRate;

/// Milliseconds on a clock that wraps.
pub(super) type Millis = u32;

#[derive(Clone, Copy, Default)]
pub(super) struct Sampler {
    /// 0 takes every value.
    interval_ms: i32,
    last_poll: Millis,
    /// From the last poll to the end of the interval.
    remaining_ms: i32,
}

impl Sampler {
    pub(super) fn new(interval: Option<ScanRate>, now: Millis) -> Self {
        // Nothing is polled faster than the shortest interval, so that one has nothing to skip.
        let interval = interval.filter(|interval| interval.millis() > *ScanRate::RANGE_MS.start());
        let interval_ms = interval.map_or(0, |interval| interval.millis() as i32);
        Self {
            interval_ms,
            last_poll: now,
            remaining_ms: 0,
        }
    }

    pub(super) fn takes_everything(&self) -> bool {
        self.interval_ms == 0
    }

    /// Call for every poll, changed or not. Returns whether its value may be taken.
    pub(super) fn on_poll(&mut self, now: Millis) -> bool {
        let gap = self.since_last_poll(now);
        self.last_poll = now;
        self.remaining_ms = (self.remaining_ms - gap).max(-gap / 2);
        self.remaining_ms <= gap / 2
    }

    /// The last poll's value was taken. One that was not due starts a whole interval.
    pub(super) fn on_taken(&mut self, was_due: bool) {
        self.remaining_ms = self.interval_ms + if was_due { self.remaining_ms } else { 0 };
    }

    /// Whether no poll has come for most of an interval. A value that was held back must then wait
    /// no longer: the next poll may be far off, or be the item's own, which would replace it.
    pub(super) fn have_polls_paused(&self, now: Millis) -> bool {
        self.since_last_poll(now) >= self.interval_ms - self.interval_ms / 10
    }

    fn since_last_poll(&self, now: Millis) -> i32 {
        now.wrapping_sub(self.last_poll)
            .min(2 * self.interval_ms as u32) as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The polls that an item of 1,000 ms takes. The clock wraps on the way.
    fn taken(polls: impl Iterator<Item = Millis>) -> Vec<Millis> {
        let start = Millis::MAX - 5_000;
        let mut sampler = Sampler::new(Some(ScanRate::from_millis(1_000)), start);
        let take = |time: &Millis| {
            let is_due = sampler.on_poll(start.wrapping_add(*time));
            if is_due {
                sampler.on_taken(true);
            }
            is_due
        };
        polls.filter(take).collect()
    }

    #[test]
    fn faster_polls_give_one_value_for_each_interval() {
        for period in [10, 20, 70, 300, 700, 999] {
            let taken = taken((0..=100_000).step_by(period));
            assert!((100..=101).contains(&taken.len()), "{period}: {taken:?}");
            let is_on_time =
                |(time, second): (&Millis, u32)| time.abs_diff(1_000 * second) <= period as u32 / 2;
            assert!(taken.iter().zip(0..).all(is_on_time), "{period}: {taken:?}");
        }
    }

    #[test]
    fn no_poll_at_the_items_own_rate_is_skipped_however_late() {
        let mut dice = fastrand::Rng::with_seed(1);
        let jittered = (0..1_000).map(|poll| 1_000 * poll + dice.u32(..400) * poll.min(1));
        assert_eq!(taken(jittered).len(), 1_000);
        let stalled = [0, 1_000, 2_990, 3_000, 4_000, 6_900, 7_000];
        assert_eq!(taken(stalled.into_iter()), stalled);
    }
}
