//! The server's own certificate and key: found in `pki/`, or made on the first start.

use std::error::Error;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use chrono::{TimeDelta, Utc};
use opcua::crypto::{KeySize, PrivateKey, SecurityPolicy, X509, X509Data};
use tracing::{info, warn};
use x509_cert::der::asn1::{BitString, UtcTime};
use x509_cert::der::{Decode, Encode};

use crate::disk::{FileAccess, describe_with_fix, files_under, write_atomically};
use crate::project::OpcUaSettings;
use crate::security::{Certificate, Pki, PkiFolder};

pub(super) const PRODUCT_NAME: &str = "Tagwright";
pub(super) const PRODUCT_URI: &str = "urn:tagwright";

const MADE_CERTIFICATE: &str = "tagwright.der";
const MADE_KEY: &str = "tagwright.pem";
const KEY_BITS: u32 = 2_048;
const LIFETIME_DAYS: u32 = 3_650;
/// A client whose clock is slow, or set to the wrong zone, would refuse a new certificate.
const BACKDATED_BY: Duration = Duration::from_secs(2 * 24 * 3_600);
const EXPIRY_NOTICE: TimeDelta = TimeDelta::days(60);

#[cfg_attr(any(test, fuzzing), derive(Clone))]
pub(super) struct ApplicationInstance {
    /// Taken from the certificate, so that the two agree even after the machine is renamed.
    pub uri: String,
    pub certificate: Certificate,
    pub x509: X509,
    pub key: PrivateKey,
    /// The certificate's file, as messages name it.
    file: String,
}

impl ApplicationInstance {
    /// Blocks for up to a few seconds if a key must be made.
    pub(super) fn find_or_make(pki: &Pki, settings: &OpcUaSettings) -> Result<Self, String> {
        if let Some(found) = Self::find(pki)? {
            return Ok(found);
        }
        make(pki, settings).map_err(|problem| {
            format!(
                "pki: the server's certificate cannot be made: {problem}; check that \
                 the folder can be written"
            )
        })?;
        let made = Self::find(pki)?.ok_or("pki/own: the new certificate is gone; start again")?;
        let Self {
            certificate, file, ..
        } = &made;
        info!(target: "security", "made the server's certificate {certificate} in {file}");
        Ok(made)
    }

    /// `None` if `pki/own` is empty. A user's certificate wins over the one that was made here.
    pub(super) fn find(pki: &Pki) -> Result<Option<Self>, String> {
        let listing = files_under(&pki.path_of(PkiFolder::Own));
        let files = listing.files;
        // Taken for empty, the folder would get a new certificate, which no client trusts.
        if let Some((gap, error)) = listing.gaps.first().filter(|_| files.is_empty()) {
            let problem = describe_with_fix(error, "check its permissions");
            return Err(format!("{}: cannot be read: {problem}", pki.show(gap)));
        }
        let Some(path) = files
            .iter()
            .min_by_key(|path| path.ends_with(MADE_CERTIFICATE))
        else {
            return Ok(None);
        };
        let found =
            Self::read(pki, path).map_err(|problem| format!("{}: {problem}", pki.show(path)));
        found.map(Some)
    }

    fn read(pki: &Pki, path: &Path) -> Result<Self, String> {
        let certificate = Certificate::read_all(path)?.swap_remove(0);
        let uri = certificate.uris().first().cloned();
        let uri = uri.ok_or(
            "has no application URI; have it issued with a URI among its alternative names",
        )?;
        let has_valid_key = |x509: &X509| {
            x509.key_length()
                .is_ok_and(|bits| (2_048..=4_096).contains(&bits))
        };
        let x509 = X509::from_der(certificate.der()).ok().filter(has_valid_key);
        let x509 = x509.ok_or("must be for an RSA key of 2,048 to 4,096 bits; replace it")?;
        let read_key = |path: PathBuf| Some((PrivateKey::read_pem_file(&path).ok()?, path));
        let mut keys = files_under(&pki.path_of(PkiFolder::Private))
            .files
            .into_iter()
            .filter_map(read_key);
        let (key, key_path) = keys.find(|(key, _)| belong_together(&x509, key)).ok_or(
            "has no readable key in pki/private; put its key there as PEM without a password, \
             or delete the certificate to have a new one made",
        )?;
        if is_exposed(&key_path) {
            warn!(
                target: "security",
                "other users can read the server's key; run `chmod 600 {}`",
                pki.show(&key_path)
            );
        }
        Ok(Self {
            uri,
            certificate,
            x509,
            key,
            file: pki.show(path),
        })
    }

