"""A handle on one trial. It holds no state of its own, so two handles can never disagree."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from trialctl.core.design import Design
from trialctl.core.errors import IdInUse, StateError
from trialctl.core.events import Added, Details, Fields, Noted
from trialctl.core.outliers import Flag
from trialctl.core.text import clean_name, clean_text, quoted, shorten
from trialctl.core.times import Moment, to_utc
from trialctl.core.values import Number, Value, parse_value, parse_values
from trialctl.progress import Progress, unwatched
from trialctl.service.ledger import find_trial
from trialctl.service.record import Record
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import infer
from trialctl.store.base import Store
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution, suspicious

if TYPE_CHECKING:
    from trialctl.imports.settings import Reading
    from trialctl.service.imports import Imported
    from trialctl.service.verification import Verification


class Trial:
    """One trial in a database. Each method is one transaction, and those that write return the new status."""

    def __init__(self, store: Store, name: str, operator: str) -> None:
        self.name = name
        self._record = Record(store, name, operator)

    def __repr__(self) -> str:
        return f"Trial({self.name!r})"

    @property
    def design(self) -> Design:
        return self._record.machine().header.design

    def status(self) -> Status:
        """Where each arm stands, and what to take next."""
        return self._record.glance().status()

    def arm(self, name: str) -> str:
        """An arm's name as the trial spells it."""
        header = self._record.machine().header
        return header.arms[header.arm_index(name)]

    def add(
        self,
        arm: str,
        values: Number | Iterable[Number],
        *,
        id: str | None = None,
        at: Moment | None = None,
        note: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Store values for an arm, in the order given: all of them, or none.

        ``at`` is when they were observed. Repeating an ``id`` with the same arm and values changes nothing, so a call
        whose outcome is in doubt can be made again.
        """
        parsed = parse_values(values, decimal_comma=decimal_comma)
        details = Details(
            observed_at=None if at is None else to_utc(at),
            note=None if note is None or note == "" else clean_text(note, "note"),
            id=None if id is None else clean_name(str(id), "id"),
        )
        with self._record.ledger() as ledger:
            index = ledger.machine.header.arm_index(arm)
            if details.id and (earlier := ledger.entry(details.id)):
                _require_same_entry(earlier, ledger.machine.header.arms[index], parsed)
                return ledger.finish(repeated=True)
            for value in parsed:
                ledger.record(ledger.machine.add(index, value, ledger.stamp, details))
            return ledger.finish()

    def import_file(
        self,
        path: str | os.PathLike[str],
        reading: Reading | None = None,
        *,
        repeat: str | None = None,
        dry_run: bool = False,
        progress: Progress = unwatched,
    ) -> Imported:
        """Store the rows of a text file or a workbook that are not stored yet: all of them, or none.

        Where it is unclear whether rows were imported before, this refuses until ``repeat`` is 'continues' or 'new'.
        """
        from trialctl.imports.settings import Reading
        from trialctl.service.imports import import_source
        from trialctl.tables.sources import Source

        return import_source(self._record, Source.of(Path(path)), reading or Reading(), repeat, dry_run, progress)

    def screen(
        self, arm: str, values: Number | Iterable[Number], *, id: str | None = None, decimal_comma: bool = False
    ) -> list[Caution]:
        """The ``suspicious_value`` warnings that these values would get. Nothing is stored."""
        parsed = parse_values(values, decimal_comma=decimal_comma)
        with self._record.store.reading() as records:
            row = find_trial(records, self.name)
            if id is not None and records.entry_ids(row.id, clean_name(str(id), "id")):
                return []
        machine = Snapshot(self._record.store, row).machine()
        machine.require_open()
        index = machine.header.arm_index(arm)
        state, entered = machine.arms[index], machine.entered[index]
        flags: dict[int, Flag] = {}
        for position, value in enumerate(parsed, entered + 1):
            state.feed(value.number, position)
            flags |= {flag.position: flag for flag in state.outliers.flags if flag.position > entered}
        return [suspicious(state.name, flag, stored=False) for _, flag in sorted(flags.items())]

    def pause(self, reason: str) -> Status:
        """Refuse values until the trial is resumed."""
        with self._record.ledger() as ledger:
            ledger.record(ledger.machine.pause(reason, ledger.stamp))
            return ledger.finish()

    def resume(self, reason: str | None = None) -> Status:
        with self._record.ledger() as ledger:
            ledger.record(ledger.machine.resume(reason or None))
            return ledger.finish()

    def abandon(self, reason: str) -> Status:
        """End the trial for good, without a decision."""
        with self._record.ledger() as ledger:
            ledger.record(ledger.machine.abandon(reason, ledger.stamp))
            return ledger.finish()

    def note(self, text: str, *, once: bool = False) -> Status:
        """Add a remark. With ``once``, not if this operator's same remark is the trail's last event already."""
        with self._record.ledger() as ledger:
            last = next(ledger.parsed(ledger.head.seq), None) if once else None
            if (
                last
                and isinstance(last.event, Noted)
                and (last.event.text, last.operator) == (clean_text(text, "note"), ledger.stamp.operator)
            ):
                return ledger.finish(repeated=True)
            ledger.record(ledger.machine.note(text, ledger.stamp))
            return ledger.finish()

    def correct(
        self,
        arm: str,
        position: int,
        value: Number,
        *,
        reason: str,
        reopen: bool = False,
        reinstate: bool = False,
        decimal_comma: bool = False,
    ) -> Status:
        """Replace the value at a position, counted from 1, and run the arm again. The old value stays in view.

        After a decision this needs ``reopen``, and a voided position needs ``reinstate``.
        """
        return self._amend(arm, position, parse_value(value, decimal_comma=decimal_comma), reason, reopen, reinstate)

    def void(self, arm: str, position: int, *, reason: str, reopen: bool = False) -> Status:
        """Take the value at a position out of the analysis, and run the arm again. The value stays in view."""
        return self._amend(arm, position, None, reason, reopen, reinstate=False)

    def log(self, *, last: int | None = None) -> Iterator[Fields]:
        """The trail's events in order, or only the ``last`` so many."""
        snapshot = self._record.snapshot()
        return snapshot.events(first=None if last is None else snapshot.last - last + 1)

    def verify(self, receipt: str | None = None, *, progress: Progress = unwatched) -> Verification:
        """Check the chain, run the trial again, and compare the stored state. Raises VerificationError on a fault."""
        from trialctl.service.verification import verify_stored

        return verify_stored(self._record.snapshot(with_ids=True), receipt, progress)

    def export(self, path: str | os.PathLike[str], *, force: bool = False, progress: Progress = unwatched) -> str:
        """Write the trail (``.jsonl``) or the values (``.csv``), and return the receipt of what was written.

        An earlier export is replaced; any other file only with ``force``.
        """
        from trialctl.service.exports import export

        return export(self._record.snapshot(), path, force, progress)

    def _amend(self, arm: str, position: int, new: Value | None, reason: str, reopen: bool, reinstate: bool) -> Status:
        from trialctl.core.audit import Audit

        if not isinstance(position, int) and hasattr(position, "__index__"):
            position = position.__index__()
        with self._record.ledger() as ledger:
            machine = ledger.machine
            index = machine.header.arm_index(arm)
            if machine.decision and not reopen:
                raise StateError(
                    f"Trial {quoted(self.name)} is decided. To change a value, add --reopen: "
                    "the decision then stays in view as superseded."
                )
            values = Audit(ledger.lines(), infer, ledger.head).values[index]
            if machine.value_at(index, values, position) is None and new is not None and not reinstate:
                raise StateError(f"Value {position} of {quoted(arm)} is void. To bring it back, add --reinstate.")
            ledger.record(machine.amend(index, values, position, new, reason, ledger.stamp))
            return ledger.finish()


def record_of(trial: Trial) -> Record:
    """Not a method, so that it stays out of the public API."""
    return trial._record


def _require_same_entry(earlier: list[Added], arm: str, values: list[Value]) -> None:
    first = earlier[0]
    if first.arm != arm or [Decimal(event.value) for event in earlier] != [value.number for value in values]:
        stored = shorten(" ".join(event.value for event in earlier), 60)
        raise IdInUse(
            f"The id {quoted(first.id)} is already used for other values ({quoted(first.arm)}: {stored}). "
            "Use a new id for new values, or 'trialctl correct' to change one."
        )
