//! When a subscription is to send, and when it has lived too long: Part 4's state table.

use std::time::Duration;

use tokio::time::Instant;

const MIN_INTERVAL_MS: f64 = 10.0;
const MAX_INTERVAL_MS: f64 = 3_600_000.0;
const DEFAULT_KEEP_ALIVE_COUNT: u32 = 10;
/// With fewer, too many subscriptions would encode their messages at once.
const PHASES: u32 = 5;
/// So that the devices of a client that has vanished are not polled for days.
const MAX_LIFETIME_MS: u32 = 3_600_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::ua) struct PublishTiming {
    pub interval_ms: u32,
    pub keep_alive_count: u32,
    pub lifetime_count: u32,
}

pub(super) struct PublishTimer {
    timing: PublishTiming,
    next_tick: Instant,
    /// Intervals since the last message; `None` before the first.
    keep_alive_counter: Option<u32>,
    /// Intervals in a row without a Publish request, or any other sign of the client.
    lifetime_counter: u32,
    /// Since when a message is due.
    due_since: Option<Instant>,
}

impl PublishTiming {
    /// The nearest to what a client asked for.
    pub(in crate::ua) fn revise(
        interval_ms: f64,
        keep_alive_count: u32,
        lifetime_count: u32,
    ) -> Self {
        // `max` comes first, since it also disposes of NaN.
        let interval_ms = interval_ms.max(MIN_INTERVAL_MS).ceil().min(MAX_INTERVAL_MS) as u32;
        let most_intervals = (MAX_LIFETIME_MS / interval_ms).max(3);
        let keep_alive_count = if keep_alive_count == 0 {
            DEFAULT_KEEP_ALIVE_COUNT
        } else {
            keep_alive_count
        };
        let keep_alive_count = keep_alive_count.min(most_intervals / 3);
        Self {
            interval_ms,
            keep_alive_count,
            lifetime_count: lifetime_count.clamp(3 * keep_alive_count, most_intervals),
        }
    }

    /// Keeps the keep-alive period under half the session's timeout. A quiet client may send
    /// nothing but the Publish that follows each keep-alive, and its session must live on that.
    pub(in crate::ua) fn fit_session(self, session_timeout: Duration) -> Self {
        let timeout_ms = u32::try_from(session_timeout.as_millis()).unwrap_or(u32::MAX);
        let max_period_ms = (timeout_ms.saturating_sub(1) / 2).max(1);
        let interval_ms = self.interval_ms.min(max_period_ms);
        let lifetime_ms = self.lifetime_count.saturating_mul(self.interval_ms);
        Self {
            interval_ms,
            keep_alive_count: self.keep_alive_count.min(max_period_ms / interval_ms),
            lifetime_count: lifetime_ms / interval_ms,
        }
    }

    /// Subscriptions of one interval start on a grid this fine, so that many tick together. The
    /// first message is early by less than this.
    pub(in crate::ua) fn phase_step(self) -> Duration {
        self.interval() / PHASES
    }

    fn interval(self) -> Duration {
        Duration::from_millis(self.interval_ms.into())
    }
}

impl PublishTimer {
    pub(super) fn new(timing: PublishTiming, now: Instant) -> Self {
        Self {
            timing,
            next_tick: now + timing.interval(),
            keep_alive_counter: None,
            lifetime_counter: 0,
            due_since: None,
        }
    }

    pub(super) fn interval_ms(&self) -> u32 {
        self.timing.interval_ms
    }

    pub(super) fn next_tick(&self) -> Instant {
        self.next_tick
    }

    pub(super) fn due_since(&self) -> Option<Instant> {
        self.due_since
    }

    pub(super) fn has_expired(&self) -> bool {
        self.lifetime_counter >= self.timing.lifetime_count
    }

    pub(super) fn retime(&mut self, timing: PublishTiming, now: Instant) {
        self.timing = timing;
        self.next_tick = self.next_tick.min(now + timing.interval());
    }

    /// For a subscription that moves to another session.
    pub(super) fn fit_session(&mut self, session_timeout: Duration, now: Instant) {
        self.retime(self.timing.fit_session(session_timeout), now);
    }

    pub(super) fn reset_lifetime(&mut self) {
        self.lifetime_counter = 0;
    }

    /// The next tick is on the same grid. Ticks that were missed bring the keep-alive nearer, since
    /// the client times it, but not the end of the lifetime, since the delay is not the client's.
    pub(super) fn on_tick(&mut self, now: Instant, has_notifications: bool, has_request: bool) {
        let (scheduled, interval) = (self.next_tick, self.timing.interval());
        let missed = now.duration_since(scheduled).as_nanos() / interval.as_nanos();
        let ticks = u32::try_from(missed + 1).unwrap_or(u32::MAX);
        self.next_tick = scheduled + interval * ticks;
        self.lifetime_counter = if has_request {
            0
        } else {
            self.lifetime_counter + 1
        };
        self.keep_alive_counter = self
            .keep_alive_counter
            .map(|intervals| intervals.saturating_add(ticks));
        if has_notifications
            || self
                .keep_alive_counter
                .is_none_or(|intervals| intervals >= self.timing.keep_alive_count)
        {
            self.make_due(scheduled);
        }
    }

    pub(super) fn make_due(&mut self, now: Instant) {
        self.due_since.get_or_insert(now);
    }

    pub(super) fn on_sent(&mut self, now: Instant, has_more: bool) {
        self.keep_alive_counter = Some(0);
        self.due_since = has_more.then_some(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_request_is_revised_to_a_lifetime_of_three_keep_alives() {
        for interval in [f64::NAN, f64::NEG_INFINITY, 0.0, 99.5, 1e6, f64::INFINITY] {
            for (keep_alive, lifetime) in [(0, 0), (5, 1), (u32::MAX, 0), (1, u32::MAX)] {
                let timing = PublishTiming::revise(interval, keep_alive, lifetime);
                assert!((10..=3_600_000).contains(&timing.interval_ms), "{timing:?}");
                assert!(
                    timing.keep_alive_count >= 1
                        && timing.lifetime_count >= 3 * timing.keep_alive_count,
                    "{timing:?}"
                );
            }
        }
    }

    #[test]
    fn the_keep_alive_period_is_under_half_the_sessions_timeout() {
        for timeout_ms in [1_000, 1_001, 60_000, 1_200_000, 3_600_000] {
            for interval in [0.0, 100.0, 500.0, 30_000.0, f64::INFINITY] {
                for keep_alive in [0, 1, 3_000, u32::MAX] {
                    let timing = PublishTiming::revise(interval, keep_alive, 0)
                        .fit_session(Duration::from_millis(timeout_ms.into()));
                    let period = timing.interval_ms * timing.keep_alive_count;
                    assert!(period > 0 && 2 * period < timeout_ms, "{timing:?}");
                    assert!(timing.lifetime_count >= 3 * timing.keep_alive_count);
                }
            }
        }
    }

    #[test]
    fn a_late_tick_does_not_shift_the_grid() {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let mut timer = PublishTimer::new(PublishTiming::revise(100.0, 10, 30), start);
        for (ticked, next) in [(166, 200), (200, 300), (1_234, 1_300)] {
            timer.on_tick(at(ticked), false, true);
            assert_eq!(timer.next_tick(), at(next));
        }
    }
}
