//! The monitored items of one subscription: what each watches, and its demand on the hub.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use opcua::types::{MonitoringMode, MonitoringParameters, NodeId, StatusCode, TimestampsToReturn};
use parking_lot::Mutex;
use slab::Slab;
use tokio::time::Instant;

use super::Quotas;
use super::filter::Filter;
use super::item::{Item, ItemRequest};
use super::queue::QueueSettings;
use super::queues::{Key, Queues};
use crate::hub::{Delivery, Sink};
use crate::security::Role;
use crate::tag::Timestamp;
use crate::ua::quota::Share;
use crate::ua::space::{AddressSpace, Node, Reading, Selection};

/// How long an item keeps silent about having no value yet. Most devices have answered by then.
const FIRST_VALUE_TIME: Duration = Duration::from_secs(1);
const MAX_LINKS: usize = 100_000;

pub(in crate::ua) struct Items {
    by_key: Slab<Item>,
    /// By id. Unlike a key, an id is never used again.
    keys: foldhash::HashMap<u32, Key>,
    last_id: u32,
    pub(super) queues: Arc<Mutex<Queues>>,
    /// The items that are not a tag's value. They are sampled at each publishing interval.
    sampled: BTreeSet<u32>,
    /// Items that began to watch, with the time by which each is to have a value.
    awaited: VecDeque<(Instant, Vec<u32>)>,
    item_share: Share,
    queue_share: Share,
    max_queue_size: usize,
}

/// The parameters that an item really got.
#[derive(Default)]
pub(in crate::ua) struct RevisedParameters {
    pub id: u32,
    pub sampling_interval_ms: f64,
    pub queue_size: u32,
}

impl Items {
    pub(super) fn new(quotas: &Quotas) -> Self {
        Self {
            by_key: Slab::new(),
            keys: Default::default(),
            last_id: 0,
            queues: Arc::new(Queues::new(quotas.overflows.clone()).into()),
            sampled: BTreeSet::new(),
            awaited: VecDeque::new(),
            item_share: quotas.items.empty_share(),
            queue_share: quotas.queued_values.empty_share(),
            max_queue_size: quotas.queue_size,
        }
    }

    pub(in crate::ua) fn create(
        &mut self,
        request: &ItemRequest,
        selection: Selection,
        mode: MonitoringMode,
        parameters: &MonitoringParameters,
        timestamps: TimestampsToReturn,
    ) -> Result<RevisedParameters, StatusCode> {
        let id = self
            .last_id
            .checked_add(1)
            .ok_or(StatusCode::BadTooManyMonitoredItems)?;
        let item = Item::new(id, selection.clone(), parameters, request);
        let (rate, filter) = (
            item.rate(&selection, request),
            item.filter(&selection, request)?,
        );
        let mut settings = queue_settings(&selection, parameters, timestamps, filter);
        if self.item_share.grow(1) == 0 {
            return Err(StatusCode::BadTooManyMonitoredItems);
        }
        self.last_id = id;
        settings.size = self.resize_queue(1, parameters.queue_size);
        let key = self.by_key.insert(item) as Key;
        self.queues.lock().add(key, settings, mode);
        self.keys.insert(id, key);
        self.start(id, request);
        Ok(RevisedParameters {
            id,
            sampling_interval_ms: rate.millis().into(),
            queue_size: settings.size,
        })
    }

    pub(in crate::ua) fn modify(
        &mut self,
        request: &ItemRequest,
        id: u32,
        parameters: &MonitoringParameters,
        timestamps: TimestampsToReturn,
    ) -> Result<RevisedParameters, StatusCode> {
        let (key, item) = self.item(id)?;
        let selection = &item.selection()?;
        let mut modified = Item::new(id, selection.clone(), parameters, request);
        let (rate, filter) = (
            modified.rate(selection, request),
            modified.filter(selection, request)?,
        );
        let mut settings = queue_settings(selection, parameters, timestamps, filter);
        modified.watch = item.watch.take();
        *item = modified;
        let old_size = self.queues.lock().queue(key).size;
        settings.size = self.resize_queue(old_size, parameters.queue_size);
        self.queues.lock().queue(key).reconfigure(settings);
        self.start(id, request);
        Ok(RevisedParameters {
            id,
            sampling_interval_ms: rate.millis().into(),
            queue_size: settings.size,
        })
    }

