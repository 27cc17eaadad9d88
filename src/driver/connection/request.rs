//! One request's turn on the connection, and what keeps its reply from completing another.

use std::io;
use std::time::Duration;

use tokio::time::{Instant, sleep_until, timeout_at};

use super::open_close::serve_during;
use super::{Connection, ConnectionEvent, ConnectionHandler, NotConnected, OpenReason};
use crate::transport::{Framing, Incoming, Unsent};

#[derive(Clone, Copy)]
pub(in crate::driver) struct Request {
    pub is_write: bool,
    /// A client waits for it, as none does for a poll.
    pub is_awaited: bool,
}

pub(in crate::driver) enum Received {
    Data(Vec<u8>),
    ConnectionLost,
    Timeout,
}

impl Connection {
    /// Ends with a connection on which nothing is waiting that could be taken for a reply.
    pub(in crate::driver) async fn wait_for_turn(
        &mut self,
        handler: &mut impl ConnectionHandler,
        request: Request,
    ) -> Result<(), NotConnected> {
        if let Some(end) = self.timing.quiet_until.take() {
            serve_during(handler, sleep_until(end)).await;
        }
        while let Some(end) = self.device_expected_until.filter(|_| request.is_write) {
            match self.receive_until(handler, end).await {
                Some(incoming) => self.handle_unsolicited(handler, incoming).await,
                None => self.device_expected_until = None,
            }
        }
        // What a device says first on a new connection, a banner say, belongs to the first request.
        if !self.is_fresh || self.capabilities.listens {
            self.drain(handler).await;
            self.wait_for_rest_of_message(handler).await;
        }
        if request.is_write && self.capabilities.framing == Framing::Stream {
            self.wait_for_possible_close(handler).await;
        }
        self.connect(handler, request.is_awaited, request.is_write)
            .await
    }

    /// Returns whether the device may have closed the connection while it was idle, and a new
    /// one can be made. If so, a close in place of the reply does not count as an attempt.
    pub(in crate::driver) fn begin_attempt(&mut self) -> bool {
        !std::mem::take(&mut self.is_fresh) && !self.capabilities.listens
    }

    /// Sends the bytes, if any, and waits for more until the deadline.
    pub(in crate::driver) async fn exchange(
        &mut self,
        handler: &mut impl ConnectionHandler,
        send: &[u8],
        deadline: Instant,
    ) -> Received {
        if !send.is_empty() {
            self.timing.sent_at = Some(Instant::now());
        }
        if self.send(handler, send).await.is_err() {
            self.drain(handler).await;
            self.disconnect(handler, Unsent::Discard, OpenReason::Lost);
            return Received::ConnectionLost;
        }
        let incoming = match self.receive_until(handler, deadline).await {
            // The runtime may not have looked since a slow script held this thread.
            None => self.try_next_incoming().await,
            in_time => in_time,
        };
        match incoming {
            Some(Incoming::Data(bytes)) => {
                self.note_received(handler, &bytes);
                Received::Data(bytes)
            }
            Some(change) => {
                self.handle_unsolicited(handler, change).await;
                Received::ConnectionLost
            }
            None => {
                handler.on_event(ConnectionEvent::TimedOut);
                Received::Timeout
            }
        }
    }

    /// Sends the last bytes of a request, to which no reply is expected.
    pub(in crate::driver) async fn send_last(
        &mut self,
        handler: &mut impl ConnectionHandler,
        bytes: &[u8],
    ) -> io::Result<()> {
        let sent = self.send(handler, bytes).await;
        sent.inspect_err(|_| self.disconnect(handler, Unsent::Discard, OpenReason::Lost))
    }

    /// For an attempt that sent something and got no reply. The reply may yet come, and must not
    /// be taken for that of the next request.
    pub(in crate::driver) fn close_after_timeout(
        &mut self,
        handler: &mut impl ConnectionHandler,
        request: Request,
    ) {
        if !self.settings.reconnect_on_timeout && !self.closes_on_every_timeout() {
            return;
        }
        self.timing.late_replies += 1;
        if request.is_write {
            self.abort_write(handler);
        } else if !self.capabilities.listens || self.closes_on_every_timeout() {
            // A device that connected to us might not do so again, which only a write is worth.
            self.disconnect(handler, Unsent::Deliver, OpenReason::Timeout);
        }
    }

