//! UDP, as a client or as a server.

use std::io::{self, Read};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use socket2::SockRef;
use tokio::net::{UdpSocket, lookup_host};

use super::{Endpoint, Incoming, State, Transport, Unsent, has_arrival};

const MAX_DATAGRAM_BYTES: usize = 65_535;
/// Strangers' datagrams that are passed over in one look, before other work gets its turn.
const MAX_SKIPPED: usize = 1_024;

pub(crate) struct Udp {
    endpoint: Endpoint,
    role: Role,
    socket: Option<UdpSocket>,
    /// A client's device; a server's last sender.
    peer: Option<SocketAddr>,
}

#[derive(Clone, Copy)]
enum Role {
    Client { local_port: u16 },
    Server,
}

impl Udp {
    /// Sends to `device`, and hears only its host, from any port.
    pub(crate) fn client(device: Endpoint, local_port: Option<u16>) -> Self {
        Self::new(
            device,
            Role::Client {
                local_port: local_port.unwrap_or(0),
            },
        )
    }

    /// Hears anyone, and answers the last sender.
    pub(crate) fn server(address: Endpoint) -> Self {
        Self::new(address, Role::Server)
    }

    fn new(endpoint: Endpoint, role: Role) -> Self {
        Self {
            endpoint,
            role,
            socket: None,
            peer: None,
        }
    }

    fn hears(&mut self, sender: SocketAddr) -> bool {
        if self.listens() {
            self.peer = Some(sender);
        }
        self.peer.is_some_and(|peer| peer.ip() == sender.ip())
    }

    /// Reads past the runtime, whose knowledge of the socket may be out of date.
    fn receive_now(socket: &UdpSocket) -> io::Result<(Vec<u8>, SocketAddr)> {
        let socket = SockRef::from(socket);
        let sender = socket.peek_sender()?.as_socket();
        let mut bytes = vec![0; MAX_DATAGRAM_BYTES];
        let len = (&*socket).read(&mut bytes)?;
        bytes.truncate(len);
        Ok((bytes, sender.ok_or(io::ErrorKind::InvalidData)?))
    }
}

impl Transport for Udp {
    fn listens(&self) -> bool {
        matches!(self.role, Role::Server)
    }

    fn state(&self) -> State {
        if self.socket.is_some() {
            State::Connected
        } else {
            State::Closed
        }
    }

    async fn open(&mut self) -> io::Result<()> {
        // Nothing tells which of a name's addresses the device is at, and few devices have IPv6.
        let addresses = lookup_host(self.endpoint.as_pair()).await?;
        let address = addresses
            .min_by_key(SocketAddr::is_ipv6)
            .ok_or(io::ErrorKind::NotFound)?;
        let local = match (self.role, address.ip()) {
            (Role::Server, _) => address,
            (Role::Client { local_port }, IpAddr::V4(_)) => {
                (Ipv4Addr::UNSPECIFIED, local_port).into()
            }
            (Role::Client { local_port }, IpAddr::V6(_)) => {
                (Ipv6Addr::UNSPECIFIED, local_port).into()
            }
        };
        self.socket = Some(UdpSocket::bind(local).await?);
        self.peer = Some(address).filter(|_| !self.listens());
        Ok(())
    }

    async fn next(&mut self) -> Incoming {
        loop {
            let Some(socket) = &self.socket else {
                return std::future::pending().await;
            };
            let mut bytes = Vec::with_capacity(MAX_DATAGRAM_BYTES);
            // An error here is the echo of an earlier send, which its own timeout covers.
            if let Ok((_, sender)) = socket.recv_buf_from(&mut bytes).await
                && self.hears(sender)
            {
                return Incoming::Data(bytes);
            }
        }
    }

    fn try_next(&mut self) -> Option<Incoming> {
        for _ in 0..MAX_SKIPPED {
            let socket = self
                .socket
                .as_ref()
                .filter(|socket| has_arrival(&SockRef::from(socket)))?;
            if let Ok((bytes, sender)) = Self::receive_now(socket)
                && self.hears(sender)
            {
                return Some(Incoming::Data(bytes));
            }
        }
        None
    }

    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (Some(socket), Some(peer)) = (&self.socket, self.peer) else {
            return Err(io::Error::other("no device has sent a datagram yet"));
        };
        socket.send_to(bytes, peer).await.map(drop)
    }

    /// A client's next socket has another port, to which no late reply can come.
    fn hang_up(&mut self, _: Unsent) {
        if !self.listens() {
            self.close();
        }
    }

    fn close(&mut self) {
        self.socket = None;
    }
}