    pub(in crate::ua) fn set_mode(
        &mut self,
        request: &ItemRequest,
        id: u32,
        mode: MonitoringMode,
    ) -> Result<(), StatusCode> {
        let (key, item) = self.item(id)?;

        item.watch.take_if(|_| mode == MonitoringMode::Disabled);
        let was_enabled = self.queues.lock().is_enabled(key);
        self.queues.lock().set_mode(key, mode);
        if !was_enabled {
            self.start(id, request);
        }
        Ok(())
    }

    pub(in crate::ua) fn delete(&mut self, ids: &[u32]) -> Vec<Result<(), StatusCode>> {
        let mut keys = BTreeSet::new();
        let delete = |id: &u32| {
            let key = self
                .keys
                .remove(id)
                .ok_or(StatusCode::BadMonitoredItemIdInvalid)?;
            self.by_key.remove(key as usize);
            let size = self.queues.lock().queue(key).size;
            self.resize_queue(size, 1);
            self.item_share.shrink(1);
            self.sampled.remove(id);
            keys.insert(key);
            Ok(())
        };
        let results = ids.iter().map(delete).collect();
        self.queues.lock().remove(&keys);
        results
    }

    pub(in crate::ua) fn contains(&self, id: u32) -> bool {
        self.keys.contains_key(&id)
    }

    pub(in crate::ua) fn link(
        &mut self,
        triggering: u32,
        reporting: u32,
    ) -> Result<(), StatusCode> {
        let link = (self.item(triggering)?.0, self.item(reporting)?.0);
        let mut queues = self.queues.lock();
        if queues.links().len() >= MAX_LINKS {
            return Err(StatusCode::BadResourceUnavailable);
        }
        queues.links().insert(link);
        Ok(())
    }

    pub(in crate::ua) fn unlink(
        &mut self,
        triggering: u32,
        reporting: u32,
    ) -> Result<(), StatusCode> {
        let link = (self.item(triggering)?.0, self.item(reporting)?.0);
        let was_linked = self.queues.lock().links().remove(&link);
        was_linked
            .then_some(())
            .ok_or(StatusCode::BadMonitoredItemIdInvalid)
    }

    pub(in crate::ua) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The server's and the client's handle of each item, in the order of their creation.
    pub(in crate::ua) fn handles(&self) -> (Vec<u32>, Vec<u32>) {
        let mut keys: Vec<_> = self.keys.iter().map(|(id, key)| (*id, *key)).collect();
        keys.sort_unstable();
        let with_handle = |(id, key)| (id, self.queues.lock().queue(key).client_handle);
        keys.into_iter().map(with_handle).unzip()
    }

    pub(in crate::ua) fn resend(&self) {
        self.queues.lock().resend();
    }

    /// The items whose node may have been deleted, replaced or restored, with that node's id.
    pub(in crate::ua) fn stale(&self) -> impl Iterator<Item = (u32, NodeId)> {
        self.by_key
            .iter()
            .filter_map(|(_, item)| Some((item.id, item.stale_id()?)))
    }

    /// Moves an item to what its node's id names now. It reports only if that makes a difference.
    pub(super) fn relocate(
        &mut self,
        request: &ItemRequest,
        id: u32,
        node_id: NodeId,
        node: Result<Node, StatusCode>,
    ) {
        let Ok((key, item)) = self.item(id) else {
            return;
        };
        item.retarget(node_id, node);
        // A deadband that does not suit the new tag is dropped, so that no change is hidden.
        let filter = item
            .selection()
            .and_then(|selection| item.filter(&selection, request));
        self.queues
            .lock()
            .queue(key)
            .restart(filter.unwrap_or(Filter::StatusValue));
        self.sampled.remove(&id);
        self.start(id, request);
    }

    /// Starts again the items whose sampling depends on the publishing interval, which has changed.
    pub(super) fn follow_publishing_interval(&mut self, old_ms: u32, request: &ItemRequest) {
        let is_affected = |(key, item): &(usize, &Item)| {
            let size = self.queues.lock().queue(*key as Key).size;
            item.enforced_interval(size, old_ms)
                != item.enforced_interval(size, request.publishing_interval_ms)
        };
        let affected = self.by_key.iter().filter(is_affected);
        for id in Vec::from_iter(affected.map(|(_, item)| item.id)) {
            self.start(id, request);
        }
    }

