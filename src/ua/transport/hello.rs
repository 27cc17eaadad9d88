//! Hello and Acknowledge: agreeing on sizes.

use bytes::Bytes;
use opcua::core::comms::tcp_types::{
    AcknowledgeMessage, HelloMessage, MIN_CHUNK_SIZE, MessageType,
};
use opcua::types::{DecodingOptions, SimpleBinaryDecodable, SimpleBinaryEncodable, StatusCode};

use super::framed_socket::{Frame, MAX_FRAME_BYTES};
use crate::project::Limits;
use crate::ua::audit::ClientRefusal;
use crate::ua::endpoints::dialled_url;

const MAX_URL_BYTES: isize = 4_096;
/// No symmetric chunk spends more on headers, padding and signature.
const CHUNK_OVERHEAD: usize = 80;

pub(super) struct ConnectionParameters {
    pub url: Option<String>,
    pub receive_chunk_bytes: usize,
    pub send_chunk_bytes: usize,
    /// The least of what the client takes and the server allows, in bytes and in chunks.
    pub max_response_bytes: usize,
}

/// Returns the agreed sizes, and the Acknowledge that states them.
pub(super) fn answer(
    frame: &Frame,
    limits: &Limits,
) -> Result<(ConnectionParameters, Bytes), ClientRefusal> {
    if frame.kind != MessageType::Hello {
        return Err(ClientRefusal::new(
            StatusCode::BadTcpMessageTypeInvalid,
            "it did not start with Hello",
        ));
    }
    let hello = HelloMessage::decode(&mut &frame.bytes[..], &DecodingOptions::default())?;
    if hello.endpoint_url.len() > MAX_URL_BYTES {
        let reason = format!("its endpoint URL is longer than {MAX_URL_BYTES} bytes");
        return Err(ClientRefusal::new(
            StatusCode::BadTcpEndpointUrlInvalid,
            reason,
        ));
    }
    if !hello.is_valid_buffer_sizes() {
        let reason = format!(
            "its buffers are too small; set them to at least {MIN_CHUNK_SIZE} bytes in the client"
        );
        return Err(ClientRefusal::new(
            StatusCode::BadConnectionRejected,
            reason,
        ));
    }
    let or_unlimited = |limit: u32| {
        if limit == 0 {
            usize::MAX
        } else {
            limit as usize
        }
    };
    let send_chunk_bytes = MAX_FRAME_BYTES.min(hello.receive_buffer_size as usize);
    let within_chunks =
        or_unlimited(hello.max_chunk_count).saturating_mul(send_chunk_bytes - CHUNK_OVERHEAD);
    let parameters = ConnectionParameters {
        url: dialled_url(hello.endpoint_url.as_ref()),
        receive_chunk_bytes: MAX_FRAME_BYTES.min(hello.send_buffer_size as usize),
        send_chunk_bytes,
        max_response_bytes: limits
            .message_bytes
            .min(or_unlimited(hello.max_message_size))
            .min(within_chunks),
    };
    let acknowledge = AcknowledgeMessage::new(
        0,
        parameters.receive_chunk_bytes as u32,
        parameters.send_chunk_bytes as u32,
        limits.message_bytes as u32,
        limits.chunks as u32,
    );
    Ok((parameters, acknowledge.encode_to_vec().into()))
}
