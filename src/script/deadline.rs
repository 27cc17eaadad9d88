//! When an entry into a script must end.
//!
//! Time that the thread spends waiting for a processor is not the script's fault, and a tag whose
//! validation overran stays invalid. So such time is given back, where the system tells of it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

const STUCK_AFTER: Duration = Duration::from_secs(1);
/// However little of a processor it gets, an entry ends after this many times its allowance.
const MAX_STRETCH: u32 = 5;

/// On the real clock, even in a test that pauses the other.
#[derive(Clone, Default)]
pub(crate) struct Deadline(Arc<Mutex<Option<Allowance>>>);

struct Allowance {
    /// When it is spent, if the thread waits no more.
    ends_at: Instant,
    latest: Instant,
    /// The thread's processor time at which it is spent.
    spent_at: Option<Duration>,
}

impl Deadline {
    /// A script can be far past its limit: a call of a built-in cannot be interrupted.
    pub(crate) fn is_stuck(&self) -> bool {
        let ends_at = self.0.lock().as_ref().map(|allowance| allowance.ends_at);
        ends_at.is_some_and(|end| Instant::now() > end + STUCK_AFTER)
    }

    /// `is_forgiving` gives back the time spent waiting for a processor.
    pub(super) fn allow(&self, time: Duration, is_forgiving: bool) {
        let now = Instant::now();
        *self.0.lock() = Some(Allowance {
            ends_at: now + time,
            latest: now + time * MAX_STRETCH,
            spent_at: processor_time()
                .filter(|_| is_forgiving)
                .map(|used| used + time),
        });
    }

    pub(super) fn lift(&self) {
        *self.0.lock() = None;
    }

    /// Call it on the script's own thread.
    pub(super) fn has_passed(&self) -> bool {
        let Some(allowance) = &mut *self.0.lock() else {
            return false;
        };
        let now = Instant::now();
        if now > allowance.ends_at
            && let Some((spent_at, used)) = allowance.spent_at.zip(processor_time())
            && used < spent_at
        {
            allowance.ends_at = allowance.latest.min(now + (spent_at - used));
        }
        now > allowance.ends_at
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

    /// As if the thread had been waiting since its allowance began, `ago`.
    fn begun(time: Duration, ago: Duration) -> Deadline {
        let deadline = Deadline::default();
        deadline.allow(time, true);
        if let Some(allowance) = &mut *deadline.0.lock() {
            allowance.ends_at -= ago;
            allowance.latest -= ago;
        }
        deadline
    }

    #[test]
    fn waiting_for_a_processor_is_forgiven_up_to_a_bound() {
        let time = Duration::from_secs(5);
        assert!(!begun(time, time * 2).has_passed());
        assert!(begun(time, time * (MAX_STRETCH + 1)).has_passed());
    }

    #[test]
    fn running_is_not_forgiven() {
        let deadline = begun(Duration::from_secs(5), Duration::from_secs(6));
        if let Some(allowance) = &mut *deadline.0.lock() {
            allowance.spent_at = processor_time();
        }
        assert!(deadline.has_passed());
    }
}
