//! The subscriptions of one session, and the Publish requests that they share.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use opcua::types::{
    NodeId, NotificationMessage, PublishResponse, ResponseHeader, StatusCode,
    SubscriptionAcknowledgement,
};
use tokio::time::Instant;

use super::{ItemRequest, Subscription};
use crate::security::Role;
use crate::ua::space::{AddressSpace, Node};
use crate::ua::transport::Responder;

/// Publish requests that may wait, besides two for each subscription.
const SPARE_REQUESTS: usize = 100;
const MAX_STATUS_CHANGES: usize = 1_000;
/// Of unacknowledged messages, in all the session's subscriptions together.
const MAX_RETAINED_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(in crate::ua) struct Publisher {
    subscriptions: BTreeMap<u32, Subscription>,
    requests: VecDeque<WaitingPublish>,
    /// Status changes of subscriptions that are gone, for the next requests to carry.
    status_changes: VecDeque<(u32, NotificationMessage)>,
}

pub(in crate::ua) struct WaitingPublish {
    pub responder: Responder,
    /// When its TimeoutHint has passed.
    pub deadline: Option<Instant>,
    pub acknowledged: Vec<StatusCode>,
}

/// A monitored item whose node must be looked up again.
pub(in crate::ua) struct StaleItem {
    subscription_id: u32,
    item_id: u32,
    pub node_id: NodeId,
}

impl Publisher {
    pub(in crate::ua) fn len(&self) -> usize {
        self.subscriptions.len()
    }

    pub(in crate::ua) fn item_count(&self) -> usize {
        self.subscriptions.values().map(|one| one.items.len()).sum()
    }

    pub(in crate::ua) fn add(&mut self, id: u32, mut subscription: Subscription) {
        subscription.timer.reset_lifetime();
        self.status_changes.retain(|(gone, _)| *gone != id);
        self.subscriptions.insert(id, subscription);
    }

    /// Adds a subscription of another session, whose timeout may have been longer.
    pub(in crate::ua) fn add_transferred(
        &mut self,
        id: u32,
        mut subscription: Subscription,
        session_timeout: Duration,
    ) {
        (subscription.timer).fit_session(session_timeout, Instant::now());
        self.add(id, subscription);
    }

    /// Whether [`Publisher::advance`] will be called by then in any case.
    pub(in crate::ua) fn ticks_by(&self, time: Instant) -> bool {
        let mut subscriptions = self.subscriptions.values();
        subscriptions.any(|one| one.timer.next_tick() <= time)
    }

    /// For a service call, which also shows that the client is alive.
    pub(in crate::ua) fn subscription(&mut self, id: u32) -> Result<&mut Subscription, StatusCode> {
        let subscription = self
            .subscriptions
            .get_mut(&id)
            .ok_or(StatusCode::BadSubscriptionIdInvalid)?;
        subscription.timer.reset_lifetime();
        Ok(subscription)
    }

    pub(in crate::ua) fn ids_among(&self, wanted: &BTreeSet<u32>) -> Vec<u32> {
        self.subscriptions
            .keys()
            .filter(|id| wanted.contains(id))
            .copied()
            .collect()
    }

    pub(in crate::ua) fn delete(&mut self, id: u32) -> Result<(), StatusCode> {
        self.subscriptions
            .remove(&id)
            .map(drop)
            .ok_or(StatusCode::BadSubscriptionIdInvalid)
    }

    pub(in crate::ua) fn delete_all(&mut self) {
        self.subscriptions.clear();
    }

    /// Removes a subscription, and tells the client why.
    pub(in crate::ua) fn remove_with_status(
        &mut self,
        id: u32,
        why: StatusCode,
    ) -> Option<Subscription> {
        let subscription = self.subscriptions.remove(&id)?;
        if self.status_changes.len() == MAX_STATUS_CHANGES {
            self.status_changes.pop_front();
        }
        self.status_changes
            .push_back((id, subscription.status_change(why)));
        Some(subscription)
    }

    pub(in crate::ua) fn remove_all_with_status(&mut self, why: StatusCode) {
        while let Some(&id) = self.subscriptions.keys().next() {
            self.remove_with_status(id, why);
        }
    }

