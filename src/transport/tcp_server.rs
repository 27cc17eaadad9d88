//! Server mode over TCP: one device, whose newest connection is the one that counts.

use std::io;

use async_trait::async_trait;
use tokio::net::{TcpListener, TcpStream};

use super::endpoint::Endpoint;
use super::interface::if_arrived;
use super::stream::Stream;
use super::{
    Acceptor, Capabilities, ConnectionState, Framing, Incoming, MissingKeys, Transport, Unsent, tcp,
};
use crate::project::ConnectionSettings;

/// A connection that floods must still give way to the next one.
const MAX_LAST_READS: u32 = 64;

struct TcpServer {
    address: Endpoint,
    listener: Option<Acceptor>,
    stream: Stream<TcpStream>,
    /// Waits while the old connection's last bytes are read, with the reads left for that.
    next_connection: Option<(TcpStream, u32)>,
}

pub(super) fn create(settings: &ConnectionSettings) -> Result<Box<dyn Transport>, MissingKeys> {
    Ok(Box::new(TcpServer::new(Endpoint::of(settings)?)))
}

impl TcpServer {
    fn new(address: Endpoint) -> Self {
        Self {
            address,
            listener: None,
            stream: Stream::CLOSED,
            next_connection: None,
        }
    }

    /// Gives the old connection's last bytes, and then changes to the new one, if there is one.
    async fn replace_connection(&mut self) -> Option<Incoming> {
        let (_, reads_left) = self.next_connection.as_mut()?;
        if *reads_left > 0
            && let Some(data @ Incoming::Data(_)) = if_arrived(self.stream.next()).await
        {
            *reads_left -= 1;
            return Some(data);
        }
        let (socket, _) = self.next_connection.take()?;
        self.disconnect(Unsent::Discard);
        self.stream = Stream::new(tcp::configure(socket));
        Some(Incoming::Connected)
    }
}

async fn accept(listener: &mut Option<Acceptor>) -> TcpStream {
    match listener {
        Some(listener) => listener.accept().await.0,
        None => std::future::pending().await,
    }
}

#[async_trait(?Send)]
impl Transport for TcpServer {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            framing: Framing::Stream,
            listens: true,
            receives_late_replies: false,
        }
    }

    fn address(&self) -> String {
        self.address.to_string()
    }

    fn state(&self) -> ConnectionState {
        match self.listener {
            None => ConnectionState::Closed,
            Some(_) if self.stream.is_open() => ConnectionState::Connected,
            Some(_) => ConnectionState::Listening,
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        let listener = TcpListener::bind(self.address.as_pair()).await?;
        self.listener = Some(Acceptor::new(listener, "Device"));
        Ok(())
    }

    fn explain_open_error(&self, error: &io::Error) -> String {
        self.address.explain_listen_error(error)
    }

    async fn next(&mut self) -> Incoming {
        loop {
            if let Some(incoming) = self.replace_connection().await {
                return incoming;
            }
            tokio::select! {
                // Or the old connection's end would make the tags Bad, though a new one is there.
                biased;
                socket = accept(&mut self.listener) => {
                    self.next_connection = Some((socket, MAX_LAST_READS));
                }
                incoming = self.stream.next() => return incoming,
            }
        }
    }

    async fn try_next(&mut self) -> Option<Incoming> {
        match if_arrived(self.next()).await {
            None => self.replace_connection().await,
            arrived => arrived,
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    fn disconnect(&mut self, unsent: Unsent) {
        tcp::close(self.stream.take(), unsent);
    }

    fn close(&mut self) {
        *self = Self::new(self.address.clone());
    }
}
