"""Verify a stored trial, or an exported trail with no database."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from trialctl.core.audit import Audit
from trialctl.core.endorsements import Endorsement
from trialctl.core.errors import VerificationError
from trialctl.core.trail import Receipt
from trialctl.progress import Progress, unwatched
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import is_current, require_stored, state_differs
from trialctl.service.trail_files import trail_lines

if TYPE_CHECKING:
    from trialctl.service.endorsements import Trust

Listed = str | os.PathLike[str] | None


class Verification(NamedTuple):
    """A record that passed: how many ``events`` and ``values`` it has, and its ``receipt``.

    ``receipt_checked`` is the receipt it was held against, if any. ``unchecked`` says what could not be ruled out.
    In a ``life_test``, ``values`` counts the units. ``endorsements`` are its signatures, sign-offs and time stamps.
    """

    trial: str
    state: str
    events: int
    values: int
    receipt: str
    receipt_checked: str | None
    unchecked: str | None
    ok: bool = True
    life_test: bool = False
    endorsements: tuple[Endorsement, ...] = ()


def verify_file(
    path: str | os.PathLike[str],
    receipt: str | None = None,
    *,
    progress: Progress = unwatched,
    signers: Listed = None,
    roots: Listed = None,
) -> Verification:
    """Check an exported trail's chain, and run its trial again. Raises VerificationError on a fault.

    Parameters
    ----------
    receipt
        A receipt that was kept elsewhere, which the trail must contain.
    signers
        An OpenSSH allowed-signers file. A listed signature must then cover every value, correction and decision.
    roots
        A file of certificates. A time stamp by an authority under them must then cover the same.

    Returns
    -------
    Verification
        What passed, and what could not be ruled out.
    """
    kept, trust = parse_receipt(receipt), _trust(signers, roots)
    return passed(Audit(trail_lines(Path(path), progress), kept), kept, trust)


def verify_stored(
    snapshot: Snapshot, receipt: str | None, progress: Progress, signers: Listed = None, roots: Listed = None
) -> Verification:
    kept, trust = parse_receipt(receipt), _trust(signers, roots)
    return passed(audit_stored(snapshot, snapshot.lines(progress), kept), kept, trust)


def audit_stored(snapshot: Snapshot, lines: Iterable[bytes], kept: Receipt | None) -> Audit:
    audit = Audit(lines, kept)
    require_stored(snapshot.row, audit)
    if (snapshot.first, snapshot.last) != (1, audit.head.seq):
        raise VerificationError(
            "The events table is numbered otherwise than the trail that it holds.", code="events_misnumbered"
        )
    if snapshot.ids != audit.ids:
        raise state_differs(audit.head.seq, "the table of entry ids differs")
    if is_current(snapshot.row) and snapshot.index != audit.index:
        raise state_differs(audit.head.seq, "the index of units differs")
    return audit


def parse_receipt(receipt: str | None) -> Receipt | None:
    return None if receipt is None else Receipt.parse(receipt)


def passed(audit: Audit, kept: Receipt | None, trust: "Trust | None" = None) -> Verification:
    """The audit's last step, which can still fail: its signatures and time stamps."""
    trust = trust or _trust(needed=bool(audit.endorsements))
    endorsements = trust.endorsements(audit) if trust else ()
    vouched = max((each.seq - 1 for each in endorsements if each.trusted and each.type == "signature"), default=0)
    unchecked = None
    if kept is None and vouched:
        unchecked = (
            f"Without a receipt kept elsewhere, this cannot rule out that events after {vouched} were cut or changed."
        )
    elif kept is None:
        unchecked = (
            "Without a receipt kept elsewhere, this cannot rule out a cut tail, an edited last line, "
            "or a history rebuilt as a whole."
        )
    elif kept.seq < audit.head.seq:
        unchecked = (
            f"The receipt covers events 1 to {kept.seq}. Those after it are consistent, "
            "but could have been cut short or rebuilt."
        )
    machine = audit.machine
    checked = None if kept is None else str(kept)
    return Verification(
        machine.header.trial,
        machine.state,
        audit.head.seq,
        sum(machine.observed.entered),
        str(audit.head),
        checked,
        unchecked,
        life_test=machine.header.design.on_a_rig,
        endorsements=endorsements,
    )


def _trust(signers: Listed = None, roots: Listed = None, *, needed: bool = False) -> "Trust | None":
    """The checker of endorsements, or None: most trails have none, and are spared the loading of cryptography."""
    if signers is None and roots is None and not needed:
        return None
    from trialctl.service.endorsements import Trust

    return Trust(signers, roots)
