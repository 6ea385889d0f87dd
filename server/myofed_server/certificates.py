"""The federation's own certificate authority, and the server certificate that it signs."""

import ipaddress
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from myofed_shared.errors import MyofedError
from myofed_shared.files import write_atomic

SERVER_DAYS = 397
AUTHORITY_DAYS = 3650
_BACKDATED = timedelta(days=1)
_WARNING = timedelta(days=30)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_DNS_NAME = re.compile(r"(?!-)[\w-]{1,63}(\.(?!-)[\w-]{1,63})*", re.ASCII)
_PEM = serialization.Encoding.PEM


class Certificates:
    def __init__(self, folder: Path) -> None:
        self._authority_key = folder / "authority.key"
        self._authority = folder / "authority.pem"
        # Key and certificate share a file, so that renewal replaces both at once.
        self.server_file = folder / "server.pem"

    @property
    def authority_pem(self) -> str:
        return self._authority.read_text(encoding="ascii")

    @property
    def expires_at(self) -> datetime:
        return x509.load_pem_x509_certificate(self.server_file.read_bytes()).not_valid_after_utc

    def expiry_warning(self) -> str | None:
        if self.expires_at - datetime.now(UTC) > _WARNING:
            return None
        return (
            f"The certificate ends on {self.expires_at:%Y-%m-%d}, and devices then refuse this "
            "coordinator. Run `myofed coordinator renew`."
        )

    def create(self, host_names: Sequence[str]) -> None:
        key = ec.generate_private_key(ec.SECP256R1())
        write_atomic(self._authority_key, _private_pem(key), private=True)
        self.renew(host_names)

    def renew(self, host_names: Sequence[str], days: int = SERVER_DAYS) -> None:
        """Sign both certificates afresh. The authority keeps its key, so devices still trust it."""
        signer = serialization.load_pem_private_key(self._authority_key.read_bytes(), None)
        assert isinstance(signer, ec.EllipticCurvePrivateKey)
        authority = (
            _certificate("myofed authority", signer, signer, AUTHORITY_DAYS)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(_key_usage(signs_certificates=True), critical=True)
            .sign(signer, hashes.SHA256())
        )
        key = ec.generate_private_key(ec.SECP256R1())
        names = [_general_name(name) for name in dict.fromkeys([*host_names, *_LOOPBACK])]
        server = (
            _certificate("myofed coordinator", key, signer, days)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(_key_usage(signs_certificates=False), critical=True)
            .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
            .add_extension(x509.SubjectAlternativeName(names), critical=False)
            .sign(signer, hashes.SHA256())
        )
        write_atomic(self._authority, authority.public_bytes(_PEM))
        write_atomic(self.server_file, server.public_bytes(_PEM) + _private_pem(key), private=True)


def canonical_host(name: str) -> str:
    """A host name or IP address as certificates spell it."""
    try:
        address = ipaddress.ip_address(name.strip().strip("[]"))
    except ValueError:
        try:
            spelt = name.strip().rstrip(".").encode("idna").decode().lower()
        except UnicodeError:
            spelt = ""
        if _DNS_NAME.fullmatch(spelt):
            return spelt
    else:
        if not address.is_unspecified:
            return str(address)
    raise MyofedError(
        f"{name!r} is not a host name. Give the name or IP address that devices will call, "
        "without a port or https://."
    )


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _certificate(
    subject: str, key: ec.EllipticCurvePrivateKey, signer: ec.EllipticCurvePrivateKey, days: int
) -> x509.CertificateBuilder:
    def name(text: str) -> x509.Name:
        return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])

    now = datetime.now(UTC)
    signer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key())
    return (
        x509.CertificateBuilder()
        .subject_name(name(subject))
        .issuer_name(name("myofed authority"))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATED)
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(signer_id, critical=False)
    )


def _key_usage(signs_certificates: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not signs_certificates,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=signs_certificates,
        crl_sign=signs_certificates,
        encipher_only=False,
        decipher_only=False,
    )


def _private_pem(key: ec.EllipticCurvePrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