    /// A certificate is never replaced automatically, since every client would have to trust it anew.
    pub(super) fn warn_about_certificate(&self, settings: &OpcUaSettings) {
        let fix = format!(
            "replace {}, or delete it to have a new one made, and restart",
            self.file
        );
        let end = self.certificate.not_after();
        if end < Utc::now() + EXPIRY_NOTICE {
            warn!(
                target: "security",
                "the server's certificate expires on {end}, and clients refuse it from then \
                 on; {fix}"
            );
        }
        for host in configured_hosts(settings).filter(|host| !self.certificate.names_host(host)) {
            warn!(
                target: "security",
                "the server's certificate does not name {host}, so clients may refuse it; \
                 {fix}"
            );
        }
    }
}

pub(super) fn host_name() -> String {
    let name = opcua::crypto::hostname()
        .ok()
        .filter(|name| !name.is_empty() && name.is_ascii());
    name.unwrap_or_else(|| "localhost".to_owned())
}

fn make(pki: &Pki, settings: &OpcUaSettings) -> Result<(), Box<dyn Error>> {
    for folder in PkiFolder::ALL {
        std::fs::create_dir_all(pki.path_of(folder))?;
    }
    let key = PrivateKey::new(KEY_BITS).map_err(|error| error.to_string())?;
    let host = host_name();
    let mut hosts: Vec<String> = configured_hosts(settings).collect();
    hosts.extend([&host, "localhost", "127.0.0.1", "::1"].map(str::to_owned));
    // All of the machine's addresses, so that `listen` can be widened later.
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    hosts.extend(
        interfaces
            .iter()
            .map(|interface| interface.ip().to_string()),
    );
    hosts.sort();
    hosts.dedup();
    let label: String = host
        .chars()
        .filter(|c| c.is_ascii_alphanumeric() || "-._".contains(*c))
        .take(50)
        .collect();
    let uri = format!("urn:{label}:tagwright");
    let request = X509Data {
        key_size: KEY_BITS,
        common_name: format!("{PRODUCT_NAME}@{label}"),
        organization: PRODUCT_NAME.to_owned(),
        // The library gives every certificate the same serial number, so the subject must differ.
        organizational_unit: uuid::Uuid::new_v4().to_string(),
        country: String::new(),
        state: String::new(),
        alt_host_names: X509Data::alt_host_names(&uri, Some(hosts), false, false, false),
        certificate_duration_days: LIFETIME_DAYS,
    };
    let der = backdated(&X509::from_pkey(&key, &request)?.to_der()?, &key)?;
    let pem = key
        .to_der()
        .and_then(|key| Ok(key.to_pem("PRIVATE KEY", Default::default())?));
    let pem = pem.map_err(|error| error.to_string())?;
    // The key first: a crash between the two leaves no certificate, and the next start
    // begins again.
    write_atomically(
        &pki.path_of(PkiFolder::Private).join(MADE_KEY),
        pem.as_bytes(),
        FileAccess::Private,
    )?;
    Ok(write_atomically(
        &pki.path_of(PkiFolder::Own).join(MADE_CERTIFICATE),
        &der,
        FileAccess::Public,
    )?)
}

/// The library's certificates start now, and it has no way to ask for another time.
fn backdated(der: &[u8], key: &PrivateKey) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut certificate = x509_cert::Certificate::from_der(der)?;
    let signed = &mut certificate.tbs_certificate;
    // A machine that has lost the time may be too near 1970 to go back.
    let start = UtcTime::from_system_time(SystemTime::now() - BACKDATED_BY);
    signed.validity.not_before = start.map_or(signed.validity.not_before, Into::into);
    certificate.signature = BitString::from_bytes(&sign(key, &signed.to_der()?)?)?;
    Ok(certificate.to_der()?)
}

/// With PKCS #1 v1.5 and SHA-256, as the library signs a certificate.
fn sign(key: &PrivateKey, data: &[u8]) -> Result<Vec<u8>, opcua::types::Error> {
    let mut signature = vec![0; key.size()];
    SecurityPolicy::Basic256Sha256.asymmetric_sign(key, data, &mut signature)?;
    Ok(signature)
}

fn configured_hosts(settings: &OpcUaSettings) -> impl Iterator<Item = String> {
    let listen = Some(settings.listen.ip()).filter(|address| !address.is_unspecified());
    let canonical = |host: &String| {
        host.parse()
            .map_or(host.clone(), |address: IpAddr| address.to_string())
    };
    settings
        .hostnames
        .iter()
        .map(canonical)
        .chain(listen.map(|address| address.to_string()))
}

fn belong_together(certificate: &X509, key: &PrivateKey) -> bool {
    let (policy, probe) = (SecurityPolicy::Basic256Sha256, PRODUCT_NAME.as_bytes());
    let verified = sign(key, probe).and_then(|signature| {
        policy.asymmetric_verify_signature(&certificate.public_key()?, probe, &signature)
    });
    verified.is_ok()
}

#[cfg(unix)]
fn is_exposed(key: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    key.metadata()
        .is_ok_and(|metadata| metadata.mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_exposed(_key: &Path) -> bool {
    false
}
