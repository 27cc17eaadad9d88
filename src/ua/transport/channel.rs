//! A secure channel: its tokens and sequence numbers. It turns frames into chunks, and
//! responses into frames.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use opcua::core::comms::chunker::Chunker;
use opcua::core::comms::message_chunk::{MessageChunkHeader, MessageIsFinalType};
use opcua::core::comms::secure_channel::{Role, SecureChannel};
use opcua::core::comms::security_header::SymmetricSecurityHeader;
use opcua::core::comms::sequence_number::SequenceNumberHandle;
use opcua::crypto::{CertificateStore, SecurityPolicy};
use opcua::sync::RwLock;
use opcua::types::{
    ChannelSecurityToken, DateTime, DecodingOptions, OpenSecureChannelResponse, ResponseHeader,
    SecurityTokenRequestType, SimpleBinaryDecodable, StatusCode,
};
use tokio::time::Instant;

use super::open_request::OpenRequest;
use super::{ChannelSecurity, Response};
use crate::ua::application::ApplicationInstance;
use crate::ua::audit::ClientRefusal;

const MIN_LIFETIME_MS: u32 = 1_000;
const MAX_LIFETIME_MS: u32 = 3_600_000;
/// Beyond the specified quarter of a lifetime, for clients that ask for very short ones.
const EXTRA_GRACE: Duration = Duration::from_secs(2);
/// Sequence numbers wrap from within this distance of their end to within this of zero.
const WRAP_MARGIN: u32 = 1_024;
/// The sequence header and a signature.
const MIN_SECURED_BYTES: usize = 8 + 32;
/// Room for padding and signature, and for what RSA adds to an OpenSecureChannel response.
const SECURITY_OVERHEAD: usize = 2_048;

pub(super) struct Channel {
    pub id: u32,
    pub security: ChannelSecurity,
    current: Token,
    /// Issued, but not used for sending until the client uses it or the current one runs out.
    renewed: Option<Token>,
    sent: SequenceNumberHandle,
    last_received: u32,
    chunk_bytes: usize,
}

/// The library keeps one sending key for a channel, so each token has a channel of its own.
struct Token {
    keys: SecureChannel,
    ends_at: Instant,
    accepted_until: Instant,
}

/// A chunk of a request, verified and decrypted.
pub(super) struct Chunk {
    pub request_id: u32,
    pub position: MessageIsFinalType,
    pub body: Bytes,
}

