//! Accepting connections, as many as the limits allow.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::connection;
use super::connection_limits::Seats;
use super::wire::Wire;
use crate::transport::Acceptor;
use crate::ua::quota::Quota;
use crate::ua::shared::Shared;

/// Refused connections that are being told why. Any more are simply closed.
const MAX_FAREWELLS: usize = 64;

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

    pub(in crate::ua) async fn accept_all(&mut self, shared: &Arc<Shared>) {
        let mut seats = Seats::new(&shared.settings.limits);
        let farewells = Quota::of(MAX_FAREWELLS);
        loop {
            let (stream, peer) = self.socket.accept().await;
            let peer = SocketAddr::new(peer.ip().to_canonical(), peer.port());
            let wire = Wire::new(stream);
            match seats.take(peer.ip()) {
                Ok(seat) => {
                    let served = connection::serve(
                        wire,
                        peer,
                        seat,
                        shared.clone(),
                        self.connections.closing.clone(),
                    );
                    self.connections.tasks.spawn(served);
                }
                Err(refusal) => {
                    let status = shared.audit.refuse("connection", peer, &refusal);
                    if let Some(place) = farewells.take(1) {
                        self.connections.tasks.spawn(async move {
                            wire.close(Some(status)).await;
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
    /// Each sends what it still has and says goodbye, within a bounded time.
    pub(in crate::ua) async fn close(self) {
        self.closing.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}
