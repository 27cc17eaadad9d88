//! An X.509 certificate, and the forms in which files and peers hold one.

use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use chrono::{DateTime, Utc};
use sha1::{Digest, Sha1};
use sha2::Sha256;
use x509_parser::prelude::{ASN1Time, FromDer, GeneralName, Pem, X509Certificate};

use super::authority::check_authority;
use crate::disk::{describe_with_fix, read_at_most};

const MAX_NAME_CHARS: usize = 64;
/// Room for a long revocation list.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// A cheap handle. Two are equal if their bytes are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Certificate(Arc<CertificateFields>);

#[derive(Debug, PartialEq, Eq)]
struct CertificateFields {
    der: Vec<u8>,
    name: String,
    uris: Vec<String>,
    hosts: Vec<String>,
    is_authority: bool,
    not_before: DateTime<Utc>,
    not_after: DateTime<Utc>,
}

impl Certificate {
    /// The certificates at the start of `der`. A chain is one after the other, its subject's first.
    pub(crate) fn chain_from(mut der: &[u8]) -> Vec<Self> {
        let mut chain = Vec::new();
        while let Ok((rest, parsed)) = X509Certificate::from_der(der) {
            chain.push(Self(Arc::new(CertificateFields::of(&parsed))));
            der = rest;
        }
        chain
    }

    /// The certificates in a DER or PEM file: at least one.
    pub(crate) fn read_all(path: &Path) -> Result<Vec<Self>, String> {
        let all: Vec<_> = der_blocks(path)
            .map_err(|error| error.to_string())?
            .iter()
            .flat_map(|der| Self::chain_from(der))
            .collect();
        if all.is_empty() {
            return Err("holds no certificate; save it as DER or PEM".to_owned());
        }
        Ok(all)
    }

    pub(crate) fn der(&self) -> &[u8] {
        &self.0.der
    }

    /// The subject's common name.
    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn uris(&self) -> &[String] {
        &self.0.uris
    }

    /// Whether trusting it also trusts the certificates that it issues.
    pub(crate) fn is_authority(&self) -> bool {
        self.0.is_authority
    }

    pub(crate) fn names_host(&self, host: &str) -> bool {
        self.0
            .hosts
            .iter()
            .any(|own| own.eq_ignore_ascii_case(host))
    }

    pub(crate) fn not_before(&self) -> DateTime<Utc> {
        self.0.not_before
    }

    pub(crate) fn not_after(&self) -> DateTime<Utc> {
        self.0.not_after
    }

    pub(super) fn is_valid_at(&self, time: DateTime<Utc>) -> bool {
        (self.0.not_before..=self.0.not_after).contains(&time)
    }

    /// SHA-1, which is what clients show. It labels a certificate; no trust rests on it.
    pub(crate) fn thumbprint(&self) -> String {
        format!("{:x}", Sha1::digest(self.der()))
    }

    /// SHA-256.
    pub(crate) fn fingerprint(&self) -> String {
        format!("{:x}", Sha256::digest(self.der()))
    }

    pub(super) fn parsed(&self) -> Option<X509Certificate<'_>> {
        X509Certificate::from_der(self.der())
            .ok()
            .map(|(_, parsed)| parsed)
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({})", self.name(), self.thumbprint())
    }
}

impl CertificateFields {
    fn of(parsed: &X509Certificate) -> Self {
        let common_name = parsed
            .subject()
            .iter_common_name()
            .find_map(|name| name.as_str().ok());
        let date =
            |time: ASN1Time| DateTime::from_timestamp(time.timestamp(), 0).unwrap_or_default();
        let (mut uris, mut hosts) = (Vec::new(), Vec::new());
        let alternatives = parsed.subject_alternative_name().ok().flatten();
        for name in alternatives
            .iter()
            .flat_map(|names| &names.value.general_names)
        {
            match *name {
                GeneralName::URI(uri) => uris.push(uri.to_owned()),
                GeneralName::DNSName(host) => hosts.push(host.to_owned()),
                GeneralName::IPAddress(bytes) => {
                    let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
                    let address = v4.or(<[u8; 16]>::try_from(bytes).map(IpAddr::from));
                    hosts.extend(address.map(|address| address.to_string()));
                }
                _ => {}
            }
        }
        Self {
            der: parsed.as_raw().to_vec(),
            name: common_name
                .unwrap_or_default()
                .chars()
                .take(MAX_NAME_CHARS)
                .collect(),
            uris,
            hosts,
            is_authority: check_authority(parsed, 0).is_ok(),
            not_before: date(parsed.validity().not_before),
            not_after: date(parsed.validity().not_after),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum CertificateFileError {
    /// May pass with no change to the file.
    #[error("cannot be read: {}", describe_with_fix(.0, "check its name and permissions"))]
    Unreadable(#[from] io::Error),
    #[error("is larger than {} MiB; split it", MAX_FILE_BYTES >> 20)]
    TooLarge,
    #[error("holds no certificate and no revocation list; save it as DER or PEM, or remove it")]
    NoCertificate,
}

/// The blocks of a PEM file, or else the whole file as one.
pub(super) fn der_blocks(path: &Path) -> Result<Vec<Vec<u8>>, CertificateFileError> {
    let content = read_at_most(path, MAX_FILE_BYTES)?.ok_or(CertificateFileError::TooLarge)?;
    let Ok(text) = std::str::from_utf8(&content) else {
        return Ok(vec![content]);
    };
    let blocks = Pem::iter_from_buffer(text.trim_start_matches('\u{FEFF}').as_bytes());
    Ok(blocks
        .map_while(Result::ok)
        .map(|block| block.contents)
        .collect())
}
