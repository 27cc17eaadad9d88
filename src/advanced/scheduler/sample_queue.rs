//! Where providers leave samples for the scheduler's next round.

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::hub::{Sink, Update};

const MAX_QUEUED: usize = 1_000_000;

#[derive(Default)]
pub(super) struct SampleQueue {
    contents: Mutex<Queued>,
    arrival: Notify,
}

#[derive(Default)]
struct Queued {
    queue: Vec<Update>,
    /// Once the queue is full: the latest of each watch, so that none is left with an old value.
    overflow: foldhash::HashMap<u32, Update>,
    has_skipped: bool,
}

impl Sink for SampleQueue {
    fn deliver(&self, updates: &[Update]) {
        let contents = &mut *self.contents.lock();
        let room = MAX_QUEUED - contents.queue.len();
        let (queued, excess) = updates.split_at(room.min(updates.len()));
        contents.queue.extend_from_slice(queued);
        for update in excess {
            contents.has_skipped |= contents
                .overflow
                .insert(update.key, update.clone())
                .is_some();
        }
        self.arrival.notify_one();
    }
}

impl SampleQueue {
    pub(super) async fn arrival(&self) {
        self.arrival.notified().await;
    }

    /// Also says whether any were skipped.
    pub(super) fn take(&self) -> (Vec<Update>, bool) {
        let mut contents = std::mem::take(&mut *self.contents.lock());
        contents.queue.extend(contents.overflow.into_values());
        (contents.queue, contents.has_skipped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tag::{Sample, Timestamp, Value};

    #[test]
    fn a_full_queue_still_ends_with_the_latest_sample() {
        let (sample_queue, time) = (SampleQueue::default(), Timestamp::now());
        let update = |value| Update {
            key: 7,
            sample: Sample::good(Value::U8(value), time),
        };
        sample_queue.deliver(&vec![update(0); MAX_QUEUED + 5]);
        sample_queue.deliver(&[update(1)]);
        let (updates, has_skipped) = sample_queue.take();
        assert_eq!((updates.len(), has_skipped), (MAX_QUEUED + 1, true));
        assert_eq!(updates.last(), Some(&update(1)));
    }
}
