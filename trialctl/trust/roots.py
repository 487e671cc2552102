"""The certificates that a reviewer trusts, and whether an authority stands under them."""

import os

from cryptography import x509
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID
from cryptography.x509.verification import Criticality, ExtensionPolicy

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.trust.texts import as_text, read_small
from trialctl.trust.time_stamps import TimeStamp, name_of

_FOR_STAMPS = {ExtendedKeyUsageOID.TIME_STAMPING, ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE}


class Roots:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        data = read_small(path, "a list of certificates")
        try:
            if data.startswith(b"\x30\x82"):
                self._roots = [x509.load_der_x509_certificate(data)]
            else:
                self._roots = x509.load_pem_x509_certificates(as_text(data).encode())
        except (ValueError, x509.InvalidVersion):
            raise InputError(
                "{path!r} is not a file of certificates. Get the authority's root in PEM form.",
                code="bad_certificate_file",
                path=os.fspath(path),
            ) from None

    def objection(self, stamp: TimeStamp) -> str | None:
        """Why the authority is not trusted; None if it is. Certificates count as they stood at the stamp's time."""
        issuers = (
            ExtensionPolicy.permit_all()
            .require_present(x509.BasicConstraints, Criticality.AGNOSTIC, _is_authority)
            .may_be_present(x509.KeyUsage, Criticality.AGNOSTIC, _may_issue)
            .may_be_present(x509.ExtendedKeyUsage, Criticality.AGNOSTIC, _may_stamp)
        )
        policy = verification.PolicyBuilder().store(verification.Store(self._roots)).time(stamp.time)
        policy = policy.extension_policies(ca_policy=issuers, ee_policy=ExtensionPolicy.permit_all())
        try:
            policy.build_client_verifier().verify(stamp.certificate, stamp.others)
        except verification.VerificationError as error:
            sent = {each.subject for each in stamp.others}
            tops = {each.issuer for each in stamp.others if each.issuer == each.subject or each.issuer not in sent}
            if tops & {root.subject for root in self._roots}:
                cause = str(error).removeprefix("validation failed: ").partition(" (encountered")[0]
                return f"its certificates name a root given, but do not hold under it ({cause})"
            names = ", ".join(sorted(quoted(name_of(top)) for top in tops)) or "no root"
            return f"its certificates lead to {names}, which is not among the roots given"
        return None


def _is_authority(policy: object, certificate: object, constraints: x509.BasicConstraints) -> None:
    if not constraints.ca:
        raise ValueError("an issuer is no certificate authority")


def _may_issue(policy: object, certificate: object, usage: x509.KeyUsage | None) -> None:
    if usage is not None and not usage.key_cert_sign:
        raise ValueError("an issuer may not sign certificates")


def _may_stamp(policy: object, certificate: object, uses: x509.ExtendedKeyUsage | None) -> None:
    if uses is not None and not _FOR_STAMPS & set(uses):
        raise ValueError("an issuer is not one for time stamps")
