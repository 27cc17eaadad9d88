//! A socket that carries whole frames, and reads no more while its peer is not reading.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use opcua::core::comms::tcp_types::{ErrorMessage, MESSAGE_HEADER_LEN, MessageHeader, MessageType};
use opcua::types::{DecodingOptions, SimpleBinaryDecodable, SimpleBinaryEncodable, StatusCode};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use crate::ua::audit::ClientRefusal;

/// The largest chunk, either way.
pub(super) const MAX_FRAME_BYTES: usize = 65_535;
/// With this much unsent, no further request is taken and no further response is built.
const BACKLOG_BYTES: usize = 1 << 20;
const READ_BYTES: usize = 8_192;
const CLOSE_TIMEOUT: Duration = Duration::from_millis(500);

pub(super) struct FramedSocket {
    stream: TcpStream,
    input: BytesMut,
    output: VecDeque<Bytes>,
    unsent: usize,
    /// When the peer last took bytes, or had none to take.
    flowing_at: Instant,
    /// When reading was suspended, until all that arrived meanwhile has been read.
    unread_since: Option<Instant>,
    pub max_frame_bytes: usize,
}

pub(super) struct Frame {
    pub kind: MessageType,
    pub bytes: Bytes,
}

/// Why a connection ends.
pub(super) enum CloseReason {
    PeerClosed,
    Shutdown,
    Refused(ClientRefusal),
}

impl<T: Into<ClientRefusal>> From<T> for CloseReason {
    fn from(refusal: T) -> Self {
        Self::Refused(refusal.into())
    }
}

impl FramedSocket {
    pub(super) fn new(stream: TcpStream) -> Self {
        stream.set_nodelay(true).ok();
        Self {
            stream,
            input: BytesMut::new(),
            output: VecDeque::new(),
            unsent: 0,
            flowing_at: Instant::now(),
            unread_since: None,
            max_frame_bytes: MAX_FRAME_BYTES,
        }
    }

    pub(super) fn local_address(&self) -> io::Result<SocketAddr> {
        self.stream.local_addr()
    }

    pub(super) fn has_send_backlog(&self) -> bool {
        self.unsent >= BACKLOG_BYTES
    }

    /// For how long the peer has taken none of the bytes that wait for it.
    pub(super) fn stalled_for(&self) -> Duration {
        if self.output.is_empty() {
            Duration::ZERO
        } else {
            self.flowing_at.elapsed()
        }
    }

    /// For how long the frames now being taken may have waited for us.
    pub(super) fn unread_for(&self) -> Duration {
        self.unread_since
            .map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub(super) fn send(&mut self, frame: Bytes) {
        if self.output.is_empty() {
            self.flowing_at = Instant::now();
        }
        self.unsent += frame.len();
        self.output.push_back(frame);
        if self.has_send_backlog() {
            self.unread_since.get_or_insert_with(Instant::now);
        }
    }

    pub(super) async fn next_frame(&mut self) -> Result<Frame, CloseReason> {
        loop {
            match self.take_frame()? {
                Some(frame) => return Ok(frame),
                None => self.exchange().await?,
            }
        }
    }

    /// A frame's size is checked from its header, before any room is made for it.
    pub(super) fn take_frame(&mut self) -> Result<Option<Frame>, ClientRefusal> {
        let Some(mut header) = self.input.get(..MESSAGE_HEADER_LEN) else {
            return Ok(None);
        };
        let header = MessageHeader::decode(&mut header, &DecodingOptions::minimal())?;
        let size = header.message_size as usize;
        if header.message_type == MessageType::Invalid || size < MESSAGE_HEADER_LEN {
            let reason =
                "it does not speak OPC UA; give the client a URL that starts with opc.tcp://";
            return Err(ClientRefusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                reason,
            ));
        }
        if size > self.max_frame_bytes {
            let reason = format!(
                "it sent a chunk of {size} bytes, where {} are allowed",
                self.max_frame_bytes
            );
            return Err(ClientRefusal::new(
                StatusCode::BadTcpMessageTooLarge,
                reason,
            ));
        }
        if self.input.len() < size {
            self.input.reserve(size - self.input.len());
            return Ok(None);
        }
        Ok(Some(Frame {
            kind: header.message_type,
            bytes: self.input.split_to(size).freeze(),
        }))
    }

    /// Moves some bytes, in or out. Nothing is lost if the wait is abandoned.
    pub(super) async fn exchange(&mut self) -> Result<(), CloseReason> {
        let may_read = !self.has_send_backlog();
        if self.input.capacity() - self.input.len() < READ_BYTES / 8 {
            self.input.reserve(READ_BYTES);
        }
        if may_read && self.unread_since.is_some() {
            match self.stream.try_read_buf(&mut self.input) {
                Ok(1..) => return Ok(()),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => self.unread_since = None,
                _ => return Err(CloseReason::PeerClosed),
            }
        }
        let next = self.output.front().map_or(&[][..], |frame| frame);
        let (mut reader, mut writer) = self.stream.split();
        let (moved, was_sent) = tokio::select! {
            biased;
            sent = writer.write(next), if !next.is_empty() => (sent, true),
            read = reader.read_buf(&mut self.input), if may_read => (read, false),
        };
        let moved = moved
            .ok()
            .filter(|count| *count > 0)
            .ok_or(CloseReason::PeerClosed)?;
        if was_sent && let Some(frame) = self.output.front_mut() {
            frame.advance(moved);
            self.output.pop_front_if(|frame| frame.is_empty());
            self.unsent -= moved;
            self.flowing_at = Instant::now();
        }
        Ok(())
    }

    /// Sends what is left, then the error if there is one, for a short time.
    pub(super) async fn close(mut self, error: Option<StatusCode>) {
        if let Some(status) = error {
            let reason = format!(
                "{} The server's log says more.",
                status.sub_code().description()
            );
            self.send(ErrorMessage::new(status, &reason).encode_to_vec().into());
        }
        let flush_and_close = async {
            for frame in &self.output {
                self.stream.write_all(frame).await?;
            }
            self.stream.shutdown().await?;
            // Closing with bytes unread resets the connection, and the peer may then
            // miss the error.
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        timeout(CLOSE_TIMEOUT, flush_and_close).await.ok();
    }
}