    pub(in crate::ua) fn acknowledge(
        &mut self,
        acknowledgement: &SubscriptionAcknowledgement,
    ) -> Result<(), StatusCode> {
        self.subscription(acknowledgement.subscription_id)?
            .acknowledge(acknowledgement.sequence_number)
    }

    /// Answers at once if a message is due; otherwise the request waits.
    pub(in crate::ua) fn publish(&mut self, request: WaitingPublish, now: Instant) {
        for subscription in self.subscriptions.values_mut() {
            subscription.timer.reset_lifetime();
        }
        self.requests.push_back(request);
        self.drop_closed_requests();
        self.send_due_messages(now);
        if self.requests.len() > SPARE_REQUESTS + 2 * self.subscriptions.len()
            && let Some(oldest) = self.requests.pop_front()
        {
            oldest.responder.fail(StatusCode::BadTooManyPublishRequests);
        }
    }

    /// Fails the waiting requests with this handle, or all for `None`. Returns their number.
    pub(in crate::ua) fn fail_requests(
        &mut self,
        handle: Option<u32>,
        status: StatusCode,
    ) -> usize {
        self.fail_where(status, |request| {
            handle.is_none_or(|handle| handle == request.responder.request_info.request_handle)
        })
    }

    /// Does what has fallen due. Returns when to call again, if there is a subscription left.
    pub(in crate::ua) fn advance(
        &mut self,
        now: Instant,
        space: &AddressSpace,
        role: Role,
    ) -> Option<Instant> {
        self.drop_closed_requests();
        let has_request = !self.requests.is_empty();
        let (mut next, mut expired) = (None::<Instant>, Vec::new());
        for (id, subscription) in &mut self.subscriptions {
            let own_next = subscription.advance(now, has_request, space, role);
            if subscription.timer.has_expired() {
                expired.push(*id);
            } else {
                next = Some(next.map_or(own_next, |next| next.min(own_next)));
            }
        }
        for id in expired {
            self.remove_with_status(id, StatusCode::BadTimeout);
        }
        self.answer_expired_requests(now);
        self.send_due_messages(now);
        next.into_iter()
            .chain(self.requests.iter().filter_map(|request| request.deadline))
            .min()
    }

    pub(in crate::ua) fn stale_items(&self) -> Vec<StaleItem> {
        let stale = self
            .subscriptions
            .iter()
            .flat_map(|(&subscription_id, subscription)| {
                subscription
                    .items
                    .stale()
                    .map(move |(item_id, node_id)| StaleItem {
                        subscription_id,
                        item_id,
                        node_id,
                    })
            });
        stale.collect()
    }

    /// Gives each stale item what its node's id names now.
    pub(in crate::ua) fn relocate(
        &mut self,
        found: impl Iterator<Item = (StaleItem, Result<Node, StatusCode>)>,
        space: &AddressSpace,
        role: Role,
        now: Instant,
    ) {
        for (stale, node) in found {
            if let Some(subscription) = self.subscriptions.get_mut(&stale.subscription_id) {
                let request = ItemRequest {
                    space,
                    role,
                    now,
                    publishing_interval_ms: subscription.interval_ms(),
                };
                subscription
                    .items
                    .relocate(&request, stale.item_id, stale.node_id, node);
            }
        }
    }

    /// Sends the last values, the server's state among them, and then ends every subscription.
    pub(in crate::ua) fn shut_down(&mut self, now: Instant, space: &AddressSpace, role: Role) {
        for subscription in self.subscriptions.values_mut() {
            subscription.items.sample_for_shutdown(space, role);
            if subscription.has_notifications() {
                subscription.timer.make_due(now);
            }
        }
        self.send_due_messages(now);
        self.remove_all_with_status(StatusCode::BadShutdown);
        self.send_status_changes();
        self.fail_requests(None, StatusCode::BadShutdown);
    }

    /// A message must not be spent on a request whose answer cannot be delivered.
    fn drop_closed_requests(&mut self) {
        self.fail_where(StatusCode::BadSecureChannelClosed, |request| {
            request.responder.connection.is_closed()
        });
    }

