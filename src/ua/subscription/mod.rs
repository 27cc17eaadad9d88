//! Subscriptions and their monitored items. Nothing here waits: each call is given the time.
//!
//! Locks are taken in this order: a session's [`Publisher`], a provider's table, a subscription's
//! queues. So the hub is never called with the queues locked.

mod filter;
mod item;
mod items;
mod message;
mod publish_timer;
mod publisher;
mod queue;
mod queues;
mod sampler;
mod stream;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(super) use item::ItemRequest;
pub(super) use items::{Items, RevisedParameters};
pub(super) use publish_timer::PublishTiming;
pub(super) use publisher::{Publisher, WaitingPublish};
pub(super) use stream::Subscription;

use super::quota::Quota;
use crate::project::Limits;

/// What the subscriptions of all sessions draw on.
pub(super) struct Quotas {
    pub subscriptions: Quota,
    pub items: Quota,
    /// Readings that a full queue has lost, in all.
    pub overflows: Arc<AtomicU64>,
    queued_values: Quota,
    queue_size: usize,
}

impl Quotas {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            subscriptions: Quota::of(limits.subscriptions),
            items: Quota::of(limits.monitored_items),
            overflows: Arc::default(),
            queued_values: Quota::of(limits.queued_values),
            queue_size: limits.queue_size,
        }
    }
}
