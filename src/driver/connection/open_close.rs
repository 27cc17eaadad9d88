//! Opening a connection, moving its bytes, and losing it.

use std::io;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::retry_policy::RetryPolicy;
use super::timing::Timing;
use super::{ConnectionEvent, ConnectionUsers, OpenReason};
use crate::project::ConnectionSettings;
use crate::transport::{Capabilities, ConnectionState, Incoming, Transport, Unsent};

/// How long a connection must last to count, with a device that has been dropping them.
const STABLE_AFTER: Duration = Duration::from_millis(250);
/// A device that floods must not keep requests from being sent.
const MAX_READS_BEFORE_REQUEST: usize = 64;

/// `turn.rs` holds the steps of one request.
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
            held_back: None,
        }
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
        users: &mut impl ConnectionUsers,
    ) -> Result<(), NotConnected> {
        self.retry.reconnect_at = None;
        if let Err(error) = self.try_open(users).await {
            self.open_failed(users, &error);
            return Err(NotConnected);
        }
        // The pauses go on growing until a device that drops connections has sent something.
        let had_failed = self.retry.drops_connections() || self.retry.backoff.succeeded();
        if self.transport.state() == ConnectionState::Connected {
            let reason = match had_failed {
                true => OpenReason::Outage,
                false => self.retry.next_open_reason,
            };
            self.opened(users, reason);
        } else {
            let address = &self.address();
            users.on_event(ConnectionEvent::Listening { address });
        }
        Ok(())
    }

    /// Also stops listening.
    pub(in crate::driver) fn close(&mut self, users: &mut impl ConnectionUsers) {
        self.transport.close();
        self.reset(users);
    }

    /// Ends the connection because a profile asks for it.
    pub(in crate::driver) fn close_for_profile(&mut self, users: &mut impl ConnectionUsers) {
        self.disconnect(users, Unsent::Deliver, OpenReason::FirstUse);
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
        users: &mut impl ConnectionUsers,
        incoming: Incoming,
    ) {
        match incoming {
            Incoming::Data(bytes) => self.on_unsolicited_data(users, &bytes).await,
            Incoming::Connected if self.is_open || self.settings.serve_offline => {
                self.opened(users, OpenReason::Lost);
            }
            Incoming::Connected => self.opened(users, OpenReason::Outage),
            Incoming::Closed => self.closed_by_device(users),
        }
    }

    /// Hands over, as unsolicited, what has arrived by now.
    pub(in crate::driver) async fn drain(&mut self, users: &mut impl ConnectionUsers) {
        for _ in 0..MAX_READS_BEFORE_REQUEST {
            match self.try_next_incoming().await {
                Some(incoming) => self.handle_unsolicited(users, incoming).await,
                None => break,
            }
        }
    }

    /// Makes sure of a connection for a request. `is_awaited` if a client waits for it.
    pub(super) async fn connect(
        &mut self,
        users: &mut impl ConnectionUsers,
        is_awaited: bool,
        is_write: bool,
    ) -> Result<(), NotConnected> {
        match self.transport.state() {
            ConnectionState::Connected => return Ok(()),
            ConnectionState::Listening if self.settings.serve_offline && !is_write => return Ok(()),
            ConnectionState::Listening => {
                self.report_waiting_for_device(users, false);
                return Err(NotConnected);
            }
            ConnectionState::Closed if self.capabilities.listens => return Err(NotConnected),
            ConnectionState::Closed => {}
        }
        let backoff = &self.retry.backoff;
        if let Some(time) = backoff.earliest_try().filter(|_| is_awaited) {
            serve_during(users, sleep_until(time)).await;
        } else if backoff.next_try().is_some_and(|time| Instant::now() < time) {
            return Err(NotConnected);
        }
        self.open(users).await
    }

    /// Sends within the request timeout. If that fails, a part may be out: disconnect.
    pub(super) async fn send(
        &mut self,
        users: &mut impl ConnectionUsers,
        bytes: &[u8],
    ) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // These bytes could overtake a later write, which the restarted device has sent.
        if !users.may_send() {
            return Err(io::Error::other("the device has been stopped"));
        }
        self.retry.sent();
        let sending = timeout(self.settings.request_timeout, self.transport.send(bytes));
        serve_during(users, sending).await??;
        users.on_event(ConnectionEvent::Sent(bytes));
        Ok(())
    }

    pub(super) async fn try_next_incoming(&mut self) -> Option<Incoming> {
        match self.held_back.take() {
            None => self.transport.try_next().await,
            held_back => held_back,
        }
    }

    pub(super) fn note_received(&mut self, users: &mut impl ConnectionUsers, bytes: &[u8]) {
        self.retry.received();
        users.on_event(ConnectionEvent::Received(bytes));
    }

    pub(super) fn disconnect(
        &mut self,
        users: &mut impl ConnectionUsers,
        unsent: Unsent,
        next_open_reason: OpenReason,
    ) {
        self.transport.disconnect(unsent);
        if self.transport.state() != ConnectionState::Connected {
            self.retry.next_open_reason = next_open_reason;
            users.on_event(ConnectionEvent::Closed { by_device: false });
            self.lost(users);
        }
    }

    async fn try_open(&mut self, users: &mut impl ConnectionUsers) -> io::Result<()> {
        let opening = timeout(self.settings.connect_timeout, self.transport.open());
        let opened = serve_during(users, opening).await;
        opened.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))?;
        if !self.retry.drops_connections() {
            return Ok(());
        }
        serve_during(users, sleep(STABLE_AFTER)).await;
        match self.transport.try_next().await {
            Some(Incoming::Closed) => return Err(dropped_at_once()),
            first => self.held_back = first,
        }
        Ok(())
    }

    fn open_failed(&mut self, users: &mut impl ConnectionUsers, error: &io::Error) {
        self.retry.backoff.failed(Instant::now());
        users.on_event(ConnectionEvent::OpenFailed {
            cause: &self.transport.explain_open_error(error),
            is_slow: error.kind() != io::ErrorKind::ConnectionRefused,
        });
    }

    fn opened(&mut self, users: &mut impl ConnectionUsers, reason: OpenReason) {
        self.reset(users);
        (self.is_open, self.is_fresh) = (true, true);
        self.retry.opened(Instant::now());
        let by_device = self.capabilities.listens;
        users.on_event(ConnectionEvent::Opened { by_device, reason });
    }

    fn closed_by_device(&mut self, users: &mut impl ConnectionUsers) {
        users.on_event(ConnectionEvent::Closed { by_device: true });
        self.lost(users);
        if !self.capabilities.listens && self.retry.closed_by_device(Instant::now()) {
            self.open_failed(users, &dropped_at_once());
        }
    }

    fn lost(&mut self, users: &mut impl ConnectionUsers) {
        self.reset(users);
        if self.capabilities.listens && !self.settings.serve_offline {
            self.report_waiting_for_device(users, true);
        }
    }

    fn reset(&mut self, users: &mut impl ConnectionUsers) {
        if std::mem::take(&mut self.is_open) {
            self.held_back = None;
            self.retry.reconnect_at = Some(Instant::now() + self.settings.request_timeout);
            self.timing.message_ended();
            users.on_event(ConnectionEvent::Reset);
        }
    }

    fn report_waiting_for_device(&self, users: &mut impl ConnectionUsers, was_lost: bool) {
        let cause = &format!("waiting for the device to connect to {}", self.address());
        users.on_event(ConnectionEvent::WaitingForDevice { cause, was_lost });
    }

    async fn on_unsolicited_data(&mut self, users: &mut impl ConnectionUsers, bytes: &[u8]) {
        self.is_fresh = false;
        self.note_received(users, bytes);
        let response = users.on_unsolicited(bytes);
        let (now, timeout) = (Instant::now(), self.settings.request_timeout);
        (self.timing).unsolicited_data(now, timeout, response.is_incomplete);
        if self.send(users, &response.send).await.is_err() {
            self.disconnect(users, Unsent::Discard, OpenReason::Lost);
        } else if response.closes_connection {
            self.close_for_profile(users);
        }
    }
}

/// Waits for `work`. Meanwhile the devices queue their clients' requests and answer look-ups.
pub(super) async fn serve_during<R>(
    users: &mut impl ConnectionUsers,
    work: impl Future<Output = R>,
) -> R {
    let mut work = std::pin::pin!(work);
    loop {
        tokio::select! {
            result = &mut work => return result,
            () = users.accept_requests() => {}
        }
    }
}

fn dropped_at_once() -> io::Error {
    io::Error::other("it accepts each connection and closes it at once")
}
