//! What a device sends while nothing is pending.

use tokio::time::{Instant, timeout_at};

use super::SocketDriver;
use crate::script::{Action, Event};
use crate::tag::Timestamp;
use crate::transport::{Incoming, Transport, Unsent};

/// A device that floods must not keep requests from being sent.
const MAX_READS_BEFORE_REQUEST: usize = 64;

#[derive(Default)]
pub(super) struct Progress {
    /// Set by the first `Receive` of a message. Requests wait for its end, but no longer than this.
    hold_until: Option<Instant>,
    /// When the last piece came. After a long gap, the next starts a new message.
    pub last_heard_at: Option<Instant>,
    /// The last error that was logged.
    error: Option<String>,
}

impl Progress {
    pub(super) fn message_ended(&mut self) {
        self.hold_until = None;
    }
}

impl<T: Transport> SocketDriver<T> {
    pub(super) async fn on_incoming(&mut self, incoming: Incoming) {
        match incoming {
            Incoming::Data(bytes) => self.on_unsolicited(&bytes).await,
            Incoming::Connected => {
                self.connection_began(!self.has_connection && !self.rules.serve_offline)
            }
            Incoming::Closed => self.device_hung_up(),
        }
    }

    /// Hands over what has arrived by now.
    pub(super) async fn drain(&mut self) {
        for _ in 0..MAX_READS_BEFORE_REQUEST {
            match self.transport.try_next() {
                Some(incoming) => self.on_incoming(incoming).await,
                None => break,
            }
        }
    }

    /// So that the rest of half a message is not taken for the reply to a request.
    pub(super) async fn await_rest_of_message(&mut self) {
        while let Some(end) = self
            .unsolicited
            .hold_until
            .filter(|end| Instant::now() < *end)
        {
            if let Ok(incoming) = self
                .desk
                .attend(timeout_at(end, self.transport.next()))
                .await
            {
                self.on_incoming(incoming).await;
            }
        }
    }

    /// Gives a device that closes after each exchange the time to do so.
    pub(super) async fn await_close(&mut self) {
        while let Some(end) = self
            .manners
            .may_close_until()
            .filter(|_| self.has_connection && !self.transport.listens())
        {
            match self
                .desk
                .attend(timeout_at(end, self.transport.next()))
                .await
            {
                Ok(incoming) if Instant::now() < end => self.on_incoming(incoming).await,
                last => {
                    self.manners.stayed_open();
                    if let Ok(incoming) = last {
                        self.on_incoming(incoming).await;
                    }
                }
            }
        }
    }

    async fn on_unsolicited(&mut self, bytes: &[u8]) {
        let arrived_at = Timestamp::now();
        self.is_connection_fresh = false;
        self.note_received(bytes);
        let reply = self
            .script
            .handle(Event::Data(bytes), None)
            .map_err(|error| error.to_string());
        let reply = reply.and_then(|reply| match reply.action {
            Action::Fail => Err("the profile returned \"Fail\"".to_owned()),
            _ => Ok(reply),
        });
        let (progress, dispatcher) = (&mut self.unsolicited, &mut self.desk.dispatcher);
        let is_unfinished = reply
            .as_ref()
            .is_ok_and(|reply| reply.action == Action::Receive);
        let (now, timeout) = (Instant::now(), self.rules.request_timeout);
        let goes_on = progress
            .last_heard_at
            .replace(now)
            .is_some_and(|last| now - last <= timeout);
        let hold_until = progress
            .hold_until
            .filter(|_| goes_on)
            .unwrap_or(now + timeout);
        progress.hold_until = is_unfinished.then_some(hold_until);
        match reply {
            Ok(reply) => {
                if progress.error.take().is_some() {
                    dispatcher.log.inform("unsolicited data is handled again");
                }
                dispatcher.publish_unasked(&reply.tags, arrived_at);
                if self.send(&reply.data).await.is_err() {
                    self.hang_up(Unsent::Discard);
                }
            }
            Err(error) if progress.error.as_ref() == Some(&error) => {}
            Err(error) => {
                dispatcher
                    .log
                    .warn(format_args!("on unsolicited data, {error}"));
                progress.error = Some(error);
            }
        }
    }
}
