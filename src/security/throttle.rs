//! Slows the guessing of passwords: one address tries one at a time, and waits after failures.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::{Instant, sleep, timeout};

/// Failures that cost nothing, since people mistype.
const FREE_FAILURES: u32 = 2;
const FIRST_DELAY: Duration = Duration::from_millis(250);
/// Under the time that clients commonly wait, so that they still show the true reason.
const MAX_DELAY: Duration = Duration::from_secs(3);
const RESET_AFTER: Duration = Duration::from_secs(300);
const MAX_WAIT: Duration = Duration::from_secs(30);
const MAX_ADDRESSES: usize = 4_096;

#[derive(Default)]
pub(super) struct LoginThrottle(
    parking_lot::Mutex<foldhash::HashMap<IpAddr, Arc<Mutex<FailureRecord>>>>,
);

#[derive(Default)]
struct FailureRecord {
    failures: u32,
    last_failure: Option<Instant>,
}

/// The right of one address to try one password.
pub(super) struct LoginAttempt(OwnedMutexGuard<FailureRecord>);

impl LoginThrottle {
    /// `None` if the turn does not come in time.
    pub(super) async fn begin_attempt(&self, address: IpAddr) -> Option<LoginAttempt> {
        let record = self.record_of(address);
        timeout(MAX_WAIT, record.lock_owned())
            .await
            .ok()
            .map(LoginAttempt)
    }

    fn record_of(&self, address: IpAddr) -> Arc<Mutex<FailureRecord>> {
        let mut records = self.0.lock();
        if records.len() >= MAX_ADDRESSES && !records.contains_key(&address) {
            let idle = records.iter().filter_map(|(address, record)| {
                Some((record.try_lock().ok()?.last_failure, *address))
            });
            if let Some((_, least_recent)) = idle.min() {
                records.remove(&least_recent);
            }
        }
        records.entry(address).or_default().clone()
    }
}

impl LoginAttempt {
    /// Waits out the delay, during which the address cannot try again.
    ///
    /// A success resets nothing, or one known password would buy endless guesses at another.
    pub(super) async fn fail(mut self) {
        let record = &mut *self.0;
        let previous = record.last_failure.replace(Instant::now());
        let is_recent = previous.is_some_and(|at| at.elapsed() < RESET_AFTER);
        record.failures = if is_recent {
            record.failures.saturating_add(1)
        } else {
            1
        };
        if let Some(doublings) = record.failures.checked_sub(FREE_FAILURES + 1) {
            sleep(
                FIRST_DELAY
                    .saturating_mul(2u32.saturating_pow(doublings))
                    .min(MAX_DELAY),
            )
            .await;
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    /// Fails several times at once, and gives the time at which each failure ended.
    async fn millis_to_fail(throttle: &LoginThrottle, host: u8, times: usize) -> Vec<u128> {
        let start = Instant::now();
        let fail = |_| async {
            throttle
                .begin_attempt([10, 0, 0, host].into())
                .await
                .unwrap()
                .fail()
                .await;
            start.elapsed().as_millis()
        };
        join_all((0..times).map(fail)).await
    }

    #[tokio::test(start_paused = true)]
    async fn failures_slow_their_own_address_until_they_are_old() {
        let throttle = LoginThrottle::default();
        assert_eq!(
            millis_to_fail(&throttle, 1, 8).await,
            [0, 0, 250, 750, 1_750, 3_750, 6_750, 9_750]
        );
        assert_eq!(millis_to_fail(&throttle, 2, 1).await, [0]);
        sleep(RESET_AFTER).await;
        assert_eq!(millis_to_fail(&throttle, 1, 1).await, [0]);
    }
}
