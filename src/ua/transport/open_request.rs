//! An OpenSecureChannel request: who sent it, whether they are trusted, and whether it is theirs.
//!
//! The library's own routine is not used here. It cannot read a certificate that is followed by
//! its issuers, decrypts before trust can be checked, and panics on a ciphertext of the
//! wrong length.

use opcua::core::comms::message_chunk::{MessageChunkHeader, MessageIsFinalType};
use opcua::core::comms::security_header::{AsymmetricSecurityHeader, SequenceHeader};
use opcua::crypto::{KeySize, PrivateKey, SecurityPolicy, X509};
use opcua::types::{
    ByteString, DecodingOptions, MessageSecurityMode, ObjectId, RequestHeader,
    SecurityTokenRequestType, SimpleBinaryDecodable, StatusCode,
};

use super::{ChannelSecurity, Enumeration, Request};
use crate::security::{Certificate, Quoted, TrustError};
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::endpoints::{modes_of, offered_policies};

/// Each costs a private-key operation. A request with the largest signature needs four.
const MAX_RSA_BLOCKS: usize = 8;
const NONCE_BYTES: usize = 32;

pub(super) struct OpenRequest {
    pub channel_id: u32,
    pub sequence: SequenceHeader,
    pub security: ChannelSecurity,
    /// The issuers that the client sent after its certificate.
    pub issuers: Vec<Certificate>,
    pub request: OpenSecureChannelRequest,
}

#[derive(opcua::types::BinaryDecodable)]
pub(super) struct OpenSecureChannelRequest {
    pub request_header: RequestHeader,
    _client_protocol_version: u32,
    pub request_type: Enumeration<SecurityTokenRequestType>,
    security_mode: Enumeration<MessageSecurityMode>,
    pub client_nonce: ByteString,
    pub requested_lifetime: u32,
}

impl OpenRequest {
    /// Blocks on the disk and on RSA.
    pub(super) fn read(frame: &[u8], shared: &ServerContext) -> Result<Self, ClientRefusal> {
        let options = DecodingOptions::default();
        let mut rest = frame;
        let header = MessageChunkHeader::decode(&mut rest, &options)?;
        if !header.message_type.is_open_secure_channel()
            || header.is_final != MessageIsFinalType::Final
        {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpSecureChannelUnknown,
                "it did not open a secure channel, in one chunk",
            ));
        }
        let envelope = AsymmetricSecurityHeader::decode(&mut rest, &options)?;
        let policy = policy_of(&envelope, shared)?;
        let (plain, client, issuers) = if policy == SecurityPolicy::None {
            (rest.to_vec(), None, Vec::new())
        } else {
            let (client, issuers) = trusted_sender(&envelope, shared)?;
            let plain = decrypt_and_verify(
                frame.split_at(frame.len() - rest.len()),
                policy,
                &client,
                shared,
            )?;
            (plain, Some(client), issuers)
        };
        let mut body = &plain[..];
        let sequence = SequenceHeader::decode(&mut body, &options)?;
        let request = Request::new(body.to_vec(), shared.settings.limits.nesting)?;
        if request.kind != Some(ObjectId::OpenSecureChannelRequest_Encoding_DefaultBinary) {
            return Err(ClientRefusal::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "it sent another request in place of OpenSecureChannel",
            ));
        }
        let request: OpenSecureChannelRequest = request.decode()?;
        if request.request_type.known().is_none() {
            return Err(ClientRefusal::new(
                StatusCode::BadRequestTypeInvalid,
                "it asked neither to open nor to renew a secure channel",
            ));
        }
        let mode = (request.security_mode.known()).unwrap_or(MessageSecurityMode::Invalid);
        if !modes_of(policy).contains(&mode) {
            let reason = format!(
                "the mode {mode:?} does not go with the policy {policy}; choose one of \
                 the server's endpoints"
            );
            return Err(ClientRefusal::new(
                StatusCode::BadSecurityModeRejected,
                reason,
            ));
        }
        if client.is_some() && request.client_nonce.len() != NONCE_BYTES {
            return Err(ClientRefusal::new(
                StatusCode::BadNonceInvalid,
                format!("its nonce is not {NONCE_BYTES} bytes long"),
            ));
        }
        let security = ChannelSecurity {
            policy,
            mode,
            client,
        };
        Ok(Self {
            channel_id: header.secure_channel_id,
            sequence,
            security,
            issuers,
            request,
        })
    }
}

