//! Client mode over TCP.

use std::io;

use async_trait::async_trait;
use tokio::net::TcpStream;

use super::endpoint::Endpoint;
use super::stream::Stream;
use super::{
    Capabilities, ConnectionState, Framing, Incoming, MissingKeys, Transport, Unsent, tcp,
};
use crate::project::ConnectionSettings;

struct TcpClient {
    device: Endpoint,
    stream: Stream<TcpStream>,
}

pub(super) fn create(settings: &ConnectionSettings) -> Result<Box<dyn Transport>, MissingKeys> {
    Ok(Box::new(TcpClient {
        device: Endpoint::of(settings)?,
        stream: Stream::CLOSED,
    }))
}

#[async_trait(?Send)]
impl Transport for TcpClient {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            framing: Framing::Stream,
            listens: false,
            receives_late_replies: false,
        }
    }

    fn address(&self) -> String {
        self.device.to_string()
    }

    fn state(&self) -> ConnectionState {
        if self.stream.is_open() {
            ConnectionState::Connected
        } else {
            ConnectionState::Closed
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        let socket = TcpStream::connect(self.device.as_pair()).await?;
        // Calling a free local port over and over ends with a socket that gets its own requests.
        if matches!((socket.local_addr(), socket.peer_addr()), (Ok(local), Ok(peer)) if local == peer)
        {
            tcp::close(Some(socket), Unsent::Discard);
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        self.stream = Stream::new(tcp::configure(socket));
        Ok(())
    }

    fn explain_open_error(&self, error: &io::Error) -> String {
        self.device.explain_connect_error(error)
    }

    async fn next(&mut self) -> Incoming {
        self.stream.next().await
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    fn disconnect(&mut self, unsent: Unsent) {
        tcp::close(self.stream.take(), unsent);
    }
}
