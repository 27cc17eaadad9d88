//! Whether a certificate is to be trusted: by itself or through its issuers, and not revoked.

use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use x509_parser::prelude::{CertificateRevocationList, FromDer};

use super::authority::{AuthorityError, check_issuer};
use super::certificate::{Certificate, CertificateFileError, der_blocks};
use super::signature::{SignatureError, verify};

const MAX_CHAIN_LEN: usize = 8;

#[derive(Clone, Default, PartialEq)]
pub(super) struct TrustList {
    trusted: Vec<Certificate>,
    /// They complete a chain, but do not make it trusted.
    issuers: Vec<Certificate>,
    revocation_lists: Vec<Arc<Vec<u8>>>,
}

/// Each names the certificate that has the error, which may be an issuer's.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum TrustError {
    #[error(
        "the certificate {0} is not trusted; if it is your client's, run `tagwright cert \
         trust {thumbprint}`",
        thumbprint = .0.thumbprint()
    )]
    Unknown(Certificate),
    #[error(
        "the certificate {subject} depends on the issuer {issuer}, which cannot be used as an \
         authority because {reason}; to allow this one client, run `tagwright cert trust \
         {thumbprint}`",
        thumbprint = .subject.thumbprint()
    )]
    UnusableIssuer {
        subject: Certificate,
        issuer: Certificate,
        reason: AuthorityError,
    },
    #[error(
        "the certificate {0} is valid only from {from} to {to}; renew it, or correct this \
         machine's clock",
        from = .0.not_before(), to = .0.not_after()
    )]
    OutOfDate(Certificate),
    #[error("the certificate {0} is revoked; have a new one issued")]
    Revoked(Certificate),
}

/// A certificate, then each of its issuers, as far as they are known.
struct Chain<'a> {
    certificates: Vec<&'a Certificate>,
    /// The index of the first issuer that passes no trust down, and why.
    first_unusable: Option<(usize, AuthorityError)>,
}

impl TrustError {
    /// Whether `cert trust` on the client's own certificate would remove this error.
    pub(crate) fn needs_trust(&self) -> bool {
        matches!(self, Self::Unknown(_) | Self::UnusableIssuer { .. })
    }
}

impl TrustList {
    /// The certificates and revocation lists of one file.
    pub(super) fn read(path: &Path, is_trusted: bool) -> Result<Self, CertificateFileError> {
        let mut list = Self::default();
        let folder = if is_trusted {
            &mut list.trusted
        } else {
            &mut list.issuers
        };
        for der in der_blocks(path)? {
            folder.extend(Certificate::chain_from(&der));
            if CertificateRevocationList::from_der(&der).is_ok() {
                list.revocation_lists.push(Arc::new(der));
            }
        }
        if list == Self::default() {
            return Err(CertificateFileError::NoCertificate);
        }
        Ok(list)
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.trusted.extend_from_slice(&other.trusted);
        self.issuers.extend_from_slice(&other.issuers);
        self.revocation_lists
            .extend_from_slice(&other.revocation_lists);
    }

    /// Leaves the revocations.
    pub(super) fn forget_certificates(&mut self) {
        self.trusted.clear();
        self.issuers.clear();
    }

    /// `offered` are the issuers that the peer sent along. They can only complete a chain.
    pub(super) fn validate(
        &self,
        subject: &Certificate,
        offered: &[Certificate],
        now: DateTime<Utc>,
    ) -> Result<(), TrustError> {
        let chain = self.chain_of(subject, offered, now);
        let is_trusted = |certificate: &&Certificate| self.trusted.contains(certificate);
        let Some(trusted_at) = chain.certificates.iter().position(is_trusted) else {
            return Err(TrustError::Unknown(subject.clone()));
        };
        match &chain.first_unusable {
            Some((index, reason)) if *index <= trusted_at => Err(TrustError::UnusableIssuer {
                subject: subject.clone(),
                issuer: chain.certificates[*index].clone(),
                reason: reason.clone(),
            }),
            _ => self.check_dates_and_revocation(&chain, now),
        }
    }

    /// For a certificate that is trusted on other grounds: only its dates and revocation.
    pub(super) fn validate_without_trust(
        &self,
        subject: &Certificate,
        now: DateTime<Utc>,
    ) -> Result<(), TrustError> {
        self.check_dates_and_revocation(&self.chain_of(subject, &[], now), now)
    }

    /// The dates of an issuer that passes no trust down do not matter. Its revocation does.
    fn check_dates_and_revocation(
        &self,
        chain: &Chain,
        now: DateTime<Utc>,
    ) -> Result<(), TrustError> {
        let unusable_from = chain.first_unusable.as_ref().map(|(index, _)| *index);
        let is_usable = |index| unusable_from.is_none_or(|first| index < first);
        for (index, &certificate) in chain.certificates.iter().enumerate() {
            if is_usable(index) && !certificate.is_valid_at(now) {
                return Err(TrustError::OutOfDate(certificate.clone()));
            }
            let issuer = chain.certificates.get(index + 1).copied();
            if self.is_revoked(certificate, issuer.filter(|_| is_usable(index + 1))) {
                return Err(TrustError::Revoked(certificate.clone()));
            }
        }
        Ok(())
    }

    fn chain_of<'a>(
        &'a self,
        subject: &'a Certificate,
        offered: &'a [Certificate],
        now: DateTime<Utc>,
    ) -> Chain<'a> {
        let offered = offered.iter().take(MAX_CHAIN_LEN);
        let candidates = self.trusted.iter().chain(&self.issuers).chain(offered);
        let (mut certificates, mut first_unusable) = (vec![subject], None);
        while certificates.len() < MAX_CHAIN_LEN
            && let Some(top) = certificates[certificates.len() - 1].parsed()
            && check_issuer(&top, &top, 0).is_none()
        {
            let authorities_below = certificates.len() - 1;
            let issuers = (candidates.clone())
                .filter(|candidate| !certificates.contains(candidate))
                .filter_map(|one| {
                    Some((one, check_issuer(&one.parsed()?, &top, authorities_below)?))
                });
            // An authority that was renewed with the same key may be here twice.
            let best = issuers.min_by_key(|(one, usable)| (usable.is_err(), !one.is_valid_at(now)));
            let Some((issuer, usable)) = best else {
                break;
            };
            if let Err(reason) = usable {
                first_unusable.get_or_insert((certificates.len(), reason));
            }
            certificates.push(issuer);
        }
        Chain {
            certificates,
            first_unusable,
        }
    }

    /// A list is obeyed past its next update, and by its issuer's name alone if the issuer is not
    /// at hand: in doubt, a revocation stands.
    fn is_revoked(&self, subject: &Certificate, issuer: Option<&Certificate>) -> bool {
        let Some(subject) = subject.parsed() else {
            return true;
        };
        let issuer = issuer.and_then(Certificate::parsed);
        let lists = self
            .revocation_lists
            .iter()
            .filter_map(|der| CertificateRevocationList::from_der(der).ok());
        lists.map(|(_, list)| list).any(|list| {
            list.issuer().to_string() == subject.issuer().to_string()
                && list
                    .iter_revoked_certificates()
                    .any(|entry| *entry.serial() == subject.serial)
                && issuer.as_ref().is_none_or(|issuer| {
                    let (algorithm, signature) = (&list.signature_algorithm, &list.signature_value);
                    let signed = list.tbs_cert_list.as_ref();
                    verify(issuer.public_key(), algorithm, signature, signed)
                        != Err(SignatureError::Mismatch)
                })
        })
    }
}
