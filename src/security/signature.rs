//! Verifying the signature on a certificate or a revocation list.

use rsa::{BigUint, Pss, RsaPublicKey};
use sha2::digest::{Digest, DynDigest};
use sha2::{Sha256, Sha384, Sha512};
use x509_parser::der_parser::asn1_rs::BitString;
use x509_parser::error::X509Error;
use x509_parser::oid_registry::{
    OID_NIST_HASH_SHA256, OID_NIST_HASH_SHA384, OID_NIST_HASH_SHA512, OID_PKCS1_RSASSAPSS,
    OID_PKCS1_SHA1WITHRSA, OID_SHA1_WITH_RSA,
};
use x509_parser::prelude::{AlgorithmIdentifier, FromDer, SubjectPublicKeyInfo};
use x509_parser::public_key::RSAPublicKey;
use x509_parser::signature_algorithm::RsaSsaPssParams;
use x509_parser::verify::verify_signature;

const RSA_BITS: std::ops::RangeInclusive<usize> = 2_048..=8_192;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SignatureError {
    /// It was not made with this key.
    Mismatch,
    /// It matches, but could have been forged.
    Sha1,
    /// Whether it matches is not known.
    Unsupported,
}

pub(super) fn verify(
    key: &SubjectPublicKeyInfo,
    algorithm: &AlgorithmIdentifier,
    signature: &BitString,
    signed: &[u8],
) -> Result<(), SignatureError> {
    let rsa_key = RSAPublicKey::from_der(&key.subject_public_key.data).ok();
    if let Some((_, rsa_key)) = rsa_key {
        let modulus = BigUint::from_bytes_be(rsa_key.modulus);
        if !RSA_BITS.contains(&modulus.bits()) {
            return Err(SignatureError::Unsupported);
        }
        if algorithm.algorithm == OID_PKCS1_RSASSAPSS {
            let exponent = BigUint::from_bytes_be(rsa_key.exponent);
            let key = RsaPublicKey::new_with_max_size(modulus, exponent, *RSA_BITS.end());
            let key = key.map_err(|_| SignatureError::Unsupported)?;
            return verify_pss(&key, algorithm, &signature.data, signed);
        }
    }
    match verify_signature(key, algorithm, signature, signed) {
        Ok(()) if [OID_PKCS1_SHA1WITHRSA, OID_SHA1_WITH_RSA].contains(&algorithm.algorithm) => {
            Err(SignatureError::Sha1)
        }
        Ok(()) => Ok(()),
        Err(X509Error::SignatureVerificationError) => Err(SignatureError::Mismatch),
        Err(_) => Err(SignatureError::Unsupported),
    }
}

/// The parser's own routine takes only a salt as long as the digest. OpenSSL's default is longer.
fn verify_pss(
    key: &RsaPublicKey,
    algorithm: &AlgorithmIdentifier,
    signature: &[u8],
    signed: &[u8],
) -> Result<(), SignatureError> {
    fn scheme<D: Digest + DynDigest + Send + Sync + 'static>(
        salt_len: usize,
        signed: &[u8],
    ) -> (Pss, Vec<u8>) {
        (
            Pss::new_with_salt::<D>(salt_len),
            D::digest(signed).to_vec(),
        )
    }

    let parameters = algorithm.parameters.as_ref();
    let parameters = parameters
        .and_then(|any| RsaSsaPssParams::try_from(any).ok())
        .ok_or(SignatureError::Unsupported)?;
    let hash = parameters.hash_algorithm_oid();
    let masks_with_same_hash =
        (parameters.mask_gen_algorithm()).is_ok_and(|mask| mask.hash == *hash);
    let salt_len = (parameters.salt_length() as usize).min(signature.len());
    let (scheme, digest) = match hash {
        _ if !masks_with_same_hash => return Err(SignatureError::Unsupported),
        _ if *hash == OID_NIST_HASH_SHA256 => scheme::<Sha256>(salt_len, signed),
        _ if *hash == OID_NIST_HASH_SHA384 => scheme::<Sha384>(salt_len, signed),
        _ if *hash == OID_NIST_HASH_SHA512 => scheme::<Sha512>(salt_len, signed),
        _ => return Err(SignatureError::Unsupported),
    };
    (key.verify(scheme, &digest, signature)).map_err(|_| SignatureError::Mismatch)
}
