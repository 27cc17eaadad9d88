//! A filter between a Modbus client and `tokio-modbus`, whose decoder panics on a write that
//! counts more values than it carries.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;

/// The transaction, the protocol and the length of the rest.
const PREFIX_BYTES: usize = 6;
const MAX_FRAME_BYTES: usize = 260;

/// The connection, which now ends at its first invalid frame. It holds `permit` while it lasts.
pub(super) fn filtered(
    connection: TcpStream,
    permit: OwnedSemaphorePermit,
) -> impl AsyncRead + AsyncWrite + Unpin {
    let (requests, replies) = connection.into_split();
    let (writer, valid_requests) = tokio::io::duplex(MAX_FRAME_BYTES);
    tokio::spawn(async move {
        // However it ends, the library sees the end of its input and closes the connection.
        forward(requests, writer).await.ok();
        drop(permit);
    });
    tokio::io::join(valid_requests, replies)
}

async fn forward(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
) -> io::Result<()> {
    let mut buffer = [0; MAX_FRAME_BYTES];
    loop {
        from.read_exact(&mut buffer[..PREFIX_BYTES]).await?;
        let length = usize::from(u16::from_be_bytes([buffer[4], buffer[5]]));
        let Some(frame) = buffer.get_mut(..PREFIX_BYTES + length) else {
            return Ok(());
        };
        from.read_exact(&mut frame[PREFIX_BYTES..]).await?;
        if overstates_its_count(&frame[PREFIX_BYTES..]) {
            return Ok(());
        }
        to.write_all(frame).await?;
    }
}

/// `request` starts with the unit and the function.
fn overstates_its_count(request: &[u8]) -> bool {
    match *request {
        [_, 15 | 16, _, _, high, low, bytes, ..]
        | [_, 23, _, _, _, _, _, _, high, low, bytes, ..] => {
            u16::from_be_bytes([high, low]) > 8 * u16::from(bytes)
        }
        _ => false,
    }
}
