"""Check the signatures and time stamps of an audited trail, and hold them against whom a reviewer trusts."""

import os
from base64 import b64decode
from datetime import datetime

from trialctl.core.audit import Audit
from trialctl.core.endorsements import NAMESPACE, Endorsement, Endorsing
from trialctl.core.errors import VerificationError
from trialctl.core.events import Signed, TimeStamped
from trialctl.core.times import to_utc
from trialctl.trust.allowed_signers import AllowedSigners
from trialctl.trust.ssh_signatures import signer_of
from trialctl.trust.ssh_wire import fingerprint
from trialctl.trust.time_stamps import TimeStamp, read_reply
from trialctl.wording.endorsements import doubts, uncovered
from trialctl.wording.status import Status, with_cautions
from trialctl.wording.warnings import Caution


def warn_if_uncheckable(status: Status, stamp: TimeStamp) -> Status:
    """Say of a new stamp that no root will vouch for it, while another authority can still be asked."""
    from trialctl.trust.roots import uncheckable

    if not (cause := uncheckable(stamp)):
        return status
    said = f"The stamp is stored, but may never count as trusted: {cause}. Get one from another authority too."
    return with_cautions(status, [Caution("uncheckable_stamp", said)])


class Trust:
    """Made before the audit, so that a mistyped file is refused at once."""

    def __init__(
        self, signers: str | os.PathLike[str] | None = None, roots: str | os.PathLike[str] | None = None
    ) -> None:
        self._signers = None if signers is None else AllowedSigners(signers)
        self._roots = None
        if roots is not None:
            # Its library is slow to load.
            from trialctl.trust.roots import Roots

            self._roots = Roots(roots)

    def endorsements(self, audit: Audit) -> tuple[Endorsement, ...]:
        found: list[Endorsement] = []
        for placed in audit.endorsements:
            seq, (at, operator) = placed.receipt.seq + 1, placed.stamp
            plain = Endorsement("sign_off", seq, operator, at, None, seq > audit.last_change, placed.before_data)
            try:
                one = self._checked(placed, plain, found)
            except VerificationError as error:
                raise VerificationError(
                    "Event {event} is wrong: {cause}.", seq, code=error.code, event=seq, cause=error.message
                ) from None
            found.append(one._replace(doubts=(*doubts(one, at, audit.first_observed),)))
        for kind, asked in (("signature", self._signers), ("time_stamp", self._roots)):
            own = [each for each in found if each.type == kind]
            if asked and not any(each.trusted and each.covers_record for each in own):
                raise VerificationError(uncovered(kind, own, audit.last_change), code="not_covered")
        return tuple(found)

    def _checked(self, placed: Endorsing, plain: Endorsement, earlier: list[Endorsement]) -> Endorsement:
        event = placed.event
        if isinstance(event, TimeStamped):
            return self._time_stamp(event, placed.receipt.hash, plain)
        if not isinstance(event, Signed):
            return plain._replace(meaning=event.meaning)
        key = signer_of(event.signature, event.statement.encode(errors="replace"), NAMESPACE)
        signed = plain._replace(type="signature", by=event.identity, meaning=event.meaning, key=fingerprint(key))
        if self._signers is None:
            return signed
        # The signer states the time, but cannot have signed before a stamp that the signature covers.
        times = [signed.at, *(each.at for each in earlier if each.type == "time_stamp")]
        objection = self._signers.objection(event.identity, key, NAMESPACE, max(map(datetime.fromisoformat, times)))
        return signed._replace(trusted=objection is None, objection=objection)

    def _time_stamp(self, event: TimeStamped, digest: str, plain: Endorsement) -> Endorsement:
        try:
            stamp = read_reply(b64decode(event.token, validate=True))
        except ValueError:
            raise VerificationError("its token is not in base64", code="malformed_token") from None
        if stamp.digest.hex() != digest:
            raise VerificationError(
                "its time stamp was made for another hash, so it was moved, or the chain before it was rebuilt",
                code="stamp_misplaced",
            )
        if (event.authority, event.time) != (stamp.authority, to_utc(stamp.time)):
            raise VerificationError("its authority or time is not the one in its token", code="stamp_misquoted")
        stamped = plain._replace(type="time_stamp", by=event.authority, at=event.time)
        if self._roots is None:
            return stamped
        objection = self._roots.objection(stamp)
        return stamped._replace(trusted=objection is None, objection=objection)
