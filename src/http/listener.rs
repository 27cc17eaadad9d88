//! Accepts connections, and limits their number and how long they may stall.

use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::events::Throttle;
use crate::transport::Acceptor;

const MAX_CONNECTIONS: usize = 512;
const MAX_CONNECTIONS_PER_ADDRESS: usize = 128;
const MAX_HEAD_BYTES: usize = 64 << 10;
/// For the TLS handshake; then for each request's head, idle time included.
const HEAD_WAIT: Duration = Duration::from_secs(15);
/// For a peer that takes no more of a reply, or has vanished.
const STALL_WAIT: Duration = Duration::from_secs(60);
const DRAIN_WAIT: Duration = Duration::from_secs(2);
const STOP_WAIT: Duration = Duration::from_secs(2);
const TLS_HANDSHAKE: u8 = 0x16;

pub(super) async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    router: Router,
    stop: CancellationToken,
) {
    let (connections, log_limit) = (TaskTracker::new(), Throttle::default());
    let mut peers = Vec::<Weak<IpAddr>>::new();
    let mut listener = Acceptor::new(listener, "HTTP");
    while let Some((stream, peer)) = stop.run_until_cancelled(listener.accept()).await {
        peers.retain(|peer| peer.strong_count() > 0);
        let from_there = peers
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|ip| **ip == peer.ip());
        if peers.len() >= MAX_CONNECTIONS || from_there.count() >= MAX_CONNECTIONS_PER_ADDRESS {
            if log_limit.admits() {
                log_limit.report_dropped("HTTP connections");
                tracing::warn!(target: "security", "HTTP connection from {} refused: too many are open", peer.ip());
            }
            continue;
        }
        let slot = Arc::new(peer.ip());
        peers.push(Arc::downgrade(&slot));
        let connection = Connection {
            peer,
            router: router.clone(),
            stop: stop.clone(),
            _slot: slot,
        };
        connections.spawn(connection.serve(stream, tls.clone()));
    }
    drop(listener);
    connections.close();
    timeout(STOP_WAIT, connections.wait()).await.ok();
}

struct Connection {
    peer: SocketAddr,
    router: Router,
    stop: CancellationToken,
    /// Counts toward the limits for as long as it lives.
    _slot: Arc<IpAddr>,
}

impl Connection {
    async fn serve(self, mut stream: TcpStream, tls: Option<TlsAcceptor>) {
        stream.set_nodelay(true).ok();
        set_stall_timeout(&stream);
        let Some(tls) = tls else {
            return self.answer(stream).await;
        };
        let handshake = async {
            let mut first = [0];
            stream.peek(&mut first).await.ok()?;
            if first != [TLS_HANDSHAKE] {
                refuse_plain_http(&mut stream).await;
                return None;
            }
            tls.accept(stream).await.ok()
        };
        let secured = self.stop.run_until_cancelled(timeout(HEAD_WAIT, handshake));
        if let Some(Ok(Some(secured))) = secured.await {
            self.answer(secured).await;
        }
    }

    async fn answer(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin) {
        let routes = TowerToHyperService::new(self.router.clone());
        let service = service_fn(|mut request| {
            request.extensions_mut().insert(self.peer);
            routes.call(request)
        });
        {
            let exchanges = http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(HEAD_WAIT)
                .max_buf_size(MAX_HEAD_BYTES)
                .serve_connection(TokioIo::new(&mut stream), service);
            let mut exchanges = pin!(exchanges);
            if self
                .stop
                .run_until_cancelled(exchanges.as_mut())
                .await
                .is_none()
            {
                exchanges.as_mut().graceful_shutdown();
                exchanges.await.ok();
            }
        }
        self.stop
            .run_until_cancelled(drain_input(&mut stream))
            .await;
    }
}

async fn refuse_plain_http(stream: &mut TcpStream) {
    let body = r#"{"code":400,"message":"this port speaks HTTPS; use https:// in the URL"}"#;
    let reply = format!(
        "HTTP/1.1 400 Bad Request\r\ncontent-type: application/json\r\ncontent-length: {}\r\nconnection: close\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(reply.as_bytes()).await.ok();
    stream.shutdown().await.ok();
    drain_input(stream).await;
}

/// Closing with a refused body still unread would reset the connection, and lose the reply.
async fn drain_input(stream: &mut (impl AsyncRead + Unpin)) {
    let mut unread = vec![0; 16 << 10];
    let drain = async { while stream.read(&mut unread).await.is_ok_and(|count| count > 0) {} };
    timeout(DRAIN_WAIT, drain).await.ok();
}

fn set_stall_timeout(stream: &TcpStream) {
    let socket = socket2::SockRef::from(stream);
    socket
        .set_tcp_keepalive(&socket2::TcpKeepalive::new().with_time(STALL_WAIT))
        .ok();
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(STALL_WAIT)).ok();
}
