//! When to start again something that has crashed, or could not start.

use std::time::Duration;

use tokio::time::Instant;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// Also how long it must have run for its failures to be forgotten.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// The first try comes at once. The pause before each further one doubles.
#[derive(Default)]
pub(super) struct RestartBackoff {
    /// When the last try was, and the pause that follows it.
    last_try: Option<(Instant, Duration)>,
    was_down: bool,
}

impl RestartBackoff {
    /// Call it about once a second. On `true`, try now.
    pub(super) fn is_due(&mut self, is_down: bool, now: Instant) -> bool {
        self.was_down = is_down;
        if !is_down {
            self.last_try.take_if(|(at, _)| now - *at >= LONGEST_PAUSE);
            return false;
        }
        let pause = match self.last_try {
            Some((at, pause)) if now < at + pause => return false,
            Some((_, pause)) => (pause * 2).min(LONGEST_PAUSE),
            None => FIRST_PAUSE,
        };
        self.last_try = Some((now, pause));
        true
    }

    /// Whether it was down at the last look, and is no longer.
    pub(super) fn has_recovered(&mut self, is_down: bool) -> bool {
        std::mem::replace(&mut self.was_down, is_down) && !is_down
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which a try is due.
    fn tries(seconds: u64, is_down: impl Fn(u64) -> bool) -> Vec<u64> {
        let (mut backoff, start) = (RestartBackoff::default(), Instant::now());
        let is_due =
            |second: &u64| backoff.is_due(is_down(*second), start + Duration::from_secs(*second));
        (0..seconds).filter(is_due).collect()
    }

    #[test]
    fn the_pause_doubles_up_to_a_minute() {
        assert_eq!(tries(200, |_| true), [0, 1, 3, 7, 15, 31, 63, 123, 183]);
    }

    #[test]
    fn only_a_minute_of_running_makes_the_pauses_short_again() {
        let fails_again_at = |again| tries(again + 9, |second| second < 8 || second >= again);
        assert_eq!(fails_again_at(20), [0, 1, 3, 7, 20]);
        assert_eq!(fails_again_at(70), [0, 1, 3, 7, 70, 71, 73, 77]);
    }
}
