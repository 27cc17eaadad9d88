//! When an entry into a script must end.
//!
//! Time that the thread spends waiting for a processor is not caused by the script, and a tag whose
//! validation overran stays invalid. So such time is given back, where the system tells of it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

const STUCK_AFTER: Duration = Duration::from_secs(1);
/// However little of a processor it gets, an entry ends after this many times its budget.
const MAX_WALL_CLOCK_FACTOR: u32 = 5;

/// On the real clock, even in a test that pauses the other.
#[derive(Clone, Default)]
pub(crate) struct Deadline(Arc<Mutex<Option<TimeBudget>>>);

struct TimeBudget {
    /// When it is spent, if the thread waits no more.
    ends_at: Instant,
    latest: Instant,
    /// The thread's processor time at which it is spent.
    spent_at: Option<Duration>,
}

impl Deadline {
    /// A script can be far past its limit: a call of a built-in cannot be interrupted.
    pub(crate) fn is_stuck(&self) -> bool {
        let ends_at = self.0.lock().as_ref().map(|budget| budget.ends_at);
        ends_at.is_some_and(|end| Instant::now() > end + STUCK_AFTER)
    }

    /// `excludes_waiting` gives back the time spent waiting for a processor.
    pub(super) fn start(&self, time: Duration, excludes_waiting: bool) {
        let now = Instant::now();
        *self.0.lock() = Some(TimeBudget {
            ends_at: now + time,
            latest: now + time * MAX_WALL_CLOCK_FACTOR,
            spent_at: processor_time()
                .filter(|_| excludes_waiting)
                .map(|used| used + time),
        });
    }

    pub(super) fn clear(&self) {
        *self.0.lock() = None;
    }

    /// Call it on the script's own thread.
    pub(super) fn has_passed(&self) -> bool {
        let Some(budget) = &mut *self.0.lock() else {
            return false;
        };
        let now = Instant::now();
        if now > budget.ends_at
            && let Some((spent_at, used)) = budget.spent_at.zip(processor_time())
            && used < spent_at
        {
            budget.ends_at = budget.latest.min(now + (spent_at - used));
        }
        now > budget.ends_at
    }
}

#[cfg(unix)]
fn processor_time() -> Option<Duration> {
    rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime)
        .try_into()
        .ok()
}

#[cfg(not(unix))]
fn processor_time() -> Option<Duration> {
    None
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// As if the thread had been waiting since its budget began, `ago`.
    fn begun(time: Duration, ago: Duration) -> Deadline {
        let deadline = Deadline::default();
        deadline.start(time, true);
        if let Some(budget) = &mut *deadline.0.lock() {
            budget.ends_at -= ago;
            budget.latest -= ago;
        }
        deadline
    }

    #[test]
    fn waiting_for_a_processor_does_not_count_up_to_a_limit() {
        let time = Duration::from_secs(5);
        assert!(!begun(time, time * 2).has_passed());
        assert!(begun(time, time * (MAX_WALL_CLOCK_FACTOR + 1)).has_passed());
    }

    #[test]
    fn running_counts() {
        let deadline = begun(Duration::from_secs(5), Duration::from_secs(6));
        if let Some(budget) = &mut *deadline.0.lock() {
            budget.spent_at = processor_time();
        }
        assert!(deadline.has_passed());
    }
}