/// `None` unless `secret` is a few whole blocks that were encrypted for `key`. Blocks on RSA.
pub(in crate::ua) fn decrypt(
    policy: SecurityPolicy,
    key: &PrivateKey,
    secret: &[u8],
) -> Option<Vec<u8>> {
    if !secret.len().is_multiple_of(key.size()) || secret.len() > MAX_RSA_BLOCKS * key.size() {
        return None;
    }
    let mut plain = vec![0; secret.len()];
    let len = policy.asymmetric_decrypt(key, secret, &mut plain).ok()?;
    plain.truncate(len);
    Some(plain)
}

/// The client is not told whether a certificate is unknown or revoked.
impl From<TrustError> for ClientRefusal {
    fn from(error: TrustError) -> Self {
        let status = match error {
            TrustError::OutOfDate(_) => StatusCode::BadCertificateTimeInvalid,
            TrustError::Unknown(_) | TrustError::UnusableIssuer { .. } | TrustError::Revoked(_) => {
                StatusCode::BadSecurityChecksFailed
            }
        };
        Self::new(status, error.to_string())
    }
}

/// None is always let in, since discovery needs it.
fn policy_of(
    envelope: &AsymmetricSecurityHeader,
    shared: &ServerContext,
) -> Result<SecurityPolicy, ClientRefusal> {
    let uri = envelope.security_policy_uri.as_ref();
    let mut allowed = offered_policies(&shared.settings).chain([SecurityPolicy::None]);
    allowed
        .find(|policy| policy.to_uri() == uri)
        .ok_or_else(|| {
            let fix = "have the client use one that is listed in `security` under [opcua] \
                in config/server.toml";
            ClientRefusal::new(
                StatusCode::BadSecurityPolicyRejected,
                format!("the policy {} is not offered; {fix}", Quoted(uri)),
            )
        })
}

fn trusted_sender(
    envelope: &AsymmetricSecurityHeader,
    shared: &ServerContext,
) -> Result<(Certificate, Vec<Certificate>), ClientRefusal> {
    let mut chain = Certificate::chain_from(envelope.sender_certificate.as_ref()).into_iter();
    let client = chain.next().ok_or_else(|| {
        ClientRefusal::new(
            StatusCode::BadCertificateInvalid,
            "it sent no readable certificate; give the client one",
        )
    })?;
    let issuers: Vec<_> = chain.collect();
    shared
        .pki
        .check_client(&client, &issuers)
        .map_err(|error| {
            let names_a_command = error.needs_trust();
            let mut refusal = ClientRefusal::from(error);
            if names_a_command {
                refusal.reason += &format!(" in {}", shared.pki.home().display());
            }
            refusal
        })?;
    if envelope.receiver_certificate_thumbprint.as_ref()
        != shared.application.x509.thumbprint().value()
    {
        let reason = "it expects another certificate of this server; have it fetch the \
            endpoints again, and trust the one in pki/own";
        return Err(ClientRefusal::new(
            StatusCode::BadSecurityChecksFailed,
            reason,
        ));
    }
    Ok((client, issuers))
}

/// Returns the signed part of the secret. It ends in padding, which decoding never reaches.
fn decrypt_and_verify(
    (headers, secret): (&[u8], &[u8]),
    policy: SecurityPolicy,
    client: &Certificate,
    shared: &ServerContext,
) -> Result<Vec<u8>, ClientRefusal> {
    let key = X509::from_der(client.der())
        .ok()
        .and_then(|x509| x509.public_key().ok());
    let key = key
        .filter(|key| policy.is_valid_keylength(key.bit_length()))
        .ok_or_else(|| {
            let reason = format!(
                "the certificate {client} is not for an RSA key of 2,048 to 4,096 bits; \
                 give the client a new one"
            );
            ClientRefusal::new(StatusCode::BadCertificatePolicyCheckFailed, reason)
        })?;
    let verified = decrypt(policy, &shared.application.key, secret).and_then(|mut plain| {
        let signature = plain.split_off(plain.len().checked_sub(key.size())?);
        policy
            .asymmetric_verify_signature(&key, &[headers, &plain].concat(), &signature)
            .ok()?;
        Some(plain)
    });
    verified.ok_or_else(|| {
        let reason = format!(
            "its request is not signed by {client}; check that the client's key \
             belongs to its certificate"
        );
        ClientRefusal::new(StatusCode::BadSecurityChecksFailed, reason)
    })
}
