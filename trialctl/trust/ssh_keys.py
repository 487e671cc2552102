"""A private key, from the file that ssh-keygen wrote."""

import os
import re
from collections.abc import Callable

from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.trust.ssh_signatures import KINDS, PrivateKey, public_key_of
from trialctl.trust.ssh_wire import kind_of, unarmour, unpack
from trialctl.trust.texts import as_text, read_small
from trialctl.trust.time_stamps import SHORTEST_RSA

Passphrase = str | Callable[[], str] | None

_OPENSSH, _MAGIC = "OPENSSH PRIVATE KEY", b"openssh-key-v1\0"
_USE = "Use an Ed25519, ECDSA or RSA key: 'ssh-keygen -t ed25519' makes one."


def load_key(path: str | os.PathLike[str], passphrase: Passphrase = None) -> PrivateKey:
    """A ``passphrase`` that is a function is called only if the key needs one."""
    name, text = quoted(os.fspath(path)), as_text(read_small(path, "a key"))
    try:
        locked = _is_locked(name, text)
    except ValueError:
        raise InputError("The key {key} is damaged or cut short.", code="damaged_key", key=name) from None
    secret = (passphrase() if callable(passphrase) else passphrase) if locked else None
    if locked and not secret:
        raise InputError("The key {key} needs its passphrase, and none was given.", code="passphrase_needed", key=name)
    load = serialization.load_ssh_private_key if _OPENSSH in text else serialization.load_pem_private_key
    try:
        key = load(text.encode(), secret.encode(errors="surrogateescape") if secret else None)
    except UnsupportedAlgorithm as error:
        raise InputError(
            "The key {key} is stored in a way that trialctl cannot read ({cause}). 'ssh-keygen -p -f FILE' stores it "
            "again in the usual way.",
            code="unsupported_key",
            key=name,
            cause=str(error),
        ) from None
    except (ValueError, InvalidTag):
        if locked:
            raise InputError("The passphrase for {key} is wrong.", code="wrong_passphrase", key=name) from None
        raise InputError("The key {key} is damaged or cut short.", code="damaged_key", key=name) from None
    if not isinstance(key, ed25519.Ed25519PrivateKey | ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey):
        raise InputError(
            "{key} is a key of the kind {kind}. {advice}",
            code="unsupported_key",
            key=name,
            kind=type(key).__name__.removesuffix("PrivateKey"),
            advice=_USE,
        )
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size < SHORTEST_RSA:
        raise InputError(
            "{key} is an RSA key of {bits} bits, which is too weak to rely on. {advice}",
            code="weak_key",
            key=name,
            bits=key.key_size,
            advice=_USE,
        )
    try:
        public_key_of(key)
    except ValueError:
        raise InputError(
            "{key} is a key on a curve that OpenSSH does not use. {advice}",
            code="unsupported_key",
            key=name,
            advice=_USE,
        ) from None
    return key


def _is_locked(name: str, text: str) -> bool:
    """Refuses what can be told without the passphrase, so that none is typed in vain."""
    if f"BEGIN {_OPENSSH}" in text:
        (cipher, _, _), rest = unpack(unarmour(_OPENSSH, text).removeprefix(_MAGIC), 3)
        if (kind := kind_of(unpack(rest[4:], 1)[0][0])) not in KINDS:
            held = ", held by a security key," if kind.startswith("sk-") else ""
            raise InputError(
                "{key} is a key of the kind {kind!r}{held} which trialctl cannot use. {advice}",
                code="unsupported_key",
                key=name,
                kind=kind,
                held=held,
                advice=_USE,
            )
        return cipher != b"none"
    if re.search("BEGIN [A-Z ]*PRIVATE KEY", text):
        return "ENCRYPTED" in text
    if text.startswith("PuTTY-User-Key-File"):
        raise InputError(
            "{key} is a PuTTY key. In PuTTYgen, choose Conversions, Export OpenSSH key.", code="putty_key", key=name
        )
    if re.match(r"\s*(ssh-|ecdsa-|sk-)|.*BEGIN (SSH2 )?PUBLIC KEY", text):
        raise InputError(
            "{key} is a public key. Signing needs the private one: the same name without '.pub'.",
            code="public_key_given",
            key=name,
        )
    raise InputError("{key} is not an OpenSSH private key. {advice}", code="not_a_private_key", key=name, advice=_USE)
