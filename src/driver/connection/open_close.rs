//! Opening a connection, moving its bytes, and losing it.

use std::io;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::retry_policy::RetryPolicy;
use super::timing::Timing;
use super::{ConnectionEvent, ConnectionHandler, OpenReason};
use crate::project::ConnectionSettings;
use crate::transport::{Capabilities, ConnectionState, Incoming, Transport, Unsent};

/// How long a connection must last to count, with a device that has been dropping them.
const STABLE_AFTER: Duration = Duration::from_millis(250);
/// A device that floods must not keep requests from being sent.
const MAX_READS_BEFORE_REQUEST: usize = 64;

/// `request.rs` holds the steps of one request.
pub(in crate::driver) struct Connection {
    transport: Box<dyn Transport>,
    pub capabilities: Capabilities,
    pub(super) settings: ConnectionSettings,
    pub(super) retry: RetryPolicy,
    pub(super) timing: Timing,
    /// Whether a profile may hold bytes of a connection, and so must be told when it ends.
    pub(super) is_open: bool,
    /// Nothing has used the connection yet.
    pub(super) is_fresh: bool,
    /// After a restart in Server mode: until then, writes wait for the device to connect again.
    pub(super) device_expected_until: Option<Instant>,
    /// What came while a new connection was being checked.
    held_back: Option<Incoming>,
}

/// The cause has been reported as a [`ConnectionEvent`].
pub(in crate::driver) struct NotConnected;

impl Connection {
    pub(in crate::driver) fn new(
        transport: Box<dyn Transport>,
        settings: ConnectionSettings,
    ) -> Self {
        Self {
            capabilities: transport.capabilities(),
            transport,
            timing: Timing::default(),
            settings,
            retry: RetryPolicy::default(),
            is_open: false,
            is_fresh: false,
            device_expected_until: None,
            held_back: None,
        }
    }

    /// For a connection that replaces one which a restart has closed.
    pub(in crate::driver) fn expect_device(&mut self) {
        let end = Instant::now() + self.settings.connect_timeout;
        self.device_expected_until = self.capabilities.listens.then_some(end);
    }

    pub(in crate::driver) fn address(&self) -> String {
        self.transport.address()
    }

    /// When to open it although no request needs it.
    pub(in crate::driver) fn next_open(&self, now: Instant) -> Option<Instant> {
        if self.transport.state() != ConnectionState::Closed {
            return None;
        }
        let without_failures = match self.capabilities.listens {
            true => Some(now),
            false => self.retry.reconnect_at,
        };
        self.retry.backoff.next_try().or(without_failures)
    }

    /// Connects, or starts to listen.
    pub(in crate::driver) async fn open(
        &mut self,
        handler: &mut impl ConnectionHandler,
    ) -> Result<(), NotConnected> {
        self.retry.reconnect_at = None;
        if let Err(error) = self.try_open(handler).await {
            self.open_failed(handler, &error);
            return Err(NotConnected);
        }
        // The pauses go on growing until a device that drops connections has sent something.
        let had_failed = self.retry.drops_connections() || self.retry.backoff.succeeded();
        if self.transport.state() == ConnectionState::Connected {
            let reason = match had_failed {
                true => OpenReason::Outage,
                false => self.retry.next_open_reason,
            };
            self.opened(handler, reason);
        } else {
            let address = &self.address();
            handler.on_event(ConnectionEvent::Listening { address });
        }
        Ok(())
    }

    /// Also stops listening.
    pub(in crate::driver) fn close(&mut self, handler: &mut impl ConnectionHandler) {
        self.transport.close();
        self.reset(handler);
    }

    /// Ends the connection after a request, because its profile asks for that.
    pub(in crate::driver) fn close_for_profile(&mut self, handler: &mut impl ConnectionHandler) {
        self.disconnect(handler, Unsent::Deliver, OpenReason::RoutineClose);
        self.retry.closed_by_profile();
    }

    /// Has it wait longer and longer before it connects again.
    pub(in crate::driver) fn device_closes_without_reply(&mut self) {
        if !self.capabilities.listens {
            self.retry.closes_without_reply(Instant::now());
        }
    }

    /// Never returns while closed. Nothing is lost if the wait is cancelled.
    pub(in crate::driver) async fn next_incoming(&mut self) -> Incoming {
        match self.held_back.take() {
            Some(incoming) => incoming,
            None => self.transport.next().await,
        }
    }

    /// For what arrives while no request is pending.
    pub(in crate::driver) async fn handle_unsolicited(
        &mut self,
        handler: &mut impl ConnectionHandler,
        incoming: Incoming,
    ) {
        match incoming {
            Incoming::Data(bytes) => self.on_unsolicited_data(handler, &bytes).await,
            Incoming::Connected if self.is_open || self.settings.serve_offline => {
                self.opened(handler, OpenReason::Lost);
            }
            Incoming::Connected => self.opened(handler, OpenReason::Outage),
            Incoming::Closed => self.closed_by_device(handler),
        }
    }

    /// Hands over, as unsolicited, what has arrived by now.
    pub(in crate::driver) async fn drain(&mut self, handler: &mut impl ConnectionHandler) {
        for _ in 0..MAX_READS_BEFORE_REQUEST {
            match self.try_next_incoming().await {
                Some(incoming) => self.handle_unsolicited(handler, incoming).await,
                None => break,
            }
        }
    }

