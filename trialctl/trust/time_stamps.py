"""RFC 3161 requests and replies. asn1crypto reads them, in any order of certificates, and cryptography checks them."""

import hashlib
from datetime import UTC, datetime
from typing import Any, ClassVar, NamedTuple

from asn1crypto import cms, core, tsp
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from trialctl.core.errors import VerificationError
from trialctl.core.text import shorten

SHORTEST_RSA = 2048

_HASHES = {"sha256": hashes.SHA256(), "sha384": hashes.SHA384(), "sha512": hashes.SHA512()}
MALFORMED = (
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError),
    *(UnsupportedAlgorithm, x509.InvalidVersion),
)


class _Reply(core.Sequence):  # type: ignore[misc]
    """asn1crypto's own class demands a token, which a refusal lacks."""

    _fields: ClassVar = [("status", tsp.PKIStatusInfo), ("token", cms.ContentInfo, {"optional": True})]


class TimeStamp(NamedTuple):
    """What an authority signed, with the certificate that it signed under and all those that it sent, in DER."""

    time: datetime
    digest: bytes
    nonce: int | None
    certificate: x509.Certificate
    sent: list[bytes]

    @property
    def authority(self) -> str:
        name = self.certificate.subject
        common = name.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        return shorten(str(common[0].value) if common else name.rfc4514_string(), 200)


def request_for(digest: bytes, nonce: int) -> bytes:
    imprint = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": digest}
    return bytes(tsp.TimeStampReq({"version": 1, "message_imprint": imprint, "nonce": nonce, "cert_req": True}).dump())


def read_reply(reply: bytes) -> TimeStamp:
    """Checks that the reply is signed under the certificate in it. Whether that one is trusted is another question."""
    try:
        parsed = _Reply.load(reply, strict=True)
        status = parsed["status"].native
        if status["status"] not in ("granted", "granted_with_mods"):
            why = [*sorted(status["fail_info"] or ()), *(status["status_string"] or ())] or [status["status"]]
            raise VerificationError("it is a refusal: {why!r}", code="authority_refused", why=", ".join(map(str, why)))
        return _read(parsed["token"]["content"])
    except InvalidSignature:
        raise VerificationError("the authority's signature on it does not hold", code="bad_signature") from None
    except MALFORMED:
        raise VerificationError("it is not an RFC 3161 reply", code="malformed_time_stamp") from None


def _read(signed: cms.SignedData) -> TimeStamp:
    (signer,), content = signed["signer_infos"], signed["encap_content_info"]
    attributes = {each["type"].native: each["values"][0] for each in signer["signed_attrs"]}
    if not content["content_type"].native == attributes["content_type"].native == "tst_info":
        raise ValueError(content)
    body, method = bytes(content["content"]), signer["digest_algorithm"]["algorithm"].native
    if method not in _HASHES:
        raise VerificationError(
            "the authority signs with {method!r}, which trialctl does not accept",
            code="unsupported_algorithm",
            method=method,
        )
    if hashlib.new(method, body).digest() != attributes["message_digest"].native:
        raise InvalidSignature
    sent = [each.chosen.dump() for each in signed["certificates"] or () if each.name == "certificate"]
    own = _own_certificate(attributes, sent)
    # The attributes are signed as a SET, though they travel under another tag.
    _verify(own, signer, b"\x31" + signer["signed_attrs"].dump()[1:], _HASHES[method])
    info = tsp.TSTInfo.load(body)
    imprint, time = info["message_imprint"], info["gen_time"].native
    if imprint["hash_algorithm"]["algorithm"].native != "sha256":
        raise VerificationError("it is for a hash of another kind than SHA-256", code="unsupported_algorithm")
    if time.tzinfo is None:
        raise ValueError(time)
    _require_fit(own, time := time.astimezone(UTC))
    return TimeStamp(time, imprint["hashed_message"].native, info["nonce"].native, own, sent)


def _own_certificate(attributes: dict[str, Any], sent: list[bytes]) -> x509.Certificate:
    """The one that the signed attributes name by its hash, so that no other can be put in its place."""
    if "signing_certificate_v2" in attributes:
        named = attributes["signing_certificate_v2"]["certs"][0]
        method = named["hash_algorithm"]["algorithm"].native
    elif "signing_certificate" in attributes:
        named, method = attributes["signing_certificate"]["certs"][0], "sha1"
    else:
        raise VerificationError("it does not name the certificate that it is signed under", code="missing_certificate")
    for certificate in sent:
        if hashlib.new(method, certificate).digest() == named["cert_hash"].native:
            return x509.load_der_x509_certificate(certificate)
    raise VerificationError("it lacks the authority's certificate", code="missing_certificate")


def _verify(certificate: x509.Certificate, signer: cms.SignerInfo, signed: bytes, method: hashes.HashAlgorithm) -> None:
    key, signature, algorithm = certificate.public_key(), signer["signature"].native, signer["signature_algorithm"]
    if isinstance(key, rsa.RSAPublicKey):
        if key.key_size < SHORTEST_RSA:
            raise VerificationError(
                "the authority's RSA key has {bits} bits, which is too weak to rely on",
                code="weak_key",
                bits=key.key_size,
            )
        pss = algorithm.signature_algo == "rsassa_pss"
        key.verify(
            signature,
            signed,
            padding.PSS(padding.MGF1(method), padding.PSS.AUTO) if pss else padding.PKCS1v15(),
            method,
        )
    elif isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(signature, signed, ec.ECDSA(method))
    else:
        raise VerificationError("the authority's key is neither RSA nor ECDSA", code="unsupported_key")


def _require_fit(certificate: x509.Certificate, time: datetime) -> None:
    # cryptography reads no extension if another is not in strict DER, as in some real certificates.
    lenient = Certificate.load(certificate.public_bytes(serialization.Encoding.DER))
    uses = [each for each in lenient["tbs_certificate"]["extensions"] if each["extn_id"].native == "extended_key_usage"]
    if [(each["critical"].native, each["extn_value"].native) for each in uses] != [(True, ["time_stamping"])]:
        raise VerificationError(
            "the authority's certificate is not one for time stamps alone", code="wrong_certificate_use"
        )
    if not certificate.not_valid_before_utc <= time <= certificate.not_valid_after_utc:
        raise VerificationError(
            "the authority's certificate was not valid at the time that it states", code="certificate_not_valid"
        )
