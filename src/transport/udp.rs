//! UDP, as a client or as a server.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use async_trait::async_trait;
use tokio::net::{UdpSocket, lookup_host};
use tokio::task::yield_now;

use super::endpoint::Endpoint;
use super::{Capabilities, ConnectionState, Framing, Incoming, MissingKeys, Transport, Unsent};
use crate::project::ConnectionSettings;

const MAX_DATAGRAM_BYTES: usize = 65_535;
/// Datagrams of other hosts that are skipped in a row, before other work gets its turn.
const MAX_SKIPPED: usize = 1_024;

struct Udp {
    endpoint: Endpoint,
    role: Role,
    socket: Option<UdpSocket>,
    /// A client's device; a server's last sender.
    peer: Option<SocketAddr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Sends to the endpoint, and receives only from its host, from any port.
    Client { local_port: Option<u16> },
    /// Receives from anyone, and answers the last sender.
    Server,
}

pub(super) fn create(
    settings: &ConnectionSettings,
    listens: bool,
) -> Result<Box<dyn Transport>, MissingKeys> {
    let local_port = settings.local_port;
    Ok(Box::new(Udp {
        endpoint: Endpoint::of(settings)?,
        role: if listens {
            Role::Server
        } else {
            Role::Client { local_port }
        },
        socket: None,
        peer: None,
    }))
}

impl Udp {
    fn accepts(&mut self, sender: SocketAddr) -> bool {
        if self.role == Role::Server {
            self.peer = Some(sender);
        }
        self.peer.is_some_and(|peer| peer.ip() == sender.ip())
    }

    fn fixed_local_port(&self) -> Option<u16> {
        match self.role {
            Role::Client { local_port } => local_port,
            Role::Server => None,
        }
    }
}

#[async_trait(?Send)]
impl Transport for Udp {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            framing: Framing::Datagrams,
            listens: self.role == Role::Server,
            receives_late_replies: self.fixed_local_port().is_some(),
        }
    }

    fn address(&self) -> String {
        self.endpoint.to_string()
    }

    fn state(&self) -> ConnectionState {
        if self.socket.is_some() {
            ConnectionState::Connected
        } else {
            ConnectionState::Closed
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        // Nothing tells which of a name's addresses the device is at, and few devices have IPv6.
        let addresses = lookup_host(self.endpoint.as_pair()).await?;
        let address = addresses
            .min_by_key(SocketAddr::is_ipv6)
            .ok_or(io::ErrorKind::NotFound)?;
        let port = self.fixed_local_port().unwrap_or(0);
        let local = match (self.role, address.ip()) {
            (Role::Server, _) => address,
            (_, IpAddr::V4(_)) => (Ipv4Addr::UNSPECIFIED, port).into(),
            (_, IpAddr::V6(_)) => (Ipv6Addr::UNSPECIFIED, port).into(),
        };
        self.socket = Some(UdpSocket::bind(local).await?);
        self.peer = Some(address).filter(|_| self.role != Role::Server);
        Ok(())
    }

    fn explain_open_error(&self, error: &io::Error) -> String {
        match (self.role, self.fixed_local_port()) {
            (Role::Server, _) => self.endpoint.explain_listen_error(error),
            (_, Some(port)) if error.kind() == io::ErrorKind::AddrInUse => format!(
                "port {port} is in use; change the device's `local_port` in its channel file"
            ),
            _ => self.endpoint.explain_connect_error(error),
        }
    }

    async fn next(&mut self) -> Incoming {
        loop {
            for _ in 0..MAX_SKIPPED {
                let Some(socket) = &self.socket else {
                    return std::future::pending().await;
                };
                let mut bytes = Vec::with_capacity(MAX_DATAGRAM_BYTES);
                // An error here is the result of an earlier send, which its own timeout covers.
                if let Ok((_, sender)) = socket.recv_buf_from(&mut bytes).await
                    && self.accepts(sender)
                {
                    return Incoming::Data(bytes);
                }
            }
            yield_now().await;
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (Some(socket), Some(peer)) = (&self.socket, self.peer) else {
            return Err(io::Error::other("no device has sent a datagram yet"));
        };
        socket.send_to(bytes, peer).await.map(drop)
    }

    /// A client's next socket has another port, to which no late reply can come.
    fn disconnect(&mut self, _: Unsent) {
        if self.role != Role::Server {
            self.close();
        }
    }

    fn close(&mut self) {
        self.socket = None;
    }
}
