"""A handle on one trial. It holds no state of its own, so two handles can never disagree."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from trialctl.core.cautions import Caution, suspicious
from trialctl.core.design import Design
from trialctl.core.errors import IdInUse, StateError
from trialctl.core.machine import Machine
from trialctl.core.outliers import Flag
from trialctl.core.progress import Progress, unwatched
from trialctl.core.status import Status
from trialctl.core.text import clean_name, clean_text, quoted, shorten
from trialctl.core.times import Moment, to_utc
from trialctl.core.trail import Event
from trialctl.core.values import Number, Value, parse_value, parse_values
from trialctl.service.ledger import Ledger, find_trial, infer, load_machine, stamp_now, stored_status
from trialctl.store.base import Store

if TYPE_CHECKING:
    from trialctl.readers.settings import Reading
    from trialctl.service.importing import Imported
    from trialctl.service.snapshot import Snapshot
    from trialctl.service.verification import Verification


class Trial:
    """One trial in a database. Each method is one transaction, and those that write return the new status."""

    def __init__(self, store: Store, name: str, operator: str) -> None:
        self.name = name
        self._store = store
        self._operator = operator

    def __repr__(self) -> str:
        return f"Trial({self.name!r})"

    @property
    def design(self) -> Design:
        return self._machine().header.design

    def status(self) -> Status:
        """Where each arm stands, and what to take next."""
        with self._store.reading() as records:
            return stored_status(find_trial(records, self.name))

    def arm(self, name: str) -> str:
        """An arm's name as the trial spells it."""
        header = self._machine().header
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
        details: Event = {}
        if at is not None:
            details["observed_at"] = to_utc(at)
        if note is not None and note != "":
            details["note"] = clean_text(note, "note")
        if id is not None:
            details["id"] = clean_name(str(id), "id")
        with self._ledger() as ledger:
            index = ledger.machine.header.arm_index(arm)
            if id is not None and (earlier := ledger.entry(details["id"])):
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
        from trialctl.readers.settings import Reading
        from trialctl.readers.sources import Source
        from trialctl.service.importing import import_source

        return import_source(self, Source.of(Path(path)), reading or Reading(), repeat, dry_run, progress)

    def screen(
        self, arm: str, values: Number | Iterable[Number], *, id: str | None = None, decimal_comma: bool = False
    ) -> list[Caution]:
        """The ``suspicious_value`` warnings that these values would get. Nothing is stored."""
        parsed = parse_values(values, decimal_comma=decimal_comma)
        with self._store.reading() as records:
            row = find_trial(records, self.name)
            if id is not None and records.entry_ids(row.id, clean_name(str(id), "id")):
                return []
        machine = load_machine(row)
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
        with self._ledger() as ledger:
            ledger.record(ledger.machine.pause(reason, ledger.stamp))
            return ledger.finish()

    def resume(self, reason: str | None = None) -> Status:
        with self._ledger() as ledger:
            ledger.record(ledger.machine.resume(reason or None))
            return ledger.finish()

    def abandon(self, reason: str) -> Status:
        """End the trial for good, without a decision."""
        with self._ledger() as ledger:
            ledger.record(ledger.machine.abandon(reason, ledger.stamp))
            return ledger.finish()

    def note(self, text: str, *, once: bool = False) -> Status:
        """Add a remark. With ``once``, not if this operator's same remark is the trail's last event already."""
        with self._ledger() as ledger:
            same = {"type": "note", "text": clean_text(text, "note"), "operator": self._operator}
            if once and same.items() <= ledger.last_event().items():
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

    def log(self, *, last: int | None = None) -> Iterator[Event]:
        """The trail's events in order, or only the ``last`` so many."""
        return self._snapshot().events(last=last)

    def verify(self, receipt: str | None = None, *, progress: Progress = unwatched) -> Verification:
        """Check the chain, run the trial again, and compare the stored state. Raises VerificationError on a fault."""
        from trialctl.service.verification import verify_stored

        return verify_stored(self._snapshot(with_ids=True), receipt, progress)

    def export(self, path: str | os.PathLike[str], *, force: bool = False, progress: Progress = unwatched) -> str:
        """Write the trail (``.jsonl``) or the values (``.csv``), and return the receipt of what was written.

        An earlier export is replaced; any other file only with ``force``.
        """
        from trialctl.service.exporting import export

        return export(self._snapshot(), path, force, progress)

    def _snapshot(self, *, with_ids: bool = False) -> Snapshot:
        from trialctl.service.snapshot import Snapshot

        return Snapshot(self._store, self.name, with_ids=with_ids)

    def _machine(self) -> Machine:
        with self._store.reading() as records:
            return load_machine(find_trial(records, self.name))

    @contextmanager
    def _ledger(self) -> Iterator[Ledger]:
        with self._store.writing() as records:
            row = find_trial(records, self.name)
            yield Ledger(records, row.id, load_machine(row), row.head, stamp_now(self._operator))

    def _amend(self, arm: str, position: int, new: Value | None, reason: str, reopen: bool, reinstate: bool) -> Status:
        from trialctl.core.audit import Audit

        if not isinstance(position, int) and hasattr(position, "__index__"):
            position = position.__index__()
        with self._ledger() as ledger:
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


def _require_same_entry(earlier: list[Event], arm: str, values: list[Value]) -> None:
    first = earlier[0]
    if first["arm"] != arm or [Decimal(event["value"]) for event in earlier] != [value.number for value in values]:
        stored = shorten(" ".join(event["value"] for event in earlier), 60)
        raise IdInUse(
            f"The id {quoted(first['id'])} is already used for other values ({quoted(first['arm'])}: {stored}). "
            "Use a new id for new values, or 'trialctl correct' to change one."
        )
