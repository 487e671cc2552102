"""Verify a stored trial, or an exported trail with no database."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from trialctl.core.audit import Audit
from trialctl.core.errors import VerificationError
from trialctl.core.trail import Receipt
from trialctl.progress import Progress, unwatched
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import infer, require_stored, state_differs
from trialctl.service.trail_files import trail_lines


class Verification(NamedTuple):
    """A record that passed: how many ``events`` and ``values`` it has, and its ``receipt``.

    ``receipt_checked`` is the receipt it was held against, if any. ``unchecked`` says what could not be ruled out.
    In a ``life_test``, ``values`` counts the units.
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


def verify_file(
    path: str | os.PathLike[str], receipt: str | None = None, *, progress: Progress = unwatched
) -> Verification:
    """Check an exported trail's chain, and run the trial again from it. Raises VerificationError on a fault."""
    kept = parse_receipt(receipt)
    return passed(Audit(trail_lines(Path(path), progress), infer, kept), kept)


def verify_stored(snapshot: Snapshot, receipt: str | None, progress: Progress) -> Verification:
    kept = parse_receipt(receipt)
    return passed(audit_stored(snapshot, snapshot.lines(progress), kept), kept)


def audit_stored(snapshot: Snapshot, lines: Iterable[bytes], kept: Receipt | None) -> Audit:
    audit = Audit(lines, infer, kept)
    require_stored(snapshot.row, audit)
    if (snapshot.first, snapshot.last) != (1, audit.head.seq):
        raise VerificationError("The events table is numbered otherwise than the trail that it holds.")
    if snapshot.ids != audit.ids:
        raise state_differs(audit.head.seq, "the table of entry ids differs")
    return audit


def parse_receipt(receipt: str | None) -> Receipt | None:
    return None if receipt is None else Receipt.parse(receipt)


def passed(audit: Audit, kept: Receipt | None) -> Verification:
    unchecked = None
    if kept is None:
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
        sum(machine.entered),
        str(audit.head),
        checked,
        unchecked,
        life_test=bool(machine.rigs),
    )
