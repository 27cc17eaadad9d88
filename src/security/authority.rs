//! Whether one certificate has issued another, and was allowed to.

use x509_parser::prelude::{GeneralName, ParsedExtension, X509Certificate, X509Extension};

use super::signature::{SignatureError, verify};

/// Why trusting an issuer does not make what it has issued trusted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum AuthorityError {
    #[error("it has an application URI, so it belongs to an application and not to an authority")]
    Application,
    #[error("it is not marked as a certificate authority (CA:TRUE)")]
    NotMarked,
    #[error("its key usage does not allow it to sign certificates")]
    KeyUsage,
    #[error("its path length limit does not allow so many authorities below it")]
    PathLength,
    #[error("it has name constraints, which are not supported")]
    NameConstraints,
    #[error("it has the critical extension {0}, which is not supported")]
    CriticalExtension(String),
    #[error("it signed with SHA-1, which is not secure")]
    Sha1,
    #[error(
        "its key or signature algorithm is not supported (P-521 is not; RSA of 2,048 to 8,192 \
         bits, P-256 and P-384 with SHA-256 or SHA-384, and Ed25519 are)"
    )]
    Algorithm,
}

/// `None` if `subject` is certainly not from `issuer`.
pub(super) fn check_issuer(
    issuer: &X509Certificate,
    subject: &X509Certificate,
    authorities_below: usize,
) -> Option<Result<(), AuthorityError>> {
    if issuer.subject().as_raw() != subject.issuer().as_raw() {
        return None;
    }
    let signature = match verify(
        issuer.public_key(),
        &subject.signature_algorithm,
        &subject.signature_value,
        subject.tbs_certificate.as_ref(),
    ) {
        Ok(()) => Ok(()),
        Err(SignatureError::Mismatch) => return None,
        Err(SignatureError::Sha1) => Err(AuthorityError::Sha1),
        Err(SignatureError::Unsupported) => Err(AuthorityError::Algorithm),
    };
    Some(signature.and_then(|()| check_authority(issuer, authorities_below)))
}

pub(super) fn check_authority(
    certificate: &X509Certificate,
    authorities_below: usize,
) -> Result<(), AuthorityError> {
    if !certificate.is_ca() {
        return Err(AuthorityError::NotMarked);
    }
    let mut extensions = certificate.extensions().iter();
    extensions.try_for_each(|extension| check_extension(extension, authorities_below))
}

fn check_extension(
    extension: &X509Extension,
    authorities_below: usize,
) -> Result<(), AuthorityError> {
    let (is_allowed, error) = match extension.parsed_extension() {
        // Common tools set CA:TRUE on every self-signed certificate, a client's too.
        ParsedExtension::SubjectAlternativeName(names) => {
            let is_uri = |name| matches!(name, &GeneralName::URI(_));
            let has_uri = names.general_names.iter().any(is_uri);
            (!has_uri, AuthorityError::Application)
        }
        ParsedExtension::BasicConstraints(basic) => {
            let limit = basic.path_len_constraint;
            let is_within = limit.is_none_or(|most| authorities_below <= most as usize);
            (is_within, AuthorityError::PathLength)
        }
        ParsedExtension::KeyUsage(usage) => (usage.key_cert_sign(), AuthorityError::KeyUsage),
        ParsedExtension::NameConstraints(_) => (false, AuthorityError::NameConstraints),
        // The server accepts any policy, so these matter only if a policy is demanded.
        ParsedExtension::CertificatePolicies(_)
        | ParsedExtension::PolicyMappings(_)
        | ParsedExtension::InhibitAnyPolicy(_)
        | ParsedExtension::ExtendedKeyUsage(_) => return Ok(()),
        ParsedExtension::PolicyConstraints(policy) if policy.require_explicit_policy.is_none() => {
            return Ok(());
        }
        _ if !extension.critical => return Ok(()),
        _ => (
            false,
            AuthorityError::CriticalExtension(extension.oid.to_id_string()),
        ),
    };
    is_allowed.then_some(()).ok_or(error)
}
