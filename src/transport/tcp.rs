//! The options of a TCP connection to a device, whichever side made it.

use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;

use super::Unsent;

/// The only way to notice that a device which only ever pushes has lost its power.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(5))
    .with_interval(Duration::from_secs(1));

/// Without it, bytes sent into a pulled cable are tried for a quarter of an hour, and then arrive.
#[cfg(target_os = "linux")]
const UNACKNOWLEDGED_LIMIT: Duration = Duration::from_secs(8);

pub(super) fn configure(socket: TcpStream) -> TcpStream {
    // These fail only on a connection that has already ended, which the next read reports.
    socket.set_nodelay(true).ok();
    SockRef::from(&socket).set_tcp_keepalive(&KEEPALIVE).ok();
    #[cfg(target_os = "linux")]
    SockRef::from(&socket)
        .set_tcp_user_timeout(Some(UNACKNOWLEDGED_LIMIT))
        .ok();
    socket
}

pub(super) fn close(socket: Option<TcpStream>, unsent: Unsent) {
    if let (Some(socket), Unsent::Discard) = (socket, unsent) {
        SockRef::from(&socket).set_linger(Some(Duration::ZERO)).ok();
    }
}
