//! Client mode over TCP.

use std::io;

use tokio::net::TcpStream;

use super::stream::Stream;
use super::{Endpoint, Incoming, State, Transport, Unsent};

pub(crate) struct TcpClient {
    device: Endpoint,
    stream: Stream,
}

impl TcpClient {
    pub(crate) fn new(device: Endpoint) -> Self {
        Self {
            device,
            stream: Stream::default(),
        }
    }
}

impl Transport for TcpClient {
    fn listens(&self) -> bool {
        false
    }

    fn state(&self) -> State {
        if self.stream.is_open() {
            State::Connected
        } else {
            State::Closed
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        let socket = TcpStream::connect(self.device.as_pair()).await?;
        // Calling a free local port over and over ends with a socket that hears its own requests.
        let ends = (socket.local_addr(), socket.peer_addr());
        self.stream = Stream::new(socket);
        if matches!(ends, (Ok(local), Ok(peer)) if local == peer) {
            self.stream.hang_up(Unsent::Discard);
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        Ok(())
    }

    async fn next(&mut self) -> Incoming {
        self.stream.next().await
    }

    fn try_next(&mut self) -> Option<Incoming> {
        self.stream.try_next()
    }

    fn has_ended(&self) -> bool {
        self.stream.has_ended()
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    fn hang_up(&mut self, unsent: Unsent) {
        self.stream.hang_up(unsent);
    }
}
