//! Where providers leave samples for the scheduler's next round.

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::hub::{Sink, Update};

const MAX_QUEUED: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Mailbox {
    contents: Mutex<Contents>,
    news: Notify,
}

#[derive(Default)]
struct Contents {
    queue: Vec<Update>,
    /// Once the queue is full: the latest of each watch, so that none is left with an old value.
    overflow: foldhash::HashMap<u32, Update>,
    has_skipped: bool,
}

impl Sink for Mailbox {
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
        self.news.notify_one();
    }
}

impl Mailbox {
    pub(super) async fn news(&self) {
        self.news.notified().await;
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
    fn a_full_mailbox_still_ends_with_the_latest_sample() {
        let (mailbox, time) = (Mailbox::default(), Timestamp::now());
        let update = |value| Update {
            key: 7,
            sample: Sample::good(Value::U8(value), time),
        };
        mailbox.deliver(&vec![update(0); MAX_QUEUED + 5]);
        mailbox.deliver(&[update(1)]);
        let (updates, has_skipped) = mailbox.take();
        assert_eq!((updates.len(), has_skipped), (MAX_QUEUED + 1, true));
        assert_eq!(updates.last(), Some(&update(1)));
    }
}
