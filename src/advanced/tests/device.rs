//! A device that is polled when the test says so, and when a watch or a read asks.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::{TimeDelta, Utc};
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::hub::{Branch, Hub, Provider, QueuedWrite, Request, Slot, Tag, TagInfo};
use crate::tag::{DataType, Sample, ScanRate, Status, TagType, Timestamp, Value};

#[derive(Clone)]
pub(super) struct Device {
    provider: Provider,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    points: BTreeMap<Slot, Point>,
    writes: Vec<String>,
    refuses_writes: bool,
    clock_is_ahead: bool,
    /// `Some` while writes are kept waiting.
    queue: Option<Vec<QueuedWrite>>,
}

struct Point {
    tag: Tag,
    value: Value,
    status: Status,
    rate: Option<ScanRate>,
}

impl Device {
    /// Each word of `tags` is `Name:Type[length]=value`, of which only the name is needed.
    ///
    /// The default is a Word of 0. A tag named `Fixed` is read-only, and an unknown type is invalid.
    pub(super) fn mount(hub: &Hub, channel: &str, tags: &str) -> Self {
        let device = Self {
            provider: Provider::new(),
            state: Arc::default(),
        };
        let mut branch = Branch::new(channel);
        for word in tags.split_whitespace() {
            let (word, first) = word.split_once('=').unwrap_or((word, "0"));
            let (name, type_name) = word.split_once(':').unwrap_or((word, "Word"));
            let (element, length) = type_name.split_once('[').unwrap_or((type_name, ""));
            let array_len = length.trim_end_matches(']').parse().ok();
            let info = TagInfo {
                tag_type: DataType::from_name(element)
                    .map(|element| TagType { element, array_len }),
                writable: name != "Fixed",
                ..TagInfo::default()
            };
            let tag = device.provider.add_tag(format!("{channel}.D.{name}"), info);
            branch.add_tag(tag.clone());
            let point = Point {
                tag,
                value: Value::U8(0),
                status: Status::Good,
                rate: None,
            };
            device.state.lock().points.insert(point.tag.slot(), point);
            device.store(name, first);
        }
        hub.mount(branch);
        tokio::spawn(device.clone().serve());
        device
    }

    /// Changes a tag, unseen until it is polled. `text` is a value, `value?` (Uncertain) or `bad`.
    pub(super) fn store(&self, name: &str, text: &str) -> Slot {
        let mut state = self.state.lock();
        let point = state
            .points
            .values_mut()
            .find(|point| point.tag.name() == name)
            .unwrap();
        point.status = match text {
            "bad" => Status::NotConnected,
            _ if text.ends_with('?') => Status::Uncertain,
            _ => Status::Good,
        };
        if let (Some(known), false) = (point.tag.info().tag_type, point.status.is_bad()) {
            let parse = |text| known.element.coerce_text(text).unwrap();
            point.value = match known.array_len {
                Some(_) => Value::array(text.split(',').map(parse).collect()),
                None => parse(text.trim_end_matches('?')),
            };
        }
        point.tag.slot()
    }

    /// Stores the values, and publishes them as one reply.
    pub(super) fn poll(&self, values: &[(&str, &str)]) {
        let slots = values.iter().map(|(name, text)| self.store(name, text));
        self.publish(slots.collect::<Vec<_>>());
    }

    /// Publishes what every tag holds.
    pub(super) fn poll_all(&self) {
        let slots: Vec<_> = self.state.lock().points.keys().copied().collect();
        self.publish(slots);
    }

    /// `Name=value` for each write that was sent, whatever its result.
    pub(super) fn take_writes(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().writes)
    }

    /// `Name@rate` for each tag that is watched.
    pub(super) fn demand(&self) -> String {
        let state = self.state.lock();
        let watched =
            |point: &Point| Some(format!("{}@{}", point.tag.name(), point.rate?.millis()));
        state
            .points
            .values()
            .filter_map(watched)
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub(super) fn refuse_writes(&self, refuses: bool) {
        self.state.lock().refuses_writes = refuses;
    }

    /// While true, samples are stamped an hour ahead, as they were before the clock was set back.
    pub(super) fn set_clock_ahead(&self, is_ahead: bool) {
        self.state.lock().clock_is_ahead = is_ahead;
    }

    pub(super) fn hold_writes(&self) {
        self.state.lock().queue = Some(Vec::new());
    }

    pub(super) fn release_writes(&self) {
        let queue = self.state.lock().queue.take();
        queue
            .into_iter()
            .flatten()
            .for_each(|write| self.write(write));
    }

    /// The first write that is held is now under way, and no longer times out.
    pub(super) fn begin_first_write(&self) {
        assert!(self.state.lock().queue.as_ref().unwrap()[0].begin(Instant::now()));
    }

    /// Goes on holding writes, but first carries out `count` of those that are still wanted.
    pub(super) fn release_some(&self, count: usize) {
        let mut queue = self.state.lock().queue.take().unwrap().into_iter();
        let wanted = queue.by_ref().filter(|write| write.begin(Instant::now()));
        wanted.take(count).for_each(|write| self.write(write));
        self.state.lock().queue = Some(queue.collect());
    }

    async fn serve(self) {
        loop {
            for request in self.provider.requests().await {
                match request {
                    Request::Demand(changes) => {
                        for demand in &changes {
                            self.state.lock().points.get_mut(&demand.slot).unwrap().rate =
                                demand.rate;
                        }
                        let awaited = changes.iter().filter(|demand| demand.awaited);
                        self.publish(awaited.map(|demand| demand.slot));
                    }
                    Request::Refresh(refresh) => {
                        self.publish(BTreeSet::from_iter(refresh.slots()));
                        refresh.finish();
                    }
                    Request::Write(writes) => {
                        writes.into_iter().for_each(|write| self.write(write))
                    }
                    Request::Lookup(_) | Request::Release(_) => {}
                }
            }
        }
    }

    fn write(&self, write: QueuedWrite) {
        let mut state = self.state.lock();
        if let Some(queue) = &mut state.queue {
            return queue.push(write);
        } else if !write.begin(Instant::now()) {
            return;
        }
        state
            .writes
            .push(format!("{}={}", write.tag().name(), write.value));
        if state.refuses_writes {
            return write.finish(Status::DeviceFailure);
        }
        state.points.get_mut(&write.slot()).unwrap().value = write.value.clone();
        write.finish(Status::Good);
    }

    fn publish(&self, slots: impl IntoIterator<Item = Slot>) {
        let state = self.state.lock();
        let lead = TimeDelta::hours(state.clock_is_ahead.into());
        let time = Timestamp::from_utc(Utc::now() + lead).unwrap();
        self.provider.publish(slots.into_iter().map(|slot| {
            let Point { value, status, .. } = &state.points[&slot];
            let value = (!status.is_bad()).then(|| value.clone());
            (slot, Sample::new(value, *status, time))
        }));
    }
}