impl Channel {
    /// Returns the channel, and the frames that answer the opening.
    pub(super) fn open(
        id: u32,
        opening: &OpenRequest,
        own: &ApplicationInstance,
        chunk_bytes: usize,
    ) -> Result<(Self, Vec<Bytes>), ClientRefusal> {
        if opening.request.request_type.known() != Some(SecurityTokenRequestType::Issue) {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpSecureChannelUnknown,
                "it renewed a channel that it had not opened",
            ));
        }
        let (current, response) = Token::issue(id, 1, opening, own)?;
        let mut channel = Self {
            id,
            security: opening.security.clone(),
            current,
            renewed: None,
            sent: SequenceNumberHandle::new(true),
            last_received: opening.sequence.sequence_number,
            chunk_bytes,
        };
        let frames = channel.encode_open_response(opening, &response)?;
        Ok((channel, frames))
    }

    pub(super) fn renew(
        &mut self,
        opening: &OpenRequest,
        own: &ApplicationInstance,
    ) -> Result<Vec<Bytes>, ClientRefusal> {
        let is_renewal =
            opening.request.request_type.known() == Some(SecurityTokenRequestType::Renew);
        if !is_renewal || opening.channel_id != self.id || opening.security != self.security {
            return Err(ClientRefusal::new(
                StatusCode::BadSecurityChecksFailed,
                "it tried to change its channel's identity or security",
            ));
        }
        self.follow_sequence(opening.sequence.sequence_number)?;
        self.switch_token();
        let token_id = self.current.keys.token_id().checked_add(1).unwrap_or(1);
        let (renewed, response) = Token::issue(self.id, token_id, opening, own)?;
        self.renewed = Some(renewed);
        self.encode_open_response(opening, &response)
    }

    pub(super) fn has_expired(&self, now: Instant) -> bool {
        now > self
            .renewed
            .as_ref()
            .unwrap_or(&self.current)
            .accepted_until
    }

    pub(super) fn decode_chunk(&mut self, frame: Bytes) -> Result<Chunk, ClientRefusal> {
        let options = DecodingOptions::minimal();
        let mut rest = &frame[..];
        let header = MessageChunkHeader::decode(&mut rest, &options)?;
        let token_id = SymmetricSecurityHeader::decode(&mut rest, &options)?.token_id;
        if header.secure_channel_id != self.id {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpSecureChannelUnknown,
                "it sent a chunk of another channel",
            ));
        }
        if self
            .renewed
            .as_ref()
            .is_some_and(|token| token.keys.token_id() == token_id)
        {
            self.switch_token();
        }
        let keys = &self.current.keys;
        if token_id != keys.token_id() || Instant::now() > self.current.accepted_until {
            return Err(ClientRefusal::new(
                StatusCode::BadSecureChannelTokenUnknown,
                "it used a token that is unknown or has expired",
            ));
        }
        let forged = || {
            ClientRefusal::new(
                StatusCode::BadSecurityChecksFailed,
                "a chunk's signature or padding is wrong",
            )
        };
        if self.security.policy != SecurityPolicy::None && rest.len() < MIN_SECURED_BYTES {
            return Err(forged());
        }
        // The library panics on padding longer than its chunk, if that chunk is correctly signed.
        let verified = catch_unwind(AssertUnwindSafe(|| keys.verify_and_remove_security(frame)));
        let chunk = verified.ok().and_then(Result::ok).ok_or_else(forged)?;
        let info = chunk.chunk_info(keys)?;
        self.follow_sequence(info.sequence_header.sequence_number)?;
        Ok(Chunk {
            request_id: info.sequence_header.request_id,
            position: header.is_final,
            body: chunk.data.slice(info.body_offset..),
        })
    }

    /// Fails, and uses no sequence number, if the response is longer than `max_bytes`
    /// (0 for any length).
    pub(super) fn encode_response(
        &mut self,
        request_id: u32,
        response: &Response,
        max_bytes: usize,
    ) -> Result<Vec<Bytes>, StatusCode> {
        let is_spent = Instant::now() > self.current.ends_at;
        let keys = &self
            .renewed
            .as_ref()
            .filter(|_| is_spent)
            .unwrap_or(&self.current)
            .keys;
        let chunks = Chunker::encode(
            self.sent.clone(),
            request_id,
            max_bytes,
            self.chunk_bytes,
            keys,
            response,
        );
        let secure = |chunk: opcua::core::comms::message_chunk::MessageChunk| {
            if self.security.policy == SecurityPolicy::None {
                return Ok(chunk.data);
            }
            let mut frame = vec![0; chunk.data.len() + SECURITY_OVERHEAD];
            let len = keys.apply_security(&chunk, &mut frame)?;
            frame.truncate(len);
            frame.shrink_to_fit();
            Ok(frame.into())
        };
        let frames: Vec<Bytes> = chunks
            .map_err(|error| error.status())?
            .into_iter()
            .map(secure)
            .collect::<Result<_, StatusCode>>()?;
        self.sent.increment(frames.len() as u32);
        Ok(frames)
    }

    fn encode_open_response(
        &mut self,
        opening: &OpenRequest,
        response: &Response,
    ) -> Result<Vec<Bytes>, ClientRefusal> {
        let frames = self.encode_response(opening.sequence.request_id, response, 0);
        frames.map_err(|status| {
            ClientRefusal::new(
                status,
                "the answer to OpenSecureChannel could not be secured",
            )
        })
    }

    fn switch_token(&mut self) {
        if let Some(renewed) = self.renewed.take() {
            self.current = renewed;
        }
    }

    fn follow_sequence(&mut self, number: u32) -> Result<(), ClientRefusal> {
        let last = std::mem::replace(&mut self.last_received, number);
        let wraps = last >= u32::MAX - WRAP_MARGIN && number < WRAP_MARGIN;
        if wraps || last.checked_add(1) == Some(number) {
            return Ok(());
        }
        let reason = format!("chunk {number} came after chunk {last}, so one was replayed or lost");
        Err(ClientRefusal::new(
            StatusCode::BadSequenceNumberInvalid,
            reason,
        ))
    }
}

impl Token {
    fn issue(
        channel_id: u32,
        token_id: u32,
        opening: &OpenRequest,
        own: &ApplicationInstance,
    ) -> Result<(Self, Response), ClientRefusal> {
        let revised_lifetime = match opening.request.requested_lifetime {
            0 => MAX_LIFETIME_MS,
            requested => requested.clamp(MIN_LIFETIME_MS, MAX_LIFETIME_MS),
        };
        let security_token = ChannelSecurityToken {
            channel_id,
            token_id,
            created_at: DateTime::now(),
            revised_lifetime,
        };
        // The constructor insists on a store. Whatever it finds there is replaced below.
        let no_store = Arc::new(RwLock::new(CertificateStore::new(Path::new(""))));
        let mut keys = SecureChannel::new(no_store, Role::Server, Arc::default());
        keys.set_security_policy(opening.security.policy);
        keys.set_security_mode(opening.security.mode);
        keys.set_security_token(security_token.clone());
        if let Some(client) = &opening.security.client {
            keys.set_cert(Some(own.x509.clone()));
            keys.set_private_key(Some(own.key.clone()));
            keys.set_remote_cert_from_byte_string(&client.der().into())?;
            keys.set_remote_nonce(opening.request.client_nonce.as_ref());
            keys.create_random_nonce();
            keys.derive_keys();
        }
        let response = OpenSecureChannelResponse {
            response_header: ResponseHeader::new_good(&opening.request.request_header),
            server_protocol_version: 0,
            security_token,
            server_nonce: keys.local_nonce_as_byte_string(),
        };
        let lifetime = Duration::from_millis(revised_lifetime.into());
        let ends_at = Instant::now() + lifetime;
        Ok((
            Self {
                keys,
                ends_at,
                accepted_until: ends_at + lifetime / 4 + EXTRA_GRACE,
            },
            response.into(),
        ))
    }
}
