//! One connection that carries a stream of bytes, of whatever kind.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::Incoming;

/// Kept under 65,535: scripts spread a reply into call arguments, and QuickJS allows no more.
const MAX_READ_BYTES: usize = 32 * 1_024;

pub(super) struct Stream<S>(Option<S>);

impl<S: AsyncRead + AsyncWrite + Unpin> Stream<S> {
    pub(super) const CLOSED: Self = Self(None);

    pub(super) fn new(stream: S) -> Self {
        Self(Some(stream))
    }

    pub(super) fn is_open(&self) -> bool {
        self.0.is_some()
    }

    pub(super) async fn next(&mut self) -> Incoming {
        let Some(stream) = &mut self.0 else {
            return std::future::pending().await;
        };
        let mut bytes = Vec::with_capacity(MAX_READ_BYTES);
        if let Ok(1..) = stream.read_buf(&mut bytes).await {
            return Incoming::Data(bytes);
        }
        self.0 = None;
        Incoming::Closed
    }

    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let stream = self.0.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        stream.write_all(bytes).await?;
        stream.flush().await
    }

    /// Leaves it closed. The connection ends when the result is dropped.
    pub(super) fn take(&mut self) -> Option<S> {
        self.0.take()
    }
}
