//! When to connect again, from how the device has been closing its connections.

use std::time::Duration;

use tokio::time::Instant;

use super::OpenReason;
use crate::driver::backoff::Backoff;

/// A close this soon after an exchange belongs to it.
const CLOSING_TIME: Duration = Duration::from_millis(100);
/// A connection that the device closes this soon, unused, was never really one.
const SHORT_LIFE: Duration = Duration::from_secs(1);
/// Connections in a row that must end the same way before it is taken for the device's usual way.
const REPEATS_THAT_COUNT: u32 = 2;

#[derive(Default)]
pub(super) struct RetryPolicy {
    pub backoff: Backoff,
    /// When to connect again with no request waiting, to learn whether the device is still there.
    pub reconnect_at: Option<Instant>,
    pub next_open_reason: OpenReason,
    /// Set while nothing has passed either way on the connection.
    unused_since: Option<Instant>,
    /// Connections in a row that were accepted and dropped, as a gateway to a dead device does.
    dropped: u32,
    /// Connections in a row that were closed soon after an exchange, as web servers do.
    closed_after_exchange: u32,
    last_exchange_at: Option<Instant>,
    /// Whether a connection is known to outlast an exchange.
    keeps_connections: bool,
}

impl RetryPolicy {
    pub(super) fn opened(&mut self, now: Instant) {
        (self.unused_since, self.last_exchange_at) = (Some(now), None);
    }

    pub(super) fn sent(&mut self) {
        self.unused_since = None;
    }

    pub(super) fn received(&mut self) {
        (self.unused_since, self.dropped) = (None, 0);
    }

    pub(super) fn exchanged(&mut self, now: Instant, was_answered: bool) {
        self.keeps_connections |= was_answered && self.last_exchange_at.is_some();
        self.last_exchange_at = Some(now);
    }

    /// Returns whether it now counts as a failure to connect.
    pub(super) fn closed_by_device(&mut self, now: Instant) -> bool {
        if let Some(idle_for) = self.last_exchange_at.take().map(|time| now - time) {
            self.keeps_connections &= idle_for > CLOSING_TIME;
            self.closed_after_exchange =
                count_if(idle_for < SHORT_LIFE, self.closed_after_exchange);
        }
        self.next_open_reason = match self.closed_after_exchange {
            REPEATS_THAT_COUNT.. => OpenReason::RoutineClose,
            _ => OpenReason::Lost,
        };
        let Some(opened_at) = self.unused_since.take() else {
            return false;
        };
        self.dropped = count_if(now - opened_at < SHORT_LIFE, self.dropped);
        self.drops_connections()
    }

    pub(super) fn closed_by_profile(&mut self) {
        self.closed_after_exchange = REPEATS_THAT_COUNT;
    }

    /// The device closes each connection in place of a reply.
    pub(super) fn closes_without_reply(&mut self, now: Instant) {
        self.dropped = REPEATS_THAT_COUNT;
        self.backoff.failed(now);
    }

    /// If so, a new connection must last a while before it counts.
    pub(super) fn drops_connections(&self) -> bool {
        self.dropped >= REPEATS_THAT_COUNT
    }

    /// A write cannot be repeated, so it waits until then for a close that may be on its way.
    pub(super) fn may_close_until(&self) -> Option<Instant> {
        self.last_exchange_at
            .filter(|_| !self.keeps_connections)
            .map(|time| time + CLOSING_TIME)
    }

    pub(super) fn stayed_open(&mut self) {
        self.keeps_connections = true;
    }
}

fn count_if(happened_again: bool, count: u32) -> u32 {
    if happened_again {
        count.saturating_add(1)
    } else {
        0
    }
}
