//! What a device's way of closing connections says about the next one.

use std::time::Duration;

use tokio::time::Instant;

/// A close this soon after an exchange belongs to it.
const CLOSING_TIME: Duration = Duration::from_millis(100);
/// A connection that the device ends this soon, unused, was never really one.
const SHORT_LIFE: Duration = Duration::from_secs(1);
const DOUBTED_AFTER: u32 = 2;

#[derive(Default)]
pub(super) struct Manners {
    /// Set while nothing has passed either way on the connection.
    unused_since: Option<Instant>,
    /// Connections in a row that were accepted and dropped, as a gateway to a dead device does.
    dropped: u32,
    last_exchange_at: Option<Instant>,
    /// Whether a connection is known to outlast an exchange.
    keeps_connections: bool,
}

impl Manners {
    pub(super) fn opened(&mut self, now: Instant) {
        (self.unused_since, self.last_exchange_at) = (Some(now), None);
    }

    pub(super) fn sent(&mut self) {
        self.unused_since = None;
    }

    pub(super) fn heard(&mut self) {
        (self.unused_since, self.dropped) = (None, 0);
    }

    pub(super) fn exchanged(&mut self, now: Instant, was_answered: bool) {
        self.keeps_connections |= was_answered && self.last_exchange_at.is_some();
        self.last_exchange_at = Some(now);
    }

    /// Returns whether it now counts as a failure to connect.
    pub(super) fn closed_by_device(&mut self, now: Instant) -> bool {
        if self
            .last_exchange_at
            .take()
            .is_some_and(|time| now - time <= CLOSING_TIME)
        {
            self.keeps_connections = false;
        }
        let Some(opened_at) = self.unused_since.take() else {
            return false;
        };
        self.dropped = if now - opened_at < SHORT_LIFE {
            self.dropped + 1
        } else {
            0
        };
        self.is_doubted()
    }

    /// The device ends each connection in place of a reply.
    pub(super) fn doubt(&mut self) {
        self.dropped = DOUBTED_AFTER;
    }

    /// Whether a new connection must last a while before it counts.
    pub(super) fn is_doubted(&self) -> bool {
        self.dropped >= DOUBTED_AFTER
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
