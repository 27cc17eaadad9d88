//! Who a client's user is: by password, by certificate, or nobody.

use std::sync::Arc;

use opcua::crypto::{KeySize, SecurityPolicy, X509, verify_signature_data};
use opcua::types::{
    ActivateSessionRequest, AnonymousIdentityToken, ByteString, SignatureData, StatusCode,
    UserNameIdentityToken, X509IdentityToken,
};

use crate::security::{Certificate, Login, LoginError, Quoted};
use crate::ua::audit::ClientRefusal;
use crate::ua::context::ServerContext;
use crate::ua::identity::Identity;
use crate::ua::transport::{ConnectionHandle, decrypt};

/// Between them they have the algorithms of every policy that is offered. PKCS #1 v1.5
/// encryption, whose errors give away the plaintext, is not among those.
const TOKEN_POLICIES: [SecurityPolicy; 2] = [
    SecurityPolicy::Basic256Sha256,
    SecurityPolicy::Aes256Sha256RsaPss,
];

pub(super) async fn identify(
    shared: &Arc<ServerContext>,
    connection: &ConnectionHandle,
    request: &ActivateSessionRequest,
    nonce: &ByteString,
) -> Result<Identity, ClientRefusal> {
    let token = &request.user_identity_token;
    if token.is_null() || token.inner_is::<AnonymousIdentityToken>() {
        Ok(Identity::Anonymous)
    } else if let Some(token) = token.inner_as() {
        by_password(shared, connection, token, nonce)
            .await
            .map(Identity::User)
    } else if let Some(token) = token.inner_as() {
        by_certificate(shared, token, &request.user_token_signature, nonce)
            .await
            .map(Identity::User)
    } else {
        Err(invalid(
            "its kind of token is not supported; use a password or a certificate",
        ))
    }
}

/// Who a client says that it is, for the log.
pub(super) fn claimed_name(request: &ActivateSessionRequest) -> String {
    let token = &request.user_identity_token;
    let by_name = token
        .inner_as()
        .map(|token: &UserNameIdentityToken| Quoted(&token.user_name).to_string());
    let by_certificate = || {
        Some(format!(
            "certificate {}",
            certificate_in(token.inner_as()?)?
        ))
    };
    by_name
        .or_else(by_certificate)
        .unwrap_or_else(|| Identity::Anonymous.label())
}

/// Whether `signer` signed the server's certificate and this nonce.
pub(super) fn is_signed_by(
    signer: &Certificate,
    policy: SecurityPolicy,
    signature: &SignatureData,
    shared: &ServerContext,
    nonce: &ByteString,
) -> bool {
    X509::from_der(signer.der()).is_ok_and(|signer| {
        signer
            .public_key()
            .is_ok_and(|key| policy.is_valid_keylength(key.bit_length()))
            && verify_signature_data(
                signature,
                policy,
                &signer,
                &shared.application.x509,
                nonce.as_ref(),
            )
            .is_ok()
    })
}

async fn by_password(
    shared: &Arc<ServerContext>,
    connection: &ConnectionHandle,
    token: &UserNameIdentityToken,
    nonce: &ByteString,
) -> Result<Login, ClientRefusal> {
    let algorithm = Some(token.encryption_algorithm.as_ref());
    let policy = TOKEN_POLICIES
        .into_iter()
        .find(|policy| policy.asymmetric_encryption_algorithm() == algorithm);
    let policy = policy.ok_or_else(|| {
        invalid(
            "its password is not encrypted with RSA-OAEP; have the client follow the \
             endpoint's token policy",
        )
    })?;
    let (server, secret, nonce) = (shared.clone(), token.password.clone(), nonce.clone());
    // What does not decrypt counts as a wrong password, which none is when empty. So it is slowed
    // like any other guess, and its answer tells nothing about the key.
    let decrypt_password = move || {
        let plain = decrypt(policy, &server.application.key, secret.as_ref()).unwrap_or_default();
        password_in(&plain, nonce.as_ref())
            .unwrap_or_default()
            .to_vec()
    };
    let login = shared
        .accounts
        .log_in_encrypted(
            token.user_name.as_ref(),
            decrypt_password,
            connection.peer.ip(),
        )
        .await;
    login.map_err(|error| {
        let reason = match error {
            LoginError::WrongUserOrPassword => {
                "wrong user or password; see `tagwright user list` and `tagwright user passwd NAME`"
            }
            LoginError::TooManyAttempts => {
                "too many logins from this address have failed; find the client that keeps trying"
            }
        };
        ClientRefusal::new(StatusCode::BadUserAccessDenied, reason)
    })
}

/// A secret is a length, the password, the server's nonce, and perhaps zeros.
///
/// The library's reader of this panics on one that is shorter than the nonce.
fn password_in<'a>(secret: &'a [u8], nonce: &[u8]) -> Option<&'a [u8]> {
    let (len, rest) = secret.split_first_chunk()?;
    let (content, padding) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    content
        .strip_suffix(nonce)
        .filter(|_| padding.iter().all(|byte| *byte == 0))
}

async fn by_certificate(
    shared: &Arc<ServerContext>,
    token: &X509IdentityToken,
    signature: &SignatureData,
    nonce: &ByteString,
) -> Result<Login, ClientRefusal> {
    let certificate =
        certificate_in(token).ok_or_else(|| invalid("its user certificate cannot be read"))?;
    let (signature, nonce) = (signature.clone(), nonce.clone());
    let check = move |shared: &ServerContext| {
        let rejected =
            |reason: String| ClientRefusal::new(StatusCode::BadIdentityTokenRejected, reason);
        if !TOKEN_POLICIES
            .iter()
            .any(|policy| is_signed_by(&certificate, *policy, &signature, shared, &nonce))
        {
            let reason = "its signature is wrong; the certificate needs its own RSA key, \
                of 2,048 to 4,096 bits";
            return Err(ClientRefusal::new(
                StatusCode::BadUserSignatureInvalid,
                reason,
            ));
        }
        let login = shared
            .accounts
            .log_in_by_certificate(&certificate)
            .ok_or_else(|| {
                rejected(
                    "no user has this certificate; run `tagwright user add NAME --role \
                     ROLE --certificate FILE`"
                        .to_owned(),
                )
            })?;
        shared
            .pki
            .check_dates_and_revocation(&certificate)
            .map_err(|error| rejected(error.to_string()))?;
        Ok(login)
    };
    shared.blocking(check).await
}

fn certificate_in(token: &X509IdentityToken) -> Option<Certificate> {
    Certificate::chain_from(token.certificate_data.as_ref())
        .into_iter()
        .next()
}

fn invalid(reason: &str) -> ClientRefusal {
    ClientRefusal::new(StatusCode::BadIdentityTokenInvalid, reason)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_must_end_in_the_nonce_and_be_as_long_as_it_says() {
        assert_eq!(
            password_in(b"\x07\0\0\0pwNONCE\0\0", b"NONCE"),
            Some(&b"pw"[..])
        );
        for secret in [
            &b"\x07\0\0\0pwSTALE"[..],
            b"\x07\0\0\0pwNONCE!",
            b"\xff\xff\xff\xffpwNONCE",
            b"\x01\0\0\0p",
            b"",
        ] {
            assert_eq!(password_in(secret, b"NONCE"), None, "{secret:?}");
        }
    }
}
