//! Moving bytes to and from a device. Knows nothing of scripts or tags.

mod acceptor;
pub(crate) mod file;
mod mock;
mod socket;
mod stream;
mod tcp_client;
mod tcp_server;
#[cfg(test)]
mod tests;
mod udp;

use std::{fmt, io};

pub(crate) use acceptor::Acceptor;
pub(crate) use mock::{Mock, MockEvent};
pub(crate) use socket::Socket;
pub(crate) use tcp_client::TcpClient;
pub(crate) use tcp_server::TcpServer;
pub(crate) use udp::Udp;

/// A socket to one device. The caller puts a time limit on every wait.
pub(crate) trait Transport {
    /// Whether it waits for the device, in place of calling it.
    fn listens(&self) -> bool;

    fn state(&self) -> State;

    /// Connects, or starts to listen.
    async fn open(&mut self) -> io::Result<()>;

    /// Waits for good while closed. Nothing is lost if the wait is abandoned.
    async fn next(&mut self) -> Incoming;

    /// What has arrived by now, if anything.
    fn try_next(&mut self) -> Option<Incoming>;

    /// Whether the device has closed a connection that we made, and left nothing to read.
    fn has_ended(&self) -> bool {
        false
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Ends the connection, so that nothing more of it is heard. A listener goes on listening.
    fn hang_up(&mut self, unsent: Unsent);

    /// Also stops listening.
    fn close(&mut self) {
        self.hang_up(Unsent::Deliver);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Closed,
    Listening,
    Connected,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Incoming {
    Data(Vec<u8>),
    /// The device has connected to us, in place of any earlier connection.
    Connected,
    Closed,
}

/// What becomes of bytes that the system still holds when a connection ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unsent {
    Deliver,
    /// Or a write that was answered Bad would arrive when the cable is plugged in again.
    Discard,
}

#[derive(Clone, Debug)]
pub(crate) struct Endpoint {
    pub host: String,
    pub port: u16,
}

impl Endpoint {
    fn as_pair(&self) -> (&str, u16) {
        (&self.host, self.port)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(f, "[{host}]:{port}")
        } else {
            write!(f, "{host}:{port}")
        }
    }
}

/// Asks the system itself: the runtime learns of new bytes only when it next looks.
fn has_arrival(socket: &socket2::Socket) -> bool {
    let peeked = socket.peek(&mut [std::mem::MaybeUninit::uninit()]);
    !peeked.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
}
