"""Verify a stored trial, or an exported trail with no database."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from trialctl.core.audit import Audit, first_difference
from trialctl.core.errors import VerificationError
from trialctl.core.progress import Progress, unwatched
from trialctl.core.text import name_key
from trialctl.core.trail import Receipt
from trialctl.readers.trails import trail_lines
from trialctl.service.ledger import infer
from trialctl.service.snapshot import Snapshot


class Verification(NamedTuple):
    """A record that passed: how many ``events`` and ``values`` it has, and its ``receipt``.

    ``receipt_checked`` is the receipt it was held against, if any. ``unchecked`` says what could not be ruled out.
    """

    trial: str
    state: str
    events: int
    values: int
    receipt: str
    receipt_checked: str | None
    unchecked: str | None
    ok: bool = True


def verify_file(
    path: str | os.PathLike[str], receipt: str | None = None, *, progress: Progress = unwatched
) -> Verification:
    """Check an exported trail's chain, and run the trial again from it. Raises VerificationError on a fault."""
    kept = parse_receipt(receipt)
    return passed(Audit(trail_lines(Path(path), progress), infer, kept), kept)


def verify_stored(snapshot: Snapshot, receipt: str | None, progress: Progress) -> Verification:
    kept = parse_receipt(receipt)
    audit, row = Audit(snapshot.lines(progress), infer, kept), snapshot.row
    last = audit.head.seq
    if row.head_seq != last:
        seq = min(last, row.head_seq) + 1 if isinstance(row.head_seq, int) else last
        raise VerificationError(
            f"Event {seq} is wrong: the trail ends at event {last}, but the stored state is of event {row.head_seq}.",
            seq,
        )
    if row.head_hash != audit.head.hash:
        raise VerificationError(f"Event {last} is wrong: its SHA-256 is not the one stored with the trial.", last)
    if (snapshot.first, snapshot.last) != (1, last):
        raise VerificationError("The events table is numbered otherwise than the trail that it holds.")
    name = audit.machine.header.trial
    rebuilt = {"name": name, "key": name_key(name), "header": audit.created, "state": audit.machine.dump()}
    stored = {"name": row.name, "key": row.name_key, "header": _loads(row.header), "state": _loads(row.state)}
    difference = first_difference(stored, rebuilt)
    if difference is None and snapshot.ids != audit.ids:
        difference = "the table of entry ids differs"
    if difference:
        raise VerificationError(
            f"The stored state does not follow from the trail, which is sound up to its last event, {last}: "
            f"{difference}. Export the trail and restore it into a new database."
        )
    return passed(audit, kept)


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
        machine.header.trial, machine.state, audit.head.seq, sum(machine.entered), str(audit.head), checked, unchecked
    )


def _loads(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, TypeError, RecursionError):
        return "not JSON"
