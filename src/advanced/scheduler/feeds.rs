//! The samples that nodes work from. Nodes that want a tag in the same way share one watch.
//!
//! An advanced tag feeds its users directly, not through the hub, so they get it in the same round.

use std::sync::Arc;

use slab::Slab;

use super::run_queue::Rank;
use super::sample_queue::SampleQueue;
use crate::advanced::machine::{Events, Port, Usage};
use crate::hub::{Delivery, Sink, Slot, Tag, Update, Watch};
use crate::tag::{Sample, ScanRate, Status, Timestamp};

pub(super) type FeedId = usize;

/// Stands for a tag, under any of its names, for as long as a handle to it is held.
pub(super) type TagId = (usize, Slot);

pub(super) fn id_of(tag: &Tag) -> TagId {
    (tag.provider_id(), tag.slot())
}

pub(super) struct Feeds {
    sample_queue: Arc<SampleQueue>,
    /// By ID, which is also the key of the watch.
    feeds: Slab<Feed>,
    ids: foldhash::HashMap<Key, FeedId>,
    waiting: Sample,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Own(TagId),
    Watched {
        tag: TagId,
        rate: ScanRate,
        every_sample: bool,
    },
}

struct Feed {
    latest: Sample,
    /// They get each sample as an event.
    listeners: Vec<(Rank, Port)>,
    /// They look at the latest sample when they run, and are called only for the first.
    readers: Vec<Rank>,
    is_used: bool,
    /// This revision has replaced its sample.
    is_reset: bool,
    _watch: Option<Watch>,
}

impl Default for Feeds {
    fn default() -> Self {
        Self {
            sample_queue: Arc::default(),
            feeds: Slab::new(),
            ids: foldhash::HashMap::default(),
            waiting: Sample::bad(Status::WaitingForInitialData, Timestamp::now()),
        }
    }
}

impl Feeds {
    pub(super) async fn arrival(&self) {
        self.sample_queue.arrival().await;
    }

    /// Also says whether any were skipped.
    pub(super) fn take_updates(&self) -> (Vec<Update>, bool) {
        self.sample_queue.take()
    }

    pub(super) fn latest(&self, id: FeedId) -> &Sample {
        self.feeds
            .get(id)
            .map_or(&self.waiting, |feed| &feed.latest)
    }

    pub(super) fn latest_of(&self, id: Option<FeedId>) -> &Sample {
        id.map_or(&self.waiting, |id| self.latest(id))
    }

    /// Calls `notify` for each node that is to run, with the sample if it is a listener.
    pub(super) fn update(
        &mut self,
        id: FeedId,
        sample: Sample,
        mut notify: impl FnMut(Rank, Option<(Port, &Sample)>),
    ) {
        let Some(feed) = self.feeds.get_mut(id) else {
            return;
        };
        if is_waiting(&feed.latest) && !is_waiting(&sample) {
            feed.readers.iter().for_each(|rank| notify(*rank, None));
        }
        for (rank, port) in &feed.listeners {
            notify(*rank, Some((*port, &sample)));
        }
        feed.latest = sample;
    }

    pub(super) fn begin_revision(&mut self) {
        for (_, feed) in &mut self.feeds {
            feed.listeners.clear();
            feed.readers.clear();
            (feed.is_used, feed.is_reset) = (false, false);
        }
    }

    /// The feed of an advanced tag, which shows `shown`.
    pub(super) fn provide(&mut self, tag: &Tag, shown: Sample, is_reset: bool) -> FeedId {
        let (id, feed) = self.open(Key::Own(id_of(tag)), |_| None);
        (feed.latest, feed.is_reset) = (shown, is_reset);
        id
    }

    /// `None` for a tag that is only written, or read on request.
    pub(super) fn connect(
        &mut self,
        tag: &Tag,
        usage: Usage,
        rank: Rank,
        port: Port,
    ) -> Option<FeedId> {
        let Usage::Watch { rate, delivery, .. } = usage else {
            return None;
        };
        let rate = rate.unwrap_or(tag.info().scan_rate);
        let own = Some(Key::Own(id_of(tag))).filter(|own| self.ids.contains_key(own));
        let key = own.unwrap_or(Key::Watched {
            tag: id_of(tag),
            rate,
            every_sample: delivery == Delivery::EverySample,
        });
        let sink: Arc<dyn Sink> = self.sample_queue.clone();
        let (id, feed) = self.open(key, |id| Some(tag.watch(&sink, id as u32, rate, delivery)));
        if usage.events() != Events::None {
            feed.listeners.push((rank, port));
        } else {
            feed.readers.push(rank);
        }
        Some(id)
    }

    /// The sample that a listener has missed during a revision, if any.
    pub(super) fn missed_sample(&self, id: FeedId, usage: Usage, is_new: bool) -> Option<&Sample> {
        let feed = self.feeds.get(id)?;
        let is_missed = usage.events() != Events::None && (is_new || feed.is_reset);
        // A new listener knows that it waits; one that has had values must be told.
        (is_missed && !(is_new && is_waiting(&feed.latest))).then_some(&feed.latest)
    }

    /// Ends the watches that nothing uses. Their last samples leave the sample queue in the next round,
    /// before their IDs can be given out again.
    pub(super) fn end_revision(&mut self) {
        self.feeds.retain(|_, feed| feed.is_used);
        self.ids.retain(|_, id| self.feeds.contains(*id));
    }

    fn open(
        &mut self,
        key: Key,
        watch: impl FnOnce(FeedId) -> Option<Watch>,
    ) -> (FeedId, &mut Feed) {
        let id = *self.ids.entry(key).or_insert_with(|| {
            self.feeds.insert(Feed {
                latest: Sample::bad(Status::WaitingForInitialData, Timestamp::now()),
                listeners: Vec::new(),
                readers: Vec::new(),
                is_used: false,
                is_reset: false,
                _watch: watch(self.feeds.vacant_key()),
            })
        });
        let feed = &mut self.feeds[id];
        feed.is_used = true;
        (id, feed)
    }
}

fn is_waiting(sample: &Sample) -> bool {
    sample.status == Status::WaitingForInitialData
}
