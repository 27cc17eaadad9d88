//! Whether a certificate is to be trusted: by itself or through its issuers, and not revoked.

use std::path::Path;
use std::sync::Arc;

use chrono::{DateTime, Utc};
use x509_parser::oid_registry::{OID_PKCS1_SHA1WITHRSA, OID_SHA1_WITH_RSA};
use x509_parser::prelude::{CertificateRevocationList, FromDer, ParsedExtension, X509Certificate};

use super::Certificate;
use super::certificate::{FileFault, der_blocks};

const MAX_CHAIN_LEN: usize = 8;

#[derive(Clone, Default, PartialEq)]
pub(super) struct TrustList {
    trusted: Vec<Certificate>,
    /// They complete a chain, but do not make it trusted.
    issuers: Vec<Certificate>,
    revocation_lists: Vec<Arc<Vec<u8>>>,
}

/// Each names the certificate at fault, which may be an issuer's.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Distrust {
    #[error(
        "the certificate {0} is not trusted; if it is your client's, run `tagwright cert \
         trust {thumbprint}`",
        thumbprint = .0.thumbprint()
    )]
    Unknown(Certificate),
    #[error(
        "the certificate {0} is valid only from {from} to {to}; renew it, or correct this \
         machine's clock",
        from = .0.not_before(), to = .0.not_after()
    )]
    OutOfDate(Certificate),
    #[error("the certificate {0} is revoked; have a new one issued")]
    Revoked(Certificate),
}

impl TrustList {
    /// The certificates and revocation lists of one file.
    pub(super) fn read(path: &Path, is_trusted: bool) -> Result<Self, FileFault> {
        let mut list = Self::default();
        let shelf = if is_trusted {
            &mut list.trusted
        } else {
            &mut list.issuers
        };
        for der in der_blocks(path)? {
            shelf.extend(Certificate::chain_from(&der));
            if CertificateRevocationList::from_der(&der).is_ok() {
                list.revocation_lists.push(Arc::new(der));
            }
        }
        if list == Self::default() {
            return Err(FileFault::Useless);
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
    pub(super) fn judge(
        &self,
        subject: &Certificate,
        offered: &[Certificate],
        now: DateTime<Utc>,
    ) -> Result<(), Distrust> {
        let chain = self.chain_of(subject, offered, now);
        if !chain.iter().any(|link| self.trusted.contains(link)) {
            return Err(Distrust::Unknown(subject.clone()));
        }
        self.check_standing(&chain, now)
    }

    /// For a certificate that is trusted on other grounds: only its dates and revocation.
    pub(super) fn judge_standing(
        &self,
        subject: &Certificate,
        now: DateTime<Utc>,
    ) -> Result<(), Distrust> {
        self.check_standing(&self.chain_of(subject, &[], now), now)
    }

    fn check_standing(&self, chain: &[&Certificate], now: DateTime<Utc>) -> Result<(), Distrust> {
        for (depth, &link) in chain.iter().enumerate() {
            if !link.is_valid_at(now) {
                return Err(Distrust::OutOfDate(link.clone()));
            }
            if self.is_revoked(link, chain.get(depth + 1).copied()) {
                return Err(Distrust::Revoked(link.clone()));
            }
        }
        Ok(())
    }

    /// The subject, then each issuer whose signature holds, as far as they are known.
    fn chain_of<'a>(
        &'a self,
        subject: &'a Certificate,
        offered: &'a [Certificate],
        now: DateTime<Utc>,
    ) -> Vec<&'a Certificate> {
        let offered = offered.iter().take(MAX_CHAIN_LEN);
        let candidates = self.trusted.iter().chain(&self.issuers).chain(offered);
        let mut chain = vec![subject];
        while chain.len() < MAX_CHAIN_LEN
            && let Some(top) = chain[chain.len() - 1].parsed()
            && !has_signed(&top, &top)
        {
            let has_issued = |candidate: &&Certificate| {
                let issuer = candidate.parsed().filter(|_| !chain.contains(candidate));
                issuer.is_some_and(|issuer| {
                    may_issue(&issuer, chain.len() - 1) && has_signed(&issuer, &top)
                })
            };
            // An authority that was renewed with the same key may be here twice.
            match candidates
                .clone()
                .filter(has_issued)
                .min_by_key(|issuer| !issuer.is_valid_at(now))
            {
                Some(issuer) => chain.push(issuer),
                None => break,
            }
        }
        chain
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
                    let verdict = list.verify_signature(issuer.public_key());
                    verdict != Err(x509_parser::error::X509Error::SignatureVerificationError)
                })
        })
    }
}

/// An authority with limits that are not understood here, such as name constraints, may not.
fn may_issue(issuer: &X509Certificate, authorities_below: usize) -> bool {
    let allows = |extension: &x509_parser::prelude::X509Extension| match extension
        .parsed_extension()
    {
        ParsedExtension::BasicConstraints(basic) => basic
            .path_len_constraint
            .is_none_or(|most| authorities_below <= most as usize),
        ParsedExtension::KeyUsage(usage) => usage.key_cert_sign(),
        ParsedExtension::NameConstraints(_) => false,
        ParsedExtension::ExtendedKeyUsage(_) | ParsedExtension::SubjectAlternativeName(_) => true,
        _ => !extension.critical,
    };
    issuer.is_ca() && issuer.extensions().iter().all(allows)
}

/// SHA-1 signatures can be forged, so they do not count.
fn has_signed(issuer: &X509Certificate, subject: &X509Certificate) -> bool {
    issuer.subject().as_raw() == subject.issuer().as_raw()
        && ![OID_PKCS1_SHA1WITHRSA, OID_SHA1_WITH_RSA]
            .contains(&subject.signature_algorithm.algorithm)
        && subject.verify_signature(Some(issuer.public_key())).is_ok()
}
