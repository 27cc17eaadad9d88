//! Server mode over TCP: one device, whose newest connection is the one that counts.

use std::io;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep_until};

use super::stream::Stream;
use super::{Endpoint, Incoming, State, Transport, Unsent};

/// A connection that floods must still give way to its successor.
const MAX_LAST_READS: u32 = 64;
/// Accepting fails when descriptors run out, and trying again at once would spin.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

pub(crate) struct TcpServer {
    address: Endpoint,
    listener: Option<TcpListener>,
    paused_until: Option<Instant>,
    stream: Stream,
    /// Waits while the old connection's last bytes are handed over, with the reads left for that.
    successor: Option<(TcpStream, u32)>,
}

impl TcpServer {
    pub(crate) fn new(address: Endpoint) -> Self {
        Self {
            address,
            listener: None,
            paused_until: None,
            stream: Stream::default(),
            successor: None,
        }
    }

    fn hand_over(&mut self) -> Option<Incoming> {
        let (socket, reads_left) = self.successor.take()?;
        if reads_left > 0
            && let Some(data @ Incoming::Data(_)) = self.stream.try_next()
        {
            self.successor = Some((socket, reads_left - 1));
            return Some(data);
        }
        self.stream.hang_up(Unsent::Discard);
        self.stream = Stream::new(socket);
        Some(Incoming::Connected)
    }
}

async fn accept(listener: Option<&TcpListener>, paused_until: &mut Option<Instant>) -> TcpStream {
    let Some(listener) = listener else {
        return std::future::pending().await;
    };
    loop {
        if let Some(end) = *paused_until {
            sleep_until(end).await;
            *paused_until = None;
        }
        match listener.accept().await {
            Ok((socket, _)) => return socket,
            Err(_) => *paused_until = Some(Instant::now() + PAUSE_AFTER_ERROR),
        }
    }
}

impl Transport for TcpServer {
    fn listens(&self) -> bool {
        true
    }

    fn state(&self) -> State {
        match self.listener {
            None => State::Closed,
            Some(_) if self.stream.is_open() => State::Connected,
            Some(_) => State::Listening,
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        self.listener = Some(TcpListener::bind(self.address.as_pair()).await?);
        Ok(())
    }

    async fn next(&mut self) -> Incoming {
        loop {
            if let Some(incoming) = self.hand_over() {
                return incoming;
            }
            tokio::select! {
                incoming = self.stream.next() => return incoming,
                socket = accept(self.listener.as_ref(), &mut self.paused_until) => {
                    self.successor = Some((socket, MAX_LAST_READS));
                }
            }
        }
    }

    fn try_next(&mut self) -> Option<Incoming> {
        if self.successor.is_none() {
            let accepted = accept(self.listener.as_ref(), &mut self.paused_until).now_or_never();
            self.successor = accepted.map(|socket| (socket, MAX_LAST_READS));
        }
        self.hand_over().or_else(|| self.stream.try_next())
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    fn hang_up(&mut self, unsent: Unsent) {
        self.stream.hang_up(unsent);
    }

    fn close(&mut self) {
        *self = Self::new(self.address.clone());
    }
}
