//! Server mode over TCP: one device, whose newest connection is the one that counts.

use std::io;

use futures_util::FutureExt;
use tokio::net::{TcpListener, TcpStream};

use super::stream::Stream;
use super::{Acceptor, Endpoint, Incoming, State, Transport, Unsent};

/// A connection that floods must still give way to its successor.
const MAX_LAST_READS: u32 = 64;

pub(crate) struct TcpServer {
    address: Endpoint,
    listener: Option<Acceptor>,
    stream: Stream,
    /// Waits while the old connection's last bytes are handed over, with the reads left for that.
    successor: Option<(TcpStream, u32)>,
}

impl TcpServer {
    pub(crate) fn new(address: Endpoint) -> Self {
        Self {
            address,
            listener: None,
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

async fn accept(listener: &mut Option<Acceptor>) -> TcpStream {
    match listener {
        Some(listener) => listener.accept().await.0,
        None => std::future::pending().await,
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
        let listener = TcpListener::bind(self.address.as_pair()).await?;
        self.listener = Some(Acceptor::new(listener, "Device"));
        Ok(())
    }

    async fn next(&mut self) -> Incoming {
        loop {
            if let Some(incoming) = self.hand_over() {
                return incoming;
            }
            tokio::select! {
                incoming = self.stream.next() => return incoming,
                socket = accept(&mut self.listener) => {
                    self.successor = Some((socket, MAX_LAST_READS));
                }
            }
        }
    }

    fn try_next(&mut self) -> Option<Incoming> {
        if self.successor.is_none() {
            let accepted = accept(&mut self.listener).now_or_never();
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
