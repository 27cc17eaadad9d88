"""Certificates, keys and users for tests of security. No key outlives its test."""

import datetime
from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

POLICIES = ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
PASSWORD = "correct hörse"


@dataclass
class Credentials:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str

    @property
    def der(self):
        return self.certificate.public_bytes(serialization.Encoding.DER)

    @property
    def pem(self):
        return self.certificate.public_bytes(serialization.Encoding.PEM)

    @property
    def key_pem(self):
        return self.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )

    @property
    def thumbprint(self):
        return self.certificate.fingerprint(hashes.SHA1()).hex()

    def revoke(self, *subjects, **signing):
        """This authority's revocation list, as DER."""
        builder = x509.CertificateRevocationListBuilder().issuer_name(self.certificate.subject)
        builder = builder.last_update(_in_days(-1)).next_update(_in_days(30))
        for subject in subjects:
            entry = x509.RevokedCertificateBuilder(subject.certificate.serial_number, _in_days(-1))
            builder = builder.add_revoked_certificate(entry.build())
        signed = builder.sign(self.key, hashes.SHA256(), **signing)
        return signed.public_bytes(serialization.Encoding.DER)


def issue(
    name,
    issuer=None,
    *,
    authority=False,
    has_uri=False,
    days=(-1, 365),
    bits=2048,
    key=None,
    critical=None,
    **signing,
):
    """A certificate that is valid between two numbers of days from now; self-signed by default.

    `critical` is a further extension. `signing` may hold `rsa_padding`.
    """
    key = key or rsa.generate_private_key(65537, bits)
    uri = f"urn:test:{name}"
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=authority or not issuer,
        crl_sign=authority,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    names = [x509.DNSName("localhost")]
    if has_uri or not authority:
        names.insert(0, x509.UniformResourceIdentifier(uri))
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_in_days(days[0]))
        .not_valid_after(_in_days(days[1]))
        .add_extension(x509.BasicConstraints(authority, None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )
    if critical:
        builder = builder.add_extension(critical, critical=True)
    certificate = builder.sign(issuer.key if issuer else key, hashes.SHA256(), **signing)
    return Credentials(certificate, key, uri)


def add_user(home, name, role):
    home.user(name, role, PASSWORD)


def _in_days(days):
    return datetime.datetime.now(datetime.UTC) + datetime.timedelta(days)
