"""Signatures in the form of ``ssh-keygen -Y sign``, which OpenSSH describes in PROTOCOL.sshsig."""

import hashlib
from base64 import b64decode, b64encode

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

from trialctl.core.errors import VerificationError
from trialctl.trust.ssh_wire import armour, kind_of, pack, unarmour, unpack

PrivateKey = ed25519.Ed25519PrivateKey | ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey

_LABEL, _MAGIC, _VERSION = "SSH SIGNATURE", b"SSHSIG", (1).to_bytes(4, "big")
_ECDSA = {
    "ecdsa-sha2-nistp256": hashes.SHA256(),
    "ecdsa-sha2-nistp384": hashes.SHA384(),
    "ecdsa-sha2-nistp521": hashes.SHA512(),
}
_RSA = {"rsa-sha2-512": hashes.SHA512(), "rsa-sha2-256": hashes.SHA256()}
KINDS = ("ssh-ed25519", "ssh-rsa", *_ECDSA)


def public_key_of(key: PrivateKey) -> bytes:
    line = key.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
    return b64decode(line.split()[1])


def sign(key: PrivateKey, message: bytes, namespace: str) -> str:
    public, signed = public_key_of(key), _signed(message, namespace, b"sha512")
    if isinstance(key, rsa.RSAPrivateKey):
        method = "rsa-sha2-512"
        raw = key.sign(signed, padding.PKCS1v15(), _RSA[method])
    elif isinstance(key, ec.EllipticCurvePrivateKey):
        method = kind_of(public)
        pair = utils.decode_dss_signature(key.sign(signed, ec.ECDSA(_ECDSA[method])))
        raw = pack(*(number.to_bytes(number.bit_length() // 8 + 1, "big") for number in pair))
    else:
        method, raw = kind_of(public), key.sign(signed)
    fields = pack(public, namespace.encode(), b"", b"sha512", pack(method.encode(), raw))
    return armour(_LABEL, _MAGIC + _VERSION + fields)


def signer_of(signature: str, message: bytes, namespace: str) -> bytes:
    """The public key that signed the message. Whose key that is, is another question."""
    try:
        data = unarmour(_LABEL, signature)
        (public, space, _, digest, inner), rest = unpack(data[10:], 5)
        (method, raw), more = unpack(inner, 2)
        if rest or more or data[:10] != _MAGIC + _VERSION or digest not in (b"sha256", b"sha512"):
            raise ValueError(signature)
        if space != namespace.encode():
            raise VerificationError(
                "its signature was made for {made_for!r}, and not for '{namespace}'",
                code="wrong_namespace",
                made_for=space.decode(),
                namespace=namespace,
            )
        if kind_of(public) not in KINDS:
            raise VerificationError(
                "its key is of the kind {kind!r}, which trialctl cannot check",
                code="unsupported_key",
                kind=kind_of(public),
            )
        _verify(public, method.decode(), raw, _signed(message, namespace, digest))
    except InvalidSignature:
        raise VerificationError(
            "its signature was made for another statement, or was changed", code="bad_signature"
        ) from None
    except (ValueError, LookupError, UnsupportedAlgorithm):
        raise VerificationError("its signature is not one in OpenSSH's form", code="malformed_signature") from None
    return public


def _signed(message: bytes, namespace: str, digest: bytes) -> bytes:
    return _MAGIC + pack(namespace.encode(), b"", digest, hashlib.new(digest.decode(), message).digest())


def _verify(public: bytes, method: str, raw: bytes, signed: bytes) -> None:
    key = serialization.load_ssh_public_key(kind_of(public).encode() + b" " + b64encode(public))
    if isinstance(key, rsa.RSAPublicKey):
        key.verify(raw, signed, padding.PKCS1v15(), _RSA[method])
    elif method != kind_of(public):
        raise ValueError(method)
    elif isinstance(key, ec.EllipticCurvePublicKey):
        pair = (int.from_bytes(number, "big") for number in unpack(raw, 2)[0])
        key.verify(utils.encode_dss_signature(*pair), signed, ec.ECDSA(_ECDSA[method]))
    elif isinstance(key, ed25519.Ed25519PublicKey):
        key.verify(raw, signed)
    else:
        raise ValueError(method)
