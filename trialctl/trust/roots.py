"""The certificates that a reviewer trusts, and whether an authority stands under them.

pyhanko-certvalidator builds and checks the paths, as RFC 5280 says. Nothing is fetched, and revocation is not checked.
"""

import asyncio
import os
import re
from base64 import b64decode
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from asn1crypto.x509 import Certificate, Name
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.authority import CertTrustAnchor, derive_quals_from_cert
from pyhanko_certvalidator.errors import PathBuildingError, ValidationError
from pyhanko_certvalidator.path import ValidationPath
from pyhanko_certvalidator.policy_decl import DEFAULT_WEAK_HASH_ALGOS
from pyhanko_certvalidator.registry import CertificateRegistry
from pyhanko_certvalidator.validate import SUPPORTED_EXTENSIONS, async_validate_path

from trialctl.core.errors import InputError
from trialctl.core.text import quoted, visible
from trialctl.trust.texts import as_text, read_small
from trialctl.trust.time_stamps import MALFORMED, TimeStamp

_PEM = re.compile(r"-----BEGIN (?:X509 )?CERTIFICATE-----([^-]*)-----END")
_FOR_STAMPS = {"time_stamping", "any_extended_key_usage"}
# Certificates that all name each other make a factorial number of paths.
_LONGEST_CHAIN = 7


class Roots:
    """Every certificate in the file is trusted, whether it is a root or an intermediate."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        data = read_small(path, "a list of certificates")
        self._roots = _readable([data] if data.startswith(b"\x30\x82") else _PEM.findall(as_text(data)))
        if not self._roots:
            raise InputError(
                "{path!r} is not a file of certificates. Get the authority's root in PEM form.",
                code="bad_certificate_file",
                path=os.fspath(path),
            )

    def objection(self, stamp: TimeStamp) -> str | None:
        """Why the authority is not trusted; None if it is. Certificates count as they stood at the stamp's time."""
        chain = _chain(stamp)
        if not 0 < len(chain) <= _LONGEST_CHAIN:
            return uncheckable(stamp)
        # In a thread, since the caller's may have an event loop already, as a notebook's does.
        with ThreadPoolExecutor(1) as thread:
            faults = thread.submit(asyncio.run, self._faults(chain, stamp.time)).result()
        if faults:
            return None if None in faults else faults[0]
        if any(each.issuer == root.subject for each in chain for root in self._roots):
            return _does_not_hold("that root has another key, may not issue, or was not valid at the stamp's time")
        top = chain[-1]
        said = f"its certificates lead to {_named(top.issuer)}, which is not among the roots given"
        if top.self_issued:
            return said
        return f"{said}. If that is an intermediate, add the authority's intermediate certificates to the file of roots"

    async def _faults(self, chain: list[Certificate], time: datetime) -> list[str | None]:
        """What is wrong with each path to a root, or None where nothing is."""
        anchors = [_anchor(root) for root in self._roots if root.not_valid_before <= time <= root.not_valid_after]
        context = ValidationContext(
            trust_roots=anchors, other_certs=chain, moment=time, allow_fetching=False, revocation_mode="none"
        )
        try:
            paths = await context.path_builder.async_build_paths(chain[0])
        except PathBuildingError:
            return []
        return [await _fault(context, path) for path in paths]


def uncheckable(stamp: TimeStamp) -> str | None:
    """What in a stamp's certificates trialctl cannot check. This can be told without knowing the roots."""
    chain = _chain(stamp)
    if not chain:
        return "trialctl cannot check its certificate, which is in a form that it does not know"
    if len(chain) > _LONGEST_CHAIN:
        return f"trialctl cannot check a chain of more than {_LONGEST_CHAIN} certificates"
    return _unsupported(each for each in chain if not each.self_issued)


async def _fault(context: ValidationContext, path: ValidationPath) -> str | None:
    try:
        if unsupported := _unsupported(path.iter_certs(include_root=False)):
            return unsupported
        await async_validate_path(context, path)
        # RFC 5280 leaves these two to the application.
        for issuer in [*path.iter_certs(include_root=True)][:-1]:
            if issuer.key_usage_value is not None and "key_cert_sign" not in issuer.key_usage_value.native:
                return _does_not_hold(f"{_named(issuer.subject)} may not sign certificates")
            if (uses := issuer.extended_key_usage_value) is not None and _FOR_STAMPS.isdisjoint(uses.native):
                return _does_not_hold(f"{_named(issuer.subject)} is not an issuer for time stamps")
    except ValidationError as error:
        return _does_not_hold(visible(str(error).removeprefix("The path could not be validated because ").rstrip(".")))
    except MALFORMED:
        return "trialctl cannot check its certificates, of which one is in a form that it does not know"
    return None


def _unsupported(certificates: Iterable[Certificate]) -> str | None:
    for each in certificates:
        said = f"trialctl cannot check the certificate of {_named(each.subject)}"
        if unknown := each.critical_extensions - SUPPORTED_EXTENSIONS:
            return f"{said}, which has the critical extension {min(unknown)}"
        try:
            method = each.hash_algo
        except MALFORMED:
            return f"{said}, which is signed with the algorithm {each['signature_algorithm']['algorithm'].dotted}"
        if method in DEFAULT_WEAK_HASH_ALGOS:
            return f"{said}, which is signed with {method}, too weak to rely on"
    return None


def _does_not_hold(cause: str) -> str:
    return f"its certificates name a root given, but do not hold under it ({cause})"


def _readable(encoded: Iterable[bytes | str]) -> list[Certificate]:
    """From DER or its base64. One that the library cannot read is left out, so that it spoils nothing for the rest."""
    found = []
    for each in encoded:
        with suppress(*MALFORMED):
            certificate = Certificate.load(b64decode(each) if isinstance(each, str) else each)
            # Parsing is lazy. These reach all that building a path reads.
            CertificateRegistry.build([certificate])
            _anchor(certificate)
            _ = certificate.issuer.hashable, certificate.authority_issuer_serial, certificate.authority_key_identifier
            found.append(certificate)
    return found


def _anchor(root: Certificate) -> CertTrustAnchor:
    """A root's limits on names and on a path's length hold. As with OpenSSL, no certificate policy is demanded."""
    limits = derive_quals_from_cert(root)
    if own := limits.standard_parameters:
        any_policy = replace(own, user_initial_policy_set=frozenset({"any_policy"}), initial_explicit_policy=False)
        limits = replace(limits, standard_parameters=any_policy)
    return CertTrustAnchor(root, limits)


def _chain(stamp: TimeStamp) -> list[Certificate]:
    """The authority's certificate, and then those sent with it that stand above it by name."""
    chain, rest = _readable([stamp.certificate.public_bytes(Encoding.DER)]), _readable(dict.fromkeys(stamp.sent))
    for below in chain:
        if len(chain) <= _LONGEST_CHAIN:
            known = {each.sha256 for each in chain}
            chain.extend(each for each in rest if each.subject == below.issuer and each.sha256 not in known)
    return chain


def _named(name: Name) -> str:
    return quoted(str(name.native.get("common_name") or name.human_friendly))