    /// Makes sure of a connection for a request. `is_awaited` if a client waits for it.
    pub(super) async fn connect(
        &mut self,
        handler: &mut impl ConnectionHandler,
        is_awaited: bool,
        is_write: bool,
    ) -> Result<(), NotConnected> {
        match self.transport.state() {
            ConnectionState::Connected => return Ok(()),
            ConnectionState::Listening if self.settings.serve_offline && !is_write => return Ok(()),
            ConnectionState::Listening => {
                self.report_waiting_for_device(handler, false);
                return Err(NotConnected);
            }
            ConnectionState::Closed if self.capabilities.listens => return Err(NotConnected),
            ConnectionState::Closed => {}
        }
        let backoff = &self.retry.backoff;
        if let Some(time) = backoff.earliest_try().filter(|_| is_awaited) {
            serve_during(handler, sleep_until(time)).await;
        } else if backoff.next_try().is_some_and(|time| Instant::now() < time) {
            return Err(NotConnected);
        }
        self.open(handler).await
    }

    /// Sends within the request timeout. If that fails, a part may be out: disconnect.
    pub(super) async fn send(
        &mut self,
        handler: &mut impl ConnectionHandler,
        bytes: &[u8],
    ) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // These bytes could overtake a later write, which the restarted device has sent.
        if !handler.may_send() {
            return Err(io::Error::other("the device has been stopped"));
        }
        self.retry.sent();
        let sending = timeout(self.settings.request_timeout, self.transport.send(bytes));
        serve_during(handler, sending).await??;
        handler.on_event(ConnectionEvent::Sent(bytes));
        Ok(())
    }

    pub(super) async fn try_next_incoming(&mut self) -> Option<Incoming> {
        match self.held_back.take() {
            None => self.transport.try_next().await,
            held_back => held_back,
        }
    }

    pub(super) fn note_received(&mut self, handler: &mut impl ConnectionHandler, bytes: &[u8]) {
        self.retry.received();
        handler.on_event(ConnectionEvent::Received(bytes));
    }

    pub(super) fn disconnect(
        &mut self,
        handler: &mut impl ConnectionHandler,
        unsent: Unsent,
        next_open_reason: OpenReason,
    ) {
        self.transport.disconnect(unsent);
        if self.transport.state() != ConnectionState::Connected {
            self.retry.next_open_reason = next_open_reason;
            handler.on_event(ConnectionEvent::Closed { by_device: false });
            self.lost(handler);
        }
    }

    async fn try_open(&mut self, handler: &mut impl ConnectionHandler) -> io::Result<()> {
        let opening = timeout(self.settings.connect_timeout, self.transport.open());
        let opened = serve_during(handler, opening).await;
        opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))?;
        if !self.retry.drops_connections() {
            return Ok(());
        }
        serve_during(handler, sleep(STABLE_AFTER)).await;
        match self.transport.try_next().await {
            Some(Incoming::Closed) => return Err(dropped_at_once()),
            first => self.held_back = first,
        }
        Ok(())
    }

    fn open_failed(&mut self, handler: &mut impl ConnectionHandler, error: &io::Error) {
        self.retry.backoff.failed(Instant::now());
        handler.on_event(ConnectionEvent::OpenFailed {
            cause: &self.transport.explain_open_error(error),
            is_slow: error.kind() != io::ErrorKind::ConnectionRefused,
        });
    }

    fn opened(&mut self, handler: &mut impl ConnectionHandler, reason: OpenReason) {
        self.reset(handler);
        (self.is_open, self.is_fresh) = (true, true);
        self.device_expected_until = None;
        self.retry.opened(Instant::now());
        let by_device = self.capabilities.listens;
        handler.on_event(ConnectionEvent::Opened { by_device, reason });
    }

    fn closed_by_device(&mut self, handler: &mut impl ConnectionHandler) {
        handler.on_event(ConnectionEvent::Closed { by_device: true });
        self.lost(handler);
        if !self.capabilities.listens && self.retry.closed_by_device(Instant::now()) {
            self.open_failed(handler, &dropped_at_once());
        }
    }

    fn lost(&mut self, handler: &mut impl ConnectionHandler) {
        self.reset(handler);
        if self.capabilities.listens && !self.settings.serve_offline {
            self.report_waiting_for_device(handler, true);
        }
    }

    fn reset(&mut self, handler: &mut impl ConnectionHandler) {
        if std::mem::take(&mut self.is_open) {
            self.held_back = None;
            self.retry.reconnect_at = Some(Instant::now() + self.settings.request_timeout);
            self.timing.message_ended();
            handler.on_event(ConnectionEvent::Reset);
        }
    }

    fn report_waiting_for_device(&self, handler: &mut impl ConnectionHandler, was_lost: bool) {
        let cause = &format!("waiting for the device to connect to {}", self.address());
        handler.on_event(ConnectionEvent::WaitingForDevice { cause, was_lost });
    }

    async fn on_unsolicited_data(&mut self, handler: &mut impl ConnectionHandler, bytes: &[u8]) {
        self.is_fresh = false;
        self.note_received(handler, bytes);
        let response = handler.on_unsolicited(bytes);
        let (now, timeout) = (Instant::now(), self.settings.request_timeout);
        (self.timing).unsolicited_data(now, timeout, response.is_incomplete);
        if self.send(handler, &response.send).await.is_err() {
            self.disconnect(handler, Unsent::Discard, OpenReason::Lost);
        } else if response.closes_connection {
            self.disconnect(handler, Unsent::Deliver, OpenReason::Lost);
        }
    }
}

/// Waits for `work`. Meanwhile the devices queue their clients' requests and answer look-ups.
pub(super) async fn serve_during<R>(
    handler: &mut impl ConnectionHandler,
    work: impl Future<Output = R>,
) -> R {
    let mut work = std::pin::pin!(work);
    loop {
        tokio::select! {
            result = &mut work => return result,
            () = handler.accept_requests() => {}
        }
    }
}

fn dropped_at_once() -> io::Error {
    io::Error::other("it accepts each connection and closes it at once")
}
