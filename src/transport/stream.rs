//! One TCP connection, whichever side made it.

use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{Incoming, Unsent, has_arrival};

/// Kept under 65,535: scripts spread a reply into call arguments, and QuickJS allows no more.
const MAX_READ_BYTES: usize = 32 * 1_024;
/// The only way to notice that a device which only ever pushes has lost its power.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(5))
    .with_interval(Duration::from_secs(1));

/// Without it, bytes sent into a pulled cable are tried for a quarter of an hour, and then arrive.
#[cfg(target_os = "linux")]
const UNACKNOWLEDGED_LIMIT: Duration = Duration::from_secs(8);

#[derive(Default)]
pub(super) struct Stream(Option<TcpStream>);

impl Stream {
    pub(super) fn new(socket: TcpStream) -> Self {
        // These fail only on a connection that has already ended, which the next read reports.
        socket.set_nodelay(true).ok();
        SockRef::from(&socket).set_tcp_keepalive(&KEEPALIVE).ok();
        #[cfg(target_os = "linux")]
        SockRef::from(&socket)
            .set_tcp_user_timeout(Some(UNACKNOWLEDGED_LIMIT))
            .ok();
        Self(Some(socket))
    }

    pub(super) fn is_open(&self) -> bool {
        self.0.is_some()
    }

    pub(super) async fn next(&mut self) -> Incoming {
        let Some(socket) = &mut self.0 else {
            return std::future::pending().await;
        };
        let mut bytes = Vec::with_capacity(MAX_READ_BYTES);
        let read = socket.read_buf(&mut bytes).await;
        self.arrival(read, bytes)
    }

    pub(super) fn try_next(&mut self) -> Option<Incoming> {
        let socket = SockRef::from(self.0.as_ref()?);
        if !has_arrival(&socket) {
            return None;
        }
        let mut bytes = vec![0; MAX_READ_BYTES];
        let read = (&*socket).read(&mut bytes);
        Some(self.arrival(read, bytes))
    }

    pub(super) fn has_ended(&self) -> bool {
        self.0.as_ref().is_none_or(|socket| {
            match SockRef::from(socket).peek(&mut [MaybeUninit::uninit()]) {
                Ok(len) => len == 0,
                Err(error) => error.kind() != io::ErrorKind::WouldBlock,
            }
        })
    }

    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let socket = self.0.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        socket.write_all(bytes).await
    }

    pub(super) fn hang_up(&mut self, unsent: Unsent) {
        if let (Some(socket), Unsent::Discard) = (self.0.take(), unsent) {
            SockRef::from(&socket).set_linger(Some(Duration::ZERO)).ok();
        }
    }

    fn arrival(&mut self, read: io::Result<usize>, mut bytes: Vec<u8>) -> Incoming {
        if let Ok(len @ 1..) = read {
            bytes.truncate(len);
            return Incoming::Data(bytes);
        }
        self.0 = None;
        Incoming::Closed
    }
}
