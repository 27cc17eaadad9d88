//! Any of the real transports, so that the driver above them is compiled once.

use std::io;

use super::{Incoming, State, TcpClient, TcpServer, Transport, Udp, Unsent};

pub(crate) enum Socket {
    TcpClient(TcpClient),
    TcpServer(TcpServer),
    Udp(Udp),
}

macro_rules! with_inner {
    ($socket:expr, $inner:ident => $call:expr) => {
        match $socket {
            Socket::TcpClient($inner) => $call,
            Socket::TcpServer($inner) => $call,
            Socket::Udp($inner) => $call,
        }
    };
}

impl Transport for Socket {
    fn listens(&self) -> bool {
        with_inner!(self, inner => inner.listens())
    }

    fn state(&self) -> State {
        with_inner!(self, inner => inner.state())
    }

    async fn open(&mut self) -> io::Result<()> {
        with_inner!(self, inner => inner.open().await)
    }

    async fn next(&mut self) -> Incoming {
        with_inner!(self, inner => inner.next().await)
    }

    fn try_next(&mut self) -> Option<Incoming> {
        with_inner!(self, inner => inner.try_next())
    }

    fn has_ended(&self) -> bool {
        with_inner!(self, inner => inner.has_ended())
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        with_inner!(self, inner => inner.send(bytes).await)
    }

    fn hang_up(&mut self, unsent: Unsent) {
        with_inner!(self, inner => inner.hang_up(unsent))
    }

    fn close(&mut self) {
        with_inner!(self, inner => inner.close())
    }
}