    /// Once for each publishing interval: reads again what the hub does not deliver.
    pub(super) fn sample(&self, space: &AddressSpace, role: Role) {
        let now = Timestamp::now();
        let read = |id: &u32| {
            let (key, item) = self.find(*id)?;
            Some((
                key,
                space.read_attribute(&item.selection().ok()?, role, now),
            ))
        };
        let readings: Vec<_> = self.sampled.iter().filter_map(read).collect();
        let mut queues = self.queues.lock();
        queues.offer(readings);
        queues.release_overdue();
    }

    /// For the last message, which no sampling interval may keep a change from.
    pub(super) fn sample_for_shutdown(&self, space: &AddressSpace, role: Role) {
        self.sample(space, role);
        self.queues.lock().release_all();
    }

    /// Tells the client of the items that still have no value. Returns when to call again.
    pub(super) fn report_missing_values(&mut self, now: Instant) -> Option<Instant> {
        while let Some((_, ids)) = self.awaited.pop_front_if(|(deadline, _)| *deadline <= now) {
            let waiting = Reading::bad(StatusCode::BadWaitingForInitialData, Timestamp::now());
            for key in ids.iter().filter_map(|id| self.keys.get(id).copied()) {
                let mut queues = self.queues.lock();
                if queues.queue(key).awaits_reading() {
                    queues.offer([(key, waiting.clone())]);
                }
            }
        }
        self.awaited.front().map(|(deadline, _)| *deadline)
    }

    /// Starts an enabled item, or starts it again with its present node and parameters.
    fn start(&mut self, id: u32, request: &ItemRequest) {
        let Some((key, item)) = self.find(id) else {
            return;
        };
        let mut queues = self.queues.lock();
        if !queues.is_enabled(key) {
            return;
        }
        let interval =
            item.enforced_interval(queues.queue(key).size, request.publishing_interval_ms);
        queues.set_sampling_interval(key, interval);
        // The sampler must hear of every poll, to know when the next is to be expected.
        let delivery = interval.map_or(queues.queue(key).filter().delivery(), |_| {
            Delivery::EverySample
        });
        drop(queues);
        let offer = |reading| self.queues.lock().offer([(key, reading)]);
        let selection = &match item.selection() {
            Ok(selection) => selection,
            Err(status) => return offer(Reading::bad(status, Timestamp::now())),
        };
        let Some(tag) = selection.tag() else {
            offer(
                request
                    .space
                    .read_attribute(selection, request.role, Timestamp::now()),
            );
            self.sampled.insert(id);
            return;
        };
        let sink: Arc<dyn Sink> = self.queues.clone();
        // The new watch begins before the old one ends, so the polling never lapses.
        let watch = tag.watch(&sink, key, item.rate(selection, request), delivery);
        if let Ok((_, item)) = self.item(id) {
            item.watch = Some(watch);
        }
        let deadline = request.now + FIRST_VALUE_TIME;
        match self.awaited.back_mut() {
            Some((same, ids)) if *same == deadline => ids.push(id),
            _ => self.awaited.push_back((deadline, vec![id])),
        }
    }

    /// Returns the size granted. An item always gets its first place.
    fn resize_queue(&mut self, old: u32, wanted: u32) -> u32 {
        let wanted = (wanted as usize).clamp(1, self.max_queue_size);
        self.queue_share.shrink(old as usize - 1);
        1 + self.queue_share.grow(wanted - 1) as u32
    }

    fn find(&self, id: u32) -> Option<(Key, &Item)> {
        let key = *self.keys.get(&id)?;
        Some((key, self.by_key.get(key as usize)?))
    }

    fn item(&mut self, id: u32) -> Result<(Key, &mut Item), StatusCode> {
        let found = self
            .keys
            .get(&id)
            .and_then(|&key| Some((key, self.by_key.get_mut(key as usize)?)));
        found.ok_or(StatusCode::BadMonitoredItemIdInvalid)
    }
}

/// The size of the queue is left at one.
fn queue_settings(
    selection: &Selection,
    parameters: &MonitoringParameters,
    timestamps: TimestampsToReturn,
    filter: Filter,
) -> QueueSettings {
    QueueSettings {
        client_handle: parameters.client_handle,
        timestamps: selection.timestamps(timestamps),
        range: selection.range,
        filter,
        size: 1,
        discard_oldest: parameters.discard_oldest,
    }
}