    /// Some clients set the TimeoutHint to exactly the keep-alive period, and give up for good on
    /// BadTimeout. So a request gets a keep-alive if a message was due in time, even if the timer
    /// fired late. Values wait for the next request, since this one's client may not be listening.
    fn answer_expired_requests(&mut self, now: Instant) {
        let has_expired = |request: &WaitingPublish| request.deadline.is_some_and(|at| at <= now);
        while let Some(index) = self.requests.iter().position(has_expired)
            && let Some(request) = self.requests.remove(index)
        {
            let due_in_time = self.subscriptions.iter_mut().find(|(_, one)| {
                let due_since = one.timer.due_since();
                due_since.is_some() && due_since <= request.deadline
            });
            let Some((&id, subscription)) = due_in_time else {
                request.responder.fail(StatusCode::BadTimeout);
                continue;
            };
            let more_notifications = subscription.has_notifications();
            subscription.timer.on_sent(now, more_notifications);
            let response = PublishResponse {
                available_sequence_numbers: Some(subscription.retained_numbers()),
                more_notifications,
                ..request.response(id, subscription.keep_alive())
            };
            request.responder.publish(response.into(), 0);
        }
    }

    fn fail_where(
        &mut self,
        status: StatusCode,
        should_fail: impl Fn(&WaitingPublish) -> bool,
    ) -> usize {
        let before = self.requests.len();
        while let Some(index) = self.requests.iter().position(&should_fail)
            && let Some(request) = self.requests.remove(index)
        {
            request.responder.fail(status);
        }
        before - self.requests.len()
    }

    /// By priority, and within one priority to whichever has waited longest.
    fn send_due_messages(&mut self, now: Instant) {
        self.send_status_changes();
        if self.subscriptions.is_empty() {
            self.fail_requests(None, StatusCode::BadNoSubscription);
        }
        while self
            .requests
            .front()
            .is_some_and(|request| !request.responder.connection.is_congested())
        {
            let due = self
                .subscriptions
                .iter_mut()
                .filter(|(_, one)| one.timer.due_since().is_some());
            let first = due.min_by_key(|(_, one)| (Reverse(one.priority), one.timer.due_since()));
            let Some((&id, subscription)) = first else {
                break;
            };
            let Some(request) = self.requests.pop_front() else {
                break;
            };
            let max_bytes = request
                .responder
                .request_info
                .max_response_bytes
                .saturating_sub(4 * request.acknowledged.len());
            let (message, more_notifications) = subscription.next_message(now, max_bytes);
            let response = PublishResponse {
                available_sequence_numbers: Some(subscription.retained_numbers()),
                more_notifications,
                ..request.response(id, message.content)
            };
            request.responder.publish(response.into(), message.bytes);
            self.limit_retained_bytes();
        }
    }

    fn send_status_changes(&mut self) {
        let count = self.status_changes.len().min(self.requests.len());
        for ((id, message), request) in self
            .status_changes
            .drain(..count)
            .zip(self.requests.drain(..count))
        {
            let response = request.response(id, message);
            request.responder.publish(response.into(), 0);
        }
    }

    fn limit_retained_bytes(&mut self) {
        while self
            .subscriptions
            .values()
            .map(Subscription::retained_bytes)
            .sum::<usize>()
            > MAX_RETAINED_BYTES
            && let Some(largest) = self
                .subscriptions
                .values_mut()
                .max_by_key(|one| one.retained_bytes())
        {
            largest.drop_oldest();
        }
    }
}

impl WaitingPublish {
    fn response(
        &self,
        subscription_id: u32,
        notification_message: NotificationMessage,
    ) -> PublishResponse {
        PublishResponse {
            response_header: ResponseHeader::new_good(self.responder.request_info.request_handle),
            subscription_id,
            available_sequence_numbers: Some(Vec::new()),
            more_notifications: false,
            notification_message,
            results: Some(self.acknowledged.clone()),
            diagnostic_infos: None,
        }
    }
}
