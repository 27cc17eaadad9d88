//! Making, losing and making again the connection to a device.

use std::io;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::SocketDriver;
use crate::driver::dispatch::Failure;
use crate::driver::{Counter, TraceKind};
use crate::tag::Status;
use crate::transport::{State, Transport, Unsent};

/// How long a connection must last to count, with a peer that has been dropping them.
const PROBATION: Duration = Duration::from_millis(250);

impl<T: Transport> SocketDriver<T> {
    /// Between jobs: opens or closes the transport as it should be, and takes what has arrived.
    pub(super) async fn tend_connection(&mut self) {
        let now = Instant::now();
        if !self.desk.dispatcher.device_status.is_enabled() {
            self.transport.close();
            return self.connection_ended();
        }
        if self.open_at(now).is_some_and(|time| time <= now) && self.open().await.is_err() {
            self.spoil_all(Status::NotConnected);
            self.count_failure();
        }
        if self.transport.listens() {
            self.drain().await;
        }
    }

    /// When to open the transport although no job needs it.
    pub(super) fn open_at(&self, now: Instant) -> Option<Instant> {
        let dispatcher = &self.desk.dispatcher;
        if self.transport.state() != State::Closed || !dispatcher.is_enabled() {
            None
        } else if self.transport.listens() {
            self.backoff.next_try(false).or(Some(now))
        } else {
            // However slow the polls are, a device's death and its return are noticed.
            let time = self.backoff.next_try(false).or(self.reconnect_at);
            time.filter(|_| dispatcher.is_polling())
                .map(|time| time.max(self.standing.off_scan_until(now).unwrap_or(time)))
        }
    }

    /// Makes sure of a connection for a job.
    pub(super) async fn connect(
        &mut self,
        is_awaited: bool,
        is_write: bool,
    ) -> Result<(), Failure> {
        let refused = Failure::already_logged(Status::NotConnected);
        match self.transport.state() {
            State::Connected => return Ok(()),
            State::Listening if self.rules.serve_offline && !is_write => return Ok(()),
            State::Listening => {
                self.log_waiting_for_device();
                return Err(refused);
            }
            State::Closed if self.transport.listens() => return Err(refused),
            State::Closed => {}
        }
        match self.backoff.next_try(is_awaited) {
            Some(time) if is_awaited => self.desk.attend(sleep_until(time)).await,
            Some(time) if Instant::now() < time => return Err(refused),
            _ => {}
        }
        self.open().await.map_err(|_| {
            self.spoil_all(Status::NotConnected);
            self.count_failure();
            refused
        })
    }

    async fn open(&mut self) -> io::Result<()> {
        self.reconnect_at = None;
        self.try_open()
            .await
            .inspect_err(|error| self.open_failed(error))?;
        // The pauses go on growing until a doubted peer has been heard from.
        let had_failed = self.manners.is_doubted() || self.backoff.succeeded();
        if self.transport.state() == State::Connected {
            self.connection_began(had_failed);
        } else {
            let news = format!("listening on {}", self.endpoint);
            self.desk
                .dispatcher
                .log
                .device_recovered(Status::NotConnected, &news);
        }
        Ok(())
    }

    async fn try_open(&mut self) -> io::Result<()> {
        let opening = timeout(self.rules.connect_timeout, self.transport.open());
        self.desk
            .attend(opening)
            .await
            .unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))?;
        if self.manners.is_doubted() {
            self.desk.attend(sleep(PROBATION)).await;
            if self.transport.has_ended() {
                self.transport.hang_up(Unsent::Deliver);
                return Err(dropped_at_once());
            }
        }
        Ok(())
    }

    fn open_failed(&mut self, error: &io::Error) {
        self.backoff.failed(Instant::now());
        let endpoint = &self.endpoint;
        let cause = match (self.transport.listens(), self.rules.local_port) {
            (true, _) => format!(
                "cannot listen on {endpoint}: {error}; change the device's `host` or `port` in its channel file"
            ),
            (false, Some(port)) if error.kind() == io::ErrorKind::AddrInUse => format!(
                "port {port} is in use; change the device's `local_port` in its channel file"
            ),
            (false, _) => format!(
                "cannot connect to {endpoint}: {error}; check the device, and `host` and `port` in its channel file"
            ),
        };
        self.report_unreachable(cause);
    }

    pub(super) fn connection_began(&mut self, poll_all: bool) {
        self.connection_ended();
        (self.has_connection, self.is_connection_fresh) = (true, true);
        self.manners.opened(Instant::now());
        self.trace(|| TraceKind::Connected {
            by_device: self.transport.listens(),
        });
        let dispatcher = &mut self.desk.dispatcher;
        dispatcher
            .log
            .device_recovered(Status::NotConnected, "connected");
        if poll_all {
            dispatcher.device_status.set_in_error(false);
            dispatcher.poll_all_now();
        }
    }

    pub(super) fn device_hung_up(&mut self) {
        self.trace(|| TraceKind::Closed { by_device: true });
        self.connection_lost();
        if !self.transport.listens() && self.manners.closed_by_device(Instant::now()) {
            self.open_failed(&dropped_at_once());
            self.spoil_all(Status::NotConnected);
            self.count_failure();
        }
    }

    fn connection_lost(&mut self) {
        self.connection_ended();
        if self.transport.listens() && !self.rules.serve_offline {
            self.log_waiting_for_device();
            self.spoil_all(Status::NotConnected);
        }
    }

    pub(super) fn hang_up(&mut self, unsent: Unsent) {
        self.transport.hang_up(unsent);
        if self.transport.state() != State::Connected {
            self.trace(|| TraceKind::Closed { by_device: false });
            self.connection_lost();
        }
    }

    /// Sends within the request timeout. If that fails a part may be out, so hang up.
    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // These bytes could overtake a later write, which the device's successor has sent.
        if self.desk.dispatcher.device_status.is_abandoned() {
            return Err(io::Error::other("the device has been stopped"));
        }
        let sending = timeout(self.rules.request_timeout, self.transport.send(bytes));
        self.manners.sent();
        self.desk.attend(sending).await??;
        self.desk
            .dispatcher
            .device_status
            .add(Counter::TxBytes, bytes.len());
        self.trace(|| TraceKind::Sent {
            bytes: TraceKind::clip(bytes),
        });
        Ok(())
    }

    fn connection_ended(&mut self) {
        if !std::mem::take(&mut self.has_connection) {
            return;
        }
        self.reconnect_at = Some(Instant::now() + self.rules.request_timeout);
        self.unsolicited.message_ended();
        if let Err(error) = self.script.connection_reset() {
            self.desk.dispatcher.log.warn(error);
        }
    }

    fn log_waiting_for_device(&mut self) {
        let cause = format!("waiting for the device to connect to {}", self.endpoint);
        self.report_unreachable(cause);
    }

    fn report_unreachable(&mut self, cause: String) {
        self.trace(|| TraceKind::Unreachable {
            cause: cause.clone(),
        });
        self.desk
            .dispatcher
            .log
            .device_failed(Status::NotConnected, cause);
    }
}

fn dropped_at_once() -> io::Error {
    io::Error::other("it accepts each connection and closes it at once")
}
