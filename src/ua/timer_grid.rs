//! A grid in time that timers share, since waking a thread costs more than most timers' work.

use std::time::Duration;

use tokio::time::Instant;

#[derive(Clone, Copy)]
pub(super) struct TimerGrid {
    first: Instant,
}

impl TimerGrid {
    pub(super) fn starting_now() -> Self {
        Self {
            first: Instant::now(),
        }
    }

    /// The last point at or before `now`, on a grid whose points are `step` apart.
    pub(super) fn floor(self, now: Instant, step: Duration) -> Instant {
        let elapsed = now.saturating_duration_since(self.first).as_nanos();
        now - Duration::from_nanos(elapsed.checked_rem(step.as_nanos()).unwrap_or(0) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_within_one_step_share_a_grid_point() {
        let timer_grid = TimerGrid::starting_now();
        let at = |millis| timer_grid.first + Duration::from_millis(millis);
        for (now, last) in [(0, 0), (49, 0), (50, 50), (1_234, 1_200)] {
            assert_eq!(
                timer_grid.floor(at(now), Duration::from_millis(50)),
                at(last)
            );
        }
    }
}
