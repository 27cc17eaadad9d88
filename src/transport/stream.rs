//! One connection that carries a stream of bytes, of whatever kind.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use super::Incoming;

/// Kept under 65,535: scripts spread a reply into call arguments, and QuickJS allows no more.
const MAX_READ_BYTES: usize = 32 * 1_024;

pub(super) struct Stream<S> {
    stream: Option<S>,
    /// Kept from read to read: allocating this much is slow, and most reads find little or nothing.
    buffer: Vec<u8>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Stream<S> {
    pub(super) const CLOSED: Self = Self {
        stream: None,
        buffer: Vec::new(),
    };

    pub(super) fn new(stream: S) -> Self {
        Self {
            stream: Some(stream),
            buffer: Vec::with_capacity(MAX_READ_BYTES),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    pub(super) async fn next(&mut self) -> Incoming {
        let Some(stream) = &mut self.stream else {
            return std::future::pending().await;
        };
        self.buffer.clear();
        if let Ok(1..) = stream.read_buf(&mut self.buffer).await {
            return Incoming::Data(self.buffer.clone());
        }
        *self = Self::CLOSED;
        Incoming::Closed
    }

    pub(super) async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let stream = self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        stream.write_all(bytes).await?;
        stream.flush().await
    }

    /// Leaves it closed. The connection ends when the result is dropped.
    pub(super) fn take(&mut self) -> Option<S> {
        std::mem::replace(self, Self::CLOSED).stream
    }
}
