"""Sign, sign off or time-stamp a stored trial, or an exported trail."""

import gzip
import os
from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from trialctl.core.audit import Audit
from trialctl.core.endorsements import NAMESPACE, checked_identity, checked_meaning, statement
from trialctl.core.errors import Stale
from trialctl.core.events import Signed, SignedOff, TimeStamped, Vouching
from trialctl.core.text import counted
from trialctl.core.times import to_utc
from trialctl.core.trail import Receipt, Stamp, link
from trialctl.progress import Progress, unwatched
from trialctl.service.endorsements import warn_if_uncheckable
from trialctl.service.ledger import stamp_now
from trialctl.service.operators import operator_name
from trialctl.service.outputs import output_file
from trialctl.service.record import Record
from trialctl.service.requests import Endorse
from trialctl.service.trail_files import trail_lines
from trialctl.service.verification import Verification, audit_stored, parse_receipt, passed
from trialctl.trust import ssh_signatures
from trialctl.trust.authorities import Authority
from trialctl.trust.ssh_keys import Passphrase, load_key
from trialctl.wording.status import Status, status_of

_STAMP_TRIES = 3

PathLike = str | os.PathLike[str]


class Stored(NamedTuple):
    record: Record
    progress: Progress = unwatched

    def audit(self, kept: Receipt | None) -> Audit:
        snapshot = self.record.snapshot(with_ids=True)
        return audit_stored(snapshot, snapshot.lines(self.progress), kept)

    def head(self) -> Receipt:
        return self.record.cached_snapshot().row.head

    def append(self, head: Receipt, event: Callable[[Stamp], Vouching]) -> Status:
        return self.record.apply(Endorse(event, seen=head))


class Exported:
    """The file is written again whole, in UTF-8, and gzipped if it was."""

    def __init__(self, path: PathLike, operator: str | None, progress: Progress) -> None:
        self._path, self._operator, self._progress = Path(path), operator_name(operator), progress

    def audit(self, kept: Receipt | None) -> Audit:
        self._audit = Audit(trail_lines(self._path, self._progress), kept)
        return self._audit

    def head(self) -> Receipt:
        return self._audit.head

    def append(self, head: Receipt, event: Callable[[Stamp], Vouching]) -> Status:
        made = event(stamp := stamp_now(self._operator))
        line, end = link(head, stamp, made)
        with self._path.open("rb") as old:
            opener = gzip.open if old.read(2) == b"\x1f\x8b" else open
        with output_file(self._path) as scratch, opener(scratch, "wb") as new:
            last = b""
            for last in trail_lines(self._path):
                new.write(last + b"\n")
            if sha256(last).hexdigest() != head.hash:
                raise Stale(
                    "{file!r} changed meanwhile, and nothing was added to it. Try again.",
                    code="file_changed_meanwhile",
                    file=self._path,
                )
            new.write(line.encode() + b"\n")
        return status_of(self._audit.machine, end, [made])


def sign(
    trail: Stored | Exported, key: PathLike, identity: str, meaning: str, passphrase: Passphrase, receipt: str | None
) -> Status:
    identity, meaning, kept = checked_identity(identity), checked_meaning(meaning), parse_receipt(receipt)
    # Verified before the passphrase is asked for, so that what is entered during that wait is not signed unseen.
    audit = _verified(trail, kept)
    private = load_key(key, passphrase)

    def signed(stamp: Stamp) -> Signed:
        text = statement(audit.machine.header.trial, audit.head, identity, meaning, stamp.at)
        return Signed(identity, meaning, text, ssh_signatures.sign(private, text.encode(), NAMESPACE))

    return trail.append(audit.head, signed)


def sign_off(record: Record, meaning: str, receipt: str) -> Status:
    """Record a sign-off. The server calls this once the operator has proved who they are."""
    event, trail = SignedOff(checked_meaning(meaning)), Stored(record)
    return trail.append(_verified(trail, Receipt.parse(receipt)).head, lambda _: event)


def stamp(trail: Stored | Exported, url: str, timeout: float) -> Status:
    """Add a time stamp. No lock is held while the authority is asked, so it is asked again if the trail grew."""
    authority = Authority(url, timeout)
    _verified(trail, None)
    for _ in range(_STAMP_TRIES):
        head = trail.head()
        reply, said = authority.stamp(bytes.fromhex(head.hash))
        event = TimeStamped(said.authority, to_utc(said.time), b64encode(reply).decode())
        try:
            return warn_if_uncheckable(trail.append(head, lambda _, event=event: event), said)  # type: ignore[misc]
        except Stale:
            if isinstance(trail, Exported):
                raise
    raise Stale(
        "Entries kept arriving while the authority was asked, and nothing was stored. Pause the trial first.",
        code="trail_moved_on",
    )


def sign_file(
    path: PathLike,
    key: PathLike,
    identity: str,
    meaning: str,
    *,
    passphrase: Passphrase = None,
    receipt: str | None = None,
    operator: str | None = None,
    progress: Progress = unwatched,
) -> Status:
    """Verify an exported trail, and add a signature as its last line.

    Parameters
    ----------
    key
        The file of an OpenSSH private key.
    identity
        The signer, as a list of signers would name them. An e-mail address is usual.
    meaning
        'authored', 'reviewed' or 'approved'.
    passphrase
        The key's passphrase, or a function that asks for it.
    receipt
        The receipt of what you read. Nothing is signed if anything but signatures and stamps has followed it.

    Returns
    -------
    Status
        The trial as the file has it, with its new receipt.
    """
    return sign(Exported(path, operator, progress), key, identity, meaning, passphrase, receipt)


def stamp_file(
    path: PathLike, authority: str, *, timeout: float = 30, operator: str | None = None, progress: Progress = unwatched
) -> Status:
    """Verify an exported trail, and add a time stamp by the RFC 3161 authority at this URL as its last line."""
    return stamp(Exported(path, operator, progress), authority, timeout)


def require_seen(verified: Verification) -> None:
    """Refuse to sign a record that has more in it than the receipt that it was held against."""
    if verified.receipt_checked is None:
        return
    seen = Receipt.parse(verified.receipt_checked).seq
    # Others may sign meanwhile. Anything else, a note too, could have changed the signer's mind.
    if unseen := verified.events - seen - sum(one.seq > seen for one in verified.endorsements):
        raise Stale(
            "The trail has gained {unseen} after event {seen}, the last that you saw, and nothing was signed. Read the "
            "log, and sign again.",
            code="trail_moved_on",
            unseen=counted(unseen, "event"),
            seen=seen,
        )


def _verified(trail: Stored | Exported, kept: Receipt | None) -> Audit:
    audit = trail.audit(kept)
    require_seen(passed(audit, kept))
    return audit
