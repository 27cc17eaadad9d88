//! Accepting TCP connections, for devices and for clients alike.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep_until};

/// Accepting fails when descriptors run out, and trying again at once would spin.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);
const REMINDER_PERIOD: Duration = Duration::from_secs(60);

pub(crate) struct Acceptor {
    listener: TcpListener,
    /// What the log calls its connections.
    kind: &'static str,
    paused_until: Option<Instant>,
    reported_at: Option<Instant>,
}

impl Acceptor {
    pub(crate) fn new(listener: TcpListener, kind: &'static str) -> Self {
        Self {
            listener,
            kind,
            paused_until: None,
            reported_at: None,
        }
    }

    /// Waits out failures. Nothing is lost if the wait is abandoned.
    pub(crate) async fn accept(&mut self) -> (TcpStream, SocketAddr) {
        loop {
            if let Some(end) = self.paused_until {
                sleep_until(end).await;
                self.paused_until = None;
            }
            match self.listener.accept().await {
                Ok(accepted) => return accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    self.paused_until = Some(Instant::now() + PAUSE_AFTER_ERROR);
                    self.report(&error);
                }
            }
        }
    }

    fn report(&mut self, error: &io::Error) {
        if (self.reported_at).is_some_and(|time| time.elapsed() < REMINDER_PERIOD) {
            return;
        }
        self.reported_at = Some(Instant::now());
        let (kind, address) = (self.kind, self.listener.local_addr());
        let port = address.map_or(0, |address| address.port());
        tracing::warn!(
            "{kind} connections cannot be accepted on port {port}: {error}; check the limit on open files"
        );
    }
}
