//! The monitored items of one subscription: what each watches, and its demand on the hub.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use opcua::types::{MonitoringMode, MonitoringParameters, NodeId, StatusCode, TimestampsToReturn};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::Quotas;
use super::filter::Filter;
use super::item::{Item, ItemRequest, Wish};
use super::queue::QueueSettings;
use super::queues::{Key, Queues};
use crate::hub::Sink;
use crate::security::Role;
use crate::tag::Timestamp;
use crate::ua::quota::Share;
use crate::ua::space::{Node, Reading, Selection, Space};

/// How long an item keeps silent about having no value yet. Most devices have answered by then.
const FIRST_VALUE_TIME: Duration = Duration::from_secs(1);
const MAX_LINKS: usize = 100_000;

pub(in crate::ua) struct Items {
    by_key: Vec<Option<Item>>,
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
pub(in crate::ua) struct Grant {
    pub id: u32,
    pub sampling_interval_ms: f64,
    pub queue_size: u32,
}

impl Items {
    pub(super) fn new(quotas: &Quotas) -> Self {
        Self {
            by_key: Vec::new(),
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
    ) -> Result<Grant, StatusCode> {
        let wish = Wish::of(parameters, request);
        let rate = wish.rate(&selection, request);
        let mut settings = queue_settings(
            &selection,
            parameters,
            timestamps,
            wish.filter(&selection, request)?,
        );
        let id = self
            .last_id
            .checked_add(1)
            .filter(|_| self.item_share.grow(1) == 1);
        let id = id.ok_or(StatusCode::BadTooManyMonitoredItems)?;
        self.last_id = id;
        settings.size = self.resize_queue(1, parameters.queue_size);
        let key = self.queues.lock().add(settings, mode);
        let is_enabled = mode != MonitoringMode::Disabled;
        self.keys.insert(id, key);
        if key as usize == self.by_key.len() {
            self.by_key.push(None);
        }
        self.by_key[key as usize] = Some(Item::new(id, selection, wish, is_enabled));
        self.start(id, request);
        Ok(Grant {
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
    ) -> Result<Grant, StatusCode> {
        let (key, item) = self.item(id)?;
        let selection = &item.selection()?;
        let wish = Wish::of(parameters, request);
        let rate = wish.rate(selection, request);
        let mut settings = queue_settings(
            selection,
            parameters,
            timestamps,
            wish.filter(selection, request)?,
        );
        item.wish = wish;
        let old_size = self.queues.lock().queue(key).size;
        settings.size = self.resize_queue(old_size, parameters.queue_size);
        self.queues.lock().queue(key).reconfigure(settings);
        self.start(id, request);
        Ok(Grant {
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
        let was_enabled = item.is_enabled;
        item.is_enabled = mode != MonitoringMode::Disabled;
        item.watch.take_if(|_| mode == MonitoringMode::Disabled);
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
            self.by_key[key as usize] = None;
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
        let items = self.by_key.iter().flatten();
        items.filter_map(|item| Some((item.id, item.stale_id()?)))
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
            .and_then(|selection| item.wish.filter(&selection, request));
        self.queues
            .lock()
            .queue(key)
            .begin_anew(filter.unwrap_or(Filter::StatusValue));
        self.sampled.remove(&id);
        self.start(id, request);
    }

    /// Reads again what the hub does not deliver.
    pub(super) fn sample(&self, space: &Space, role: Role) {
        for (key, item) in self.sampled.iter().filter_map(|id| self.find(*id)) {
            if let Ok(selection) = &item.selection() {
                let reading = space.read_attribute(selection, role, Timestamp::now());
                self.queues.lock().offer(key, reading);
            }
        }
    }

    /// Tells the client of the items that still have no value. Returns when to call again.
    pub(super) fn report_missing_values(&mut self, now: Instant) -> Option<Instant> {
        while let Some((_, ids)) = self.awaited.pop_front_if(|(deadline, _)| *deadline <= now) {
            let waiting = Reading::bad(StatusCode::BadWaitingForInitialData, Timestamp::now());
            for key in ids.iter().filter_map(|id| self.keys.get(id).copied()) {
                let mut queues = self.queues.lock();
                if queues.queue(key).awaits_reading() {
                    queues.offer(key, waiting.clone());
                }
            }
        }
        self.awaited.front().map(|(deadline, _)| *deadline)
    }

    /// Begins to feed an enabled item, or does so anew with its present node and parameters.
    fn start(&mut self, id: u32, request: &ItemRequest) {
        let Some((key, item)) = self.find(id).filter(|(_, item)| item.is_enabled) else {
            return;
        };
        let selection = &match item.selection() {
            Ok(selection) => selection,
            Err(status) => {
                return self
                    .queues
                    .lock()
                    .offer(key, Reading::bad(status, Timestamp::now()));
            }
        };
        let Some(tag) = selection.tag() else {
            let reading = request
                .space
                .read_attribute(selection, request.role, Timestamp::now());
            self.queues.lock().offer(key, reading);
            self.sampled.insert(id);
            return;
        };
        let delivery = self.queues.lock().queue(key).filter().delivery();
        let sink: Arc<dyn Sink> = self.queues.clone();
        // The new watch begins before the old one ends, so the polling never lapses.
        let watch = tag.watch(&sink, key, item.wish.rate(selection, request), delivery);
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
        Some((key, self.by_key[key as usize].as_ref()?))
    }

    fn item(&mut self, id: u32) -> Result<(Key, &mut Item), StatusCode> {
        let found = self
            .keys
            .get(&id)
            .and_then(|&key| Some((key, self.by_key[key as usize].as_mut()?)));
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
