//! One subscription: a numbered stream of messages, kept until the client acknowledges them.

use std::collections::VecDeque;

use opcua::types::{DateTime, NotificationMessage, StatusCode};
use tokio::time::Instant;

use super::item::ItemRequest;
use super::items::Items;
use super::message::{DataChange, MessageBudget};
use super::publish_timer::PublishTimer;
use super::{PublishTiming, Quotas};
use crate::security::Role;
use crate::ua::quota::Share;
use crate::ua::space::AddressSpace;

const MAX_RETAINED: usize = 128;
/// A Publish response without its notifications and acknowledgements is shorter than this.
const RESPONSE_OVERHEAD: usize = 128 + 4 * MAX_RETAINED;

pub(in crate::ua) struct Subscription {
    pub items: Items,
    pub is_publishing: bool,
    pub priority: u8,
    /// For one message; 0 is no limit.
    pub max_notifications: u32,
    pub(super) timer: PublishTimer,
    /// The publishing interval that the items last heard of.
    items_interval_ms: u32,
    next_sequence_number: u32,
    retained: VecDeque<Message>,
    retained_bytes: usize,
    /// A message was dropped for room before it was acknowledged.
    has_dropped: bool,
    _share: Share,
}

#[derive(Clone)]
pub(super) struct Message {
    pub content: NotificationMessage,
    pub bytes: usize,
}

impl Subscription {
    /// `None` if the server has as many as it allows.
    pub(in crate::ua) fn new(timing: PublishTiming, quotas: &Quotas, now: Instant) -> Option<Self> {
        Some(Self {
            _share: quotas.subscriptions.take(1)?,
            items: Items::new(quotas),
            is_publishing: true,
            priority: 0,
            max_notifications: 0,
            timer: PublishTimer::new(timing, now),
            items_interval_ms: timing.interval_ms,
            next_sequence_number: 1,
            retained: VecDeque::new(),
            retained_bytes: 0,
            has_dropped: false,
        })
    }

    pub(in crate::ua) fn interval_ms(&self) -> u32 {
        self.timer.interval_ms()
    }

    pub(in crate::ua) fn retime(&mut self, timing: PublishTiming, now: Instant) {
        self.timer.retime(timing, now);
    }

    /// Does what has fallen due, and returns when the next thing will.
    pub(super) fn advance(
        &mut self,
        now: Instant,
        has_request: bool,
        space: &AddressSpace,
        role: Role,
    ) -> Instant {
        let publishing_interval_ms = self.interval_ms();
        let old_ms = std::mem::replace(&mut self.items_interval_ms, publishing_interval_ms);
        if old_ms != publishing_interval_ms {
            let request = ItemRequest {
                space,
                role,
                now,
                publishing_interval_ms,
            };
            self.items.follow_publishing_interval(old_ms, &request);
        }
        let next_missing = self.items.report_missing_values(now);
        if self.timer.next_tick() <= now {
            self.items.sample(space, role);
            self.timer
                .on_tick(now, self.has_notifications(), has_request);
        }
        let next_tick = self.timer.next_tick();
        next_missing.map_or(next_tick, |at| at.min(next_tick))
    }

    pub(super) fn has_notifications(&self) -> bool {
        self.is_publishing && self.items.queues.lock().peek().is_some()
    }

    /// Notifications if there are any, or else a keep-alive; and whether more are queued.
    pub(super) fn next_message(&mut self, now: Instant, max_bytes: usize) -> (Message, bool) {
        let budget = MessageBudget::new(
            self.max_notifications,
            max_bytes.saturating_sub(RESPONSE_OVERHEAD),
        );
        let change = self
            .is_publishing
            .then(|| DataChange::take(&self.items.queues, budget))
            .flatten();
        let has_more = change.as_ref().is_some_and(|change| change.has_more);
        self.timer.on_sent(now, has_more);
        let mut message = Message {
            content: self.keep_alive(),
            bytes: 0,
        };
        if let Some(change) = change {
            message.content.notification_data = Some(vec![change.encoded]);
            message.bytes = change.bytes;
            self.next_sequence_number = self.next_sequence_number.checked_add(1).unwrap_or(1);
            self.retain(message.clone());
        }
        (message, has_more)
    }

    /// A message without notifications. It carries the next sequence number, and does not use it.
    pub(super) fn keep_alive(&self) -> NotificationMessage {
        NotificationMessage {
            sequence_number: self.next_sequence_number,
            publish_time: DateTime::now(),
            notification_data: Some(Vec::new()),
        }
    }

    /// The last message of a subscription that ends, or leaves its session.
    pub(super) fn status_change(&self, status: StatusCode) -> NotificationMessage {
        NotificationMessage::status_change(self.next_sequence_number, DateTime::now(), status)
    }

    pub(in crate::ua) fn retained_numbers(&self) -> Vec<u32> {
        self.retained
            .iter()
            .map(|message| message.content.sequence_number)
            .collect()
    }

    /// A client that misses a dropped message gets every current value. It would otherwise show
    /// an old one as Good until the next change.
    pub(in crate::ua) fn republish(&mut self, sequence_number: u32) -> Option<NotificationMessage> {
        let index = self.index_of(sequence_number);
        if index.is_none() && std::mem::take(&mut self.has_dropped) {
            self.items.resend();
        }
        index.map(|index| self.retained[index].content.clone())
    }

    pub(super) fn acknowledge(&mut self, sequence_number: u32) -> Result<(), StatusCode> {
        let index = self
            .index_of(sequence_number)
            .ok_or(StatusCode::BadSequenceNumberUnknown)?;
        self.forget(index);
        Ok(())
    }

    pub(super) fn retained_bytes(&self) -> usize {
        self.retained_bytes
    }

    pub(super) fn drop_oldest(&mut self) {
        self.has_dropped = true;
        self.forget(0);
    }

    fn forget(&mut self, index: usize) {
        self.retained_bytes -= self
            .retained
            .remove(index)
            .map_or(0, |message| message.bytes);
    }

    fn retain(&mut self, message: Message) {
        if self.retained.len() == MAX_RETAINED {
            self.drop_oldest();
        }
        self.retained_bytes += message.bytes;
        self.retained.push_back(message);
    }

    fn index_of(&self, sequence_number: u32) -> Option<usize> {
        self.retained
            .iter()
            .position(|message| message.content.sequence_number == sequence_number)
    }
}
