//! Accepting connections, as many as the limits allow.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::connection;
use super::connection_limits::ConnectionLimits;
use super::framed_socket::FramedSocket;
use crate::transport::Acceptor;
use crate::ua::context::ServerContext;
use crate::ua::quota::Quota;

/// Refused connections that are being told why. Any more are simply closed.
const MAX_PENDING_REFUSALS: usize = 64;

pub(in crate::ua) struct Listener {
    socket: Acceptor,
    connections: Connections,
}

#[derive(Default)]
pub(in crate::ua) struct Connections {
    tasks: TaskTracker,
    closing: CancellationToken,
}

impl Listener {
    /// Also returns the address with its real port.
    pub(in crate::ua) async fn bind(address: SocketAddr) -> io::Result<(Self, SocketAddr)> {
        let socket = TcpListener::bind(address).await?;
        let address = socket.local_addr()?;
        Ok((
            Self {
                socket: Acceptor::new(socket, "OPC UA"),
                connections: Connections::default(),
            },
            address,
        ))
    }

    pub(in crate::ua) async fn accept_all(&mut self, shared: &Arc<ServerContext>) {
        let mut connection_limits = ConnectionLimits::new(&shared.settings.limits);
        let pending_refusals = Quota::of(MAX_PENDING_REFUSALS);
        loop {
            let (stream, peer) = self.socket.accept().await;
            let peer = SocketAddr::new(peer.ip().to_canonical(), peer.port());
            let socket = FramedSocket::new(stream);
            match connection_limits.take(peer.ip()) {
                Ok(permit) => {
                    let served = connection::serve(
                        socket,
                        peer,
                        permit,
                        shared.clone(),
                        self.connections.closing.clone(),
                    );
                    self.connections.tasks.spawn(served);
                }
                Err(refusal) => {
                    let status = shared.audit.refuse("connection", peer, &refusal);
                    if let Some(place) = pending_refusals.take(1) {
                        self.connections.tasks.spawn(async move {
                            socket.close(Some(status)).await;
                            drop(place);
                        });
                    }
                }
            }
        }
    }

    /// Frees the port. The connections go on.
    pub(in crate::ua) fn stop(self) -> Connections {
        self.connections
    }
}

impl Connections {
    /// Each sends what it still has and closes, within a time limit.
    pub(in crate::ua) async fn close(self) {
        self.closing.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}
