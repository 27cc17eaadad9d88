//! Tags whose values are computed when they are asked for.

use std::collections::{BTreeMap, BTreeSet};

use tokio::time::{Instant, timeout_at};
use tokio_util::task::AbortOnDropHandle;

use crate::hub::{Branch, Demand, Provider, QueuedWrite, Request, Slot, TagInfo};
use crate::tag::{DataType, Sample, ScanRate, Status, Timestamp, Value};

/// Served for as long as this is kept.
pub(crate) struct SystemTags {
    _serving: AbortOnDropHandle<()>,
}

pub(super) struct ComputedTags {
    provider: Provider,
    /// By slot.
    tags: Vec<ComputedTag>,
    polls: BTreeMap<ScanRate, Poll>,
}

struct ComputedTag {
    read: Box<dyn Fn() -> Value + Send>,
    set: Option<Box<dyn Fn(bool) + Send>>,
    rate: Option<ScanRate>,
}

struct Poll {
    due: Instant,
    slots: BTreeSet<Slot>,
}

/// A folder that tags are being added to.
pub(super) struct FolderBuilder<'a> {
    pub tags: &'a mut ComputedTags,
    pub branch: &'a mut Branch,
    pub path: String,
}

impl FolderBuilder<'_> {
    pub(super) fn add(
        &mut self,
        name: &str,
        data_type: DataType,
        read: impl Fn() -> Value + Send + 'static,
    ) {
        self.push(name, data_type, Box::new(read), None);
    }

    pub(super) fn count(&mut self, name: &str, read: impl Fn() -> u32 + Send + 'static) {
        self.add(name, DataType::DWord, move || Value::U32(read()));
    }

    pub(super) fn flag(&mut self, name: &str, read: impl Fn() -> bool + Send + 'static) {
        self.add(name, DataType::Boolean, move || Value::Bool(read()));
    }

    pub(super) fn text(&mut self, name: &str, text: &str) {
        let text = Value::text(text);
        self.add(name, DataType::String, move || text.clone());
    }

    pub(super) fn switch(
        &mut self,
        name: &str,
        read: impl Fn() -> bool + Send + 'static,
        set: impl Fn(bool) + Send + 'static,
    ) {
        let read = Box::new(move || Value::Bool(read()));
        self.push(name, DataType::Boolean, read, Some(Box::new(set)));
    }

    fn push(
        &mut self,
        name: &str,
        data_type: DataType,
        read: Box<dyn Fn() -> Value + Send>,
        set: Option<Box<dyn Fn(bool) + Send>>,
    ) {
        let info = TagInfo {
            tag_type: Some(data_type.into()),
            writable: set.is_some(),
            ..TagInfo::default()
        };
        self.branch.add_tag(
            self.tags
                .provider
                .add_tag(format!("{}.{name}", self.path), info),
        );
        self.tags.tags.push(ComputedTag {
            read,
            set,
            rate: None,
        });
    }
}

impl ComputedTags {
    pub(super) fn new() -> Self {
        Self {
            provider: Provider::new(),
            tags: Vec::new(),
            polls: BTreeMap::new(),
        }
    }

    pub(super) fn start(self) -> SystemTags {
        SystemTags {
            _serving: AbortOnDropHandle::new(tokio::spawn(self.serve())),
        }
    }

    async fn serve(mut self) {
        loop {
            let requests = match self.polls.values().map(|poll| poll.due).min() {
                Some(due) => timeout_at(due, self.provider.requests())
                    .await
                    .unwrap_or_default(),
                None => self.provider.requests().await,
            };
            let now = Instant::now();
            for request in requests {
                match request {
                    Request::Demand(changes) => self.follow_demand(&changes, now),
                    Request::Refresh(refresh) => {
                        self.publish(refresh.slots());
                        refresh.finish();
                    }
                    Request::Write(writes) => {
                        writes.into_iter().for_each(|write| self.write(write, now))
                    }
                    Request::Lookup(_) | Request::Release(_) => {}
                }
            }
            self.poll(now);
        }
    }

    fn follow_demand(&mut self, changes: &[Demand], now: Instant) {
        for &Demand { slot, rate, .. } in changes {
            let old = std::mem::replace(&mut self.tags[slot.index()].rate, rate);
            if let Some(poll) = old.and_then(|rate| self.polls.get_mut(&rate)) {
                poll.slots.remove(&slot);
            }
            if let Some(rate) = rate {
                let first = || Poll {
                    due: now + rate.period(),
                    slots: BTreeSet::new(),
                };
                self.polls
                    .entry(rate)
                    .or_insert_with(first)
                    .slots
                    .insert(slot);
            }
        }
        self.polls.retain(|_, poll| !poll.slots.is_empty());
        self.publish(
            changes
                .iter()
                .filter(|demand| demand.awaited)
                .map(|demand| demand.slot),
        );
    }

    fn poll(&mut self, now: Instant) {
        let mut slots = Vec::new();
        for (rate, poll) in self.polls.iter_mut().filter(|(_, poll)| poll.due <= now) {
            let missed = (now - poll.due).as_millis() / u128::from(rate.millis());
            poll.due += rate.period() * (missed as u32 + 1);
            slots.extend(&poll.slots);
        }
        self.publish(slots.into_iter());
    }

    fn write(&self, write: QueuedWrite, now: Instant) {
        let slot = write.slot();
        if let (Some(set), &Value::Bool(flag)) = (&self.tags[slot.index()].set, &write.value)
            && write.begin(now)
        {
            set(flag);
            write.finish(Status::Good);
            self.publish(std::iter::once(slot));
        }
    }

    fn publish(&self, slots: impl Iterator<Item = Slot>) {
        let time = Timestamp::now();
        let read = |slot: Slot| (slot, Sample::good((self.tags[slot.index()].read)(), time));
        // Read first: a tag may itself ask the hub.
        self.provider.publish(slots.map(read).collect::<Vec<_>>());
    }
}

impl Drop for ComputedTags {
    fn drop(&mut self) {
        self.provider.close();
    }
}
