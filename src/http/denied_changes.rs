//! Limits the audit entries of denied changes, so that they cannot push real changes out.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

const MAX_RECORDED: u64 = 20;
const PERIOD: Duration = Duration::from_secs(3_600);

/// By the user's name, so the file of users limits it.
#[derive(Default)]
pub(super) struct DeniedChanges(Mutex<foldhash::HashMap<String, Counter>>);

struct Counter {
    since: Instant,
    count: u64,
}

impl DeniedChanges {
    /// Counts one more. Gives the details for its entry, or `None` if it gets no entry.
    pub(super) fn count(&self, user: &str) -> Option<String> {
        let mut counters = self.0.lock();
        let fresh = || Counter {
            since: Instant::now(),
            count: 0,
        };
        let counter = counters.entry(user.to_owned()).or_insert_with(fresh);
        let ended =
            (counter.since.elapsed() >= PERIOD).then(|| std::mem::replace(counter, fresh()));
        let omitted = ended.map_or(0, |ended| ended.count.saturating_sub(MAX_RECORDED));
        counter.count += 1;
        match counter.count {
            _ if omitted > 0 => Some(format!("{omitted} earlier refusals were not recorded")),
            ..MAX_RECORDED => Some(String::new()),
            MAX_RECORDED => {
                Some("this user's further refusals in this hour are only counted".to_owned())
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_users_flood_is_cut_and_counted_and_hides_nobody_else() {
        let denied = DeniedChanges::default();
        assert_eq!((0..100).filter_map(|_| denied.count("a")).count(), 20);
        assert_eq!(denied.count("b").unwrap(), "");
        tokio::time::advance(PERIOD).await;
        assert_eq!(
            denied.count("a").unwrap(),
            "80 earlier refusals were not recorded"
        );
        assert_eq!(denied.count("a").unwrap(), "");
    }
}