    /// Closes the connection so that nothing of a write that is answered Bad arrives later.
    pub(in crate::driver) fn abort_write(&mut self, handler: &mut impl ConnectionHandler) {
        self.disconnect(handler, Unsent::Discard, OpenReason::Timeout);
    }

    /// If so a timeout also ends the request, since the device must first connect again.
    pub(in crate::driver) fn closes_on_every_timeout(&self) -> bool {
        self.settings.hang_up_on_timeout
            && self.capabilities.listens
            && self.capabilities.framing == Framing::Stream
    }

    /// Call it after each attempt of a request that has sent something.
    pub(in crate::driver) fn start_inter_request_delay(&mut self) {
        if !self.settings.inter_request_delay.is_zero() {
            self.timing.quiet_until = Some(Instant::now() + self.settings.inter_request_delay);
        }
    }

    /// `is_exchange` if the request sent something and did not go unanswered. Returns how long
    /// ago it last sent something that needed a reply.
    pub(in crate::driver) fn end_turn(
        &mut self,
        is_exchange: bool,
        has_received: bool,
    ) -> Option<Duration> {
        let now = Instant::now();
        if is_exchange && self.is_open {
            self.retry.exchanged(now, has_received);
        }
        if has_received {
            self.timing.message_ended();
        }
        let stays_reachable = self.capabilities.listens && self.is_open;
        if let late_replies @ 1.. = std::mem::take(&mut self.timing.late_replies)
            && (stays_reachable || self.capabilities.receives_late_replies)
        {
            // A reply that is only late is given time to arrive as unsolicited.
            let end = now + self.settings.request_timeout * late_replies;
            self.timing.quiet_until = self.timing.quiet_until.max(Some(end));
        }
        self.timing.sent_at.take().map(|time| now - time)
    }

    /// How long the last reply took that completed a request.
    pub(in crate::driver) fn reply_time(&mut self) -> &mut Duration {
        &mut self.timing.reply_time
    }

    /// Hands over what comes until `end` as unsolicited. Returns whether the connection is
    /// still open.
    pub(in crate::driver) async fn wait_for_late_reply(
        &mut self,
        handler: &mut impl ConnectionHandler,
        end: Instant,
    ) -> bool {
        while self.is_open && Instant::now() < end {
            if let Some(incoming) = self.receive_until(handler, end).await {
                self.handle_unsolicited(handler, incoming).await;
            }
        }
        self.is_open
    }

    pub(in crate::driver) fn last_unsolicited_at(&self) -> Option<Instant> {
        self.timing.last_unsolicited_at
    }

    /// So that the rest of half a message is not taken for the reply to a request.
    async fn wait_for_rest_of_message(&mut self, handler: &mut impl ConnectionHandler) {
        while let Some(end) = (self.timing.message_deadline).filter(|end| Instant::now() < *end) {
            if let Some(incoming) = self.receive_until(handler, end).await {
                self.handle_unsolicited(handler, incoming).await;
            }
        }
    }

    /// Gives a device that closes after each exchange the time to do so.
    async fn wait_for_possible_close(&mut self, handler: &mut impl ConnectionHandler) {
        while let Some(end) = self.retry.may_close_until()
            && self.is_open
            && !self.capabilities.listens
        {
            let incoming = self.receive_until(handler, end).await;
            if incoming.is_none() || Instant::now() >= end {
                self.retry.stayed_open();
            }
            if let Some(incoming) = incoming {
                self.handle_unsolicited(handler, incoming).await;
            }
        }
    }

    async fn receive_until(
        &mut self,
        handler: &mut impl ConnectionHandler,
        deadline: Instant,
    ) -> Option<Incoming> {
        let receiving = timeout_at(deadline, self.next_incoming());
        serve_during(handler, receiving).await.ok()
    }
}
