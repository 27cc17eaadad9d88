//! The samples that nodes work from. Nodes that want a tag in the same way share one watch.
//!
//! An advanced tag feeds its users directly, not through the hub, so they hear it in the same round.

use std::sync::Arc;

use super::Rank;
use super::mailbox::Mailbox;
use crate::advanced::machine::{Port, Role};
use crate::hub::{Delivery, Sink, Slot, Tag, Update, Watch};
use crate::tag::{Sample, ScanRate, Status, Timestamp};

pub(super) type FeedId = usize;

/// Stands for a tag, under any of its names, for as long as a handle to it is held.
pub(super) type TagId = (usize, Slot);

pub(super) fn id_of(tag: &Tag) -> TagId {
    (tag.provider_id(), tag.slot())
}

pub(super) struct Feeds {
    mailbox: Arc<Mailbox>,
    /// By ID, which is also the key of the watch.
    feeds: Vec<Option<Feed>>,
    vacant: Vec<FeedId>,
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
    /// They hear each sample.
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
            mailbox: Arc::default(),
            feeds: Vec::new(),
            vacant: Vec::new(),
            ids: foldhash::HashMap::default(),
            waiting: Sample::bad(Status::WaitingForInitialData, Timestamp::now()),
        }
    }
}

impl Feeds {
    pub(super) async fn news(&self) {
        self.mailbox.news().await;
    }

    /// Also says whether any were skipped.
    pub(super) fn take_updates(&self) -> (Vec<Update>, bool) {
        self.mailbox.take()
    }

    pub(super) fn latest(&self, id: FeedId) -> &Sample {
        self.feeds[id]
            .as_ref()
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
        let Some(feed) = &mut self.feeds[id] else {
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
        for feed in self.feeds.iter_mut().flatten() {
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
        role: Role,
        rank: Rank,
        port: Port,
    ) -> Option<FeedId> {
        let (rate, delivery) = demand(role, tag.info().scan_rate)?;
        let own = Some(Key::Own(id_of(tag))).filter(|own| self.ids.contains_key(own));
        let key = own.unwrap_or(Key::Watched {
            tag: id_of(tag),
            rate,
            every_sample: delivery == Delivery::EverySample,
        });
        let sink: Arc<dyn Sink> = self.mailbox.clone();
        let (id, feed) = self.open(key, |id| Some(tag.watch(&sink, id as u32, rate, delivery)));
        if listens(role) {
            feed.listeners.push((rank, port));
        } else {
            feed.readers.push(rank);
        }
        Some(id)
    }

    /// The sample that a listener has missed during a revision, if any.
    pub(super) fn unheard(&self, id: FeedId, role: Role, is_newcomer: bool) -> Option<&Sample> {
        let feed = self.feeds[id].as_ref()?;
        let is_unheard = listens(role) && (is_newcomer || feed.is_reset);
        // A newcomer knows that it waits; one who has had values must be told.
        (is_unheard && !(is_newcomer && is_waiting(&feed.latest))).then_some(&feed.latest)
    }

    /// Ends the watches that nothing uses. Their last samples leave the mailbox in the next round,
    /// before their IDs can be given out again.
    pub(super) fn end_revision(&mut self) {
        self.ids.retain(|_, id| {
            let unused = self.feeds[*id].take_if(|feed| !feed.is_used);
            self.vacant.extend(unused.as_ref().map(|_| *id));
            unused.is_none()
        });
    }

    fn open(
        &mut self,
        key: Key,
        watch: impl FnOnce(FeedId) -> Option<Watch>,
    ) -> (FeedId, &mut Feed) {
        let id = *self.ids.entry(key).or_insert_with(|| {
            self.vacant.pop().unwrap_or_else(|| {
                self.feeds.push(None);
                self.feeds.len() - 1
            })
        });
        let feed = self.feeds[id].get_or_insert_with(|| Feed {
            latest: Sample::bad(Status::WaitingForInitialData, Timestamp::now()),
            listeners: Vec::new(),
            readers: Vec::new(),
            is_used: false,
            is_reset: false,
            _watch: watch(id),
        });
        feed.is_used = true;
        (id, feed)
    }
}

/// A role takes every sample if it counts them, or needs to know how old the latest is.
fn demand(role: Role, own_rate: ScanRate) -> Option<(ScanRate, Delivery)> {
    match role {
        Role::Source
        | Role::Element
        | Role::Operand {
            is_triggered: true, ..
        } => Some((own_rate, Delivery::EverySample)),
        Role::Run | Role::Trigger | Role::Operand { .. } => Some((own_rate, Delivery::Changes)),
        Role::Input(Some(rate)) | Role::LinkTrigger(rate) => Some((rate, Delivery::Changes)),
        Role::Input(None) | Role::Output | Role::Complete => None,
    }
}

fn listens(role: Role) -> bool {
    !matches!(role, Role::Operand { .. } | Role::Element)
}

fn is_waiting(sample: &Sample) -> bool {
    sample.status == Status::WaitingForInitialData
}
