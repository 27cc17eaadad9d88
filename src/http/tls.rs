//! The certificate for HTTPS: the user's own, or one that is made on the first start.
//!
//! It is not the OPC UA certificate, so that no key serves two protocols.

use std::error::Error;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use chrono::{Datelike, Utc};
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};

use crate::disk::{FileAccess, describe_with_fix, write_atomically};
use crate::project::HttpListener;

const MADE_CERTIFICATE: &str = "pki/https/certificate.pem";
const MADE_KEY: &str = "pki/private/https.pem";
const LIFETIME_YEARS: i32 = 10;

pub(super) fn acceptor(
    settings: &HttpListener,
    hostnames: &[String],
    home: &Path,
) -> Result<TlsAcceptor, String> {
    let made = (MADE_CERTIFICATE.into(), MADE_KEY.into());
    let (certificate, key) = settings.identity.clone().unwrap_or(made);
    // An error here, such as a denied folder, is reported by the attempt to read.
    if settings.identity.is_none() && !home.join(&certificate).try_exists().unwrap_or(true) {
        make(hostnames, home).map_err(|error| {
            format!("{MADE_CERTIFICATE} cannot be made: {error}; check that pki/ can be written")
        })?;
        tracing::info!(target: "security", "made a certificate for HTTPS in {MADE_CERTIFICATE}");
    }
    let fix = match settings.identity {
        Some(_) => "give a certificate and its key as PEM, without a password".to_owned(),
        None => format!("delete {MADE_CERTIFICATE} to have a new one made"),
    };
    let unusable = |file: &Path, error: &dyn Error| {
        format!(
            "{} cannot be used for HTTPS: {error}; {fix}",
            file.display()
        )
    };
    let unreadable = |file: &Path, error| match error {
        pem::Error::Io(error) if error.kind() != ErrorKind::NotFound => {
            let problem = describe_with_fix(&error, "check its permissions");
            format!("{} cannot be read for HTTPS: {problem}", file.display())
        }
        error => unusable(file, &error),
    };
    let chain = CertificateDer::pem_file_iter(home.join(&certificate)).and_then(Iterator::collect);
    let chain = chain.map_err(|error| unreadable(&certificate, error))?;
    let secret =
        PrivateKeyDer::from_pem_file(home.join(&key)).map_err(|error| unreadable(&key, error))?;
    let config = ServerConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .and_then(|config| config.with_no_client_auth().with_single_cert(chain, secret));
    let config = config.map_err(|error| unusable(&certificate, &error))?;
    Ok(Arc::new(config).into())
}

/// The certificate that the listener shows.
pub(crate) fn own_certificate(
    settings: &HttpListener,
    home: &Path,
) -> Result<CertificateDer<'static>, String> {
    let file = settings
        .identity
        .as_ref()
        .map_or(Path::new(MADE_CERTIFICATE), |(certificate, _)| certificate);
    CertificateDer::from_pem_file(home.join(file)).map_err(|error| {
        format!(
            "{} cannot be read: {error}; start the server first",
            file.display()
        )
    })
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but keeps the build small"
)]
pub(crate) fn crypto_provider() -> Arc<crypto::CryptoProvider> {
    Arc::new(crypto::ring::default_provider())
}

fn make(hostnames: &[String], home: &Path) -> Result<(), Box<dyn Error>> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let mut names: Vec<_> = interfaces
        .iter()
        .map(|interface| interface.ip().to_string())
        .collect();
    names.extend(["localhost", "127.0.0.1", "::1"].map(str::to_owned));
    names.extend_from_slice(hostnames);
    names.sort();
    names.dedup();
    let mut request = CertificateParams::new(names)?;
    request
        .distinguished_name
        .push(DnType::CommonName, "Tagwright HTTPS");
    request.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    request.use_authority_key_identifier_extension = true;
    request.not_before = rcgen::date_time_ymd(Utc::now().year() - 1, 1, 1);
    request.not_after = rcgen::date_time_ymd(Utc::now().year() + LIFETIME_YEARS, 12, 31);
    let key = KeyPair::generate()?;
    let certificate = request.self_signed(&key)?.pem();
    // The key first: a crash between the two leaves no certificate, and the next start begins again.
    write_atomically(
        &home.join(MADE_KEY),
        key.serialize_pem().as_bytes(),
        FileAccess::Private,
    )?;
    Ok(write_atomically(
        &home.join(MADE_CERTIFICATE),
        certificate.as_bytes(),
        FileAccess::Public,
    )?)
}
