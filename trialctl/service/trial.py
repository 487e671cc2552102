"""A handle on one trial. It holds no state of its own, so two handles can never disagree."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trialctl.core.design import Design
from trialctl.core.errors import IdInUse, InputError, StateError
from trialctl.core.events import Abandoned, Added, Asked, Details, Fields, Noted, Paused, Resumed
from trialctl.core.outliers import Flag
from trialctl.core.text import clean_name, clean_text, quoted, shorten
from trialctl.core.times import Moment, to_utc
from trialctl.core.values import MAX_VALUES, Number, Value, mark, parse_values, with_flags
from trialctl.progress import Progress, unwatched
from trialctl.service.ledger import clean_id, find_trial
from trialctl.service.record import Record
from trialctl.service.review_methods import ReviewMethods
from trialctl.service.rig_methods import RigMethods
from trialctl.service.snapshot import Snapshot
from trialctl.store.base import Store
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution, suspicious

if TYPE_CHECKING:
    from threading import Event

    from trialctl.imports.settings import Reading
    from trialctl.service.followed import Followed
    from trialctl.service.imports import Imported


class Trial(RigMethods, ReviewMethods):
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
        censored: bool | Iterable[bool] | None = None,
    ) -> Status:
        """Store values for an arm, in the order given: all of them, or none.

        ``at`` is when they were observed. Repeating an ``id`` with the same arm and values changes nothing, so a call
        whose outcome is in doubt can be made again. A unit that was still working is written '120+', or flagged in
        ``censored``.
        """
        parsed = self._parsed(values, decimal_comma, censored)
        details = Details(
            observed_at=None if at is None else to_utc(at, datetime.now(UTC)),
            note=None if note is None or note == "" else clean_text(note, "note"),
            id=clean_id(id),
        )
        with self._record.ledger() as ledger:
            index = ledger.machine.header.arm_index(arm)
            if earlier := ledger.earlier(details.id):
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
        reason: str | None = None,
        reopen: bool = False,
    ) -> Imported:
        """Store the rows of a text file or a workbook that are not stored yet: all of them, or none.

        Where it is unclear whether rows were imported before, this refuses until ``repeat`` is 'continues' or 'new'.
        A life test takes a rig log. Rows that go back on a check need a ``reason``, and ``reopen`` after the decision.
        """
        from trialctl.imports.settings import Reading
        from trialctl.service.imports import import_source
        from trialctl.tables.sources import Source

        source, reading = Source.of(Path(path)), reading or Reading()
        return import_source(self._record, source, reading, repeat, dry_run, progress, reason=reason, reopen=reopen)

    def follow(
        self,
        path: str | os.PathLike[str],
        reading: Reading | None = None,
        *,
        repeat: str | None = None,
        reason: str | None = None,
        interval: float = 0.25,
        stop: Event | None = None,
    ) -> Iterator[Followed]:
        """Store the rows that a logger writes to a text file, and yield each change until the trial is decided.

        The file is looked at every ``interval`` seconds. Leave the loop, or set ``stop``, to end sooner.
        """
        from trialctl.imports.settings import Reading
        from trialctl.service.following import Follower

        return Follower(self._record, Path(path), reading or Reading(), repeat, reason, interval).run(stop)

    def screen(
        self,
        arm: str,
        values: Number | Iterable[Number],
        *,
        id: str | None = None,
        decimal_comma: bool = False,
        censored: bool | Iterable[bool] | None = None,
    ) -> list[Caution]:
        """The ``suspicious_value`` warnings that these values would get. Nothing is stored."""
        parsed = self._parsed(values, decimal_comma, censored)
        with self._record.store.reading() as records:
            row = find_trial(records, self.name)
            if id is not None and records.entry_ids(row.id, clean_name(str(id), "id")):
                return []
        machine = Snapshot(self._record.store, row).machine()
        machine.require_values()
        index = machine.header.arm_index(arm)
        state, entered = machine.arms[index], machine.entered[index]
        flags: dict[int, Flag] = {}
        for position, value in enumerate(parsed, entered + 1):
            machine.require_censoring(value)
            state.feed(value.number, position, value.censored)
            flags |= {flag.position: flag for flag in state.outliers.standing() if flag.position > entered}
        return [suspicious(state.name, flag, stored=False) for _, flag in sorted(flags.items())]

    def pause(self, reason: str, *, id: str | None = None) -> Status:
        """Refuse values until the trial is resumed."""
        with self._record.ledger() as ledger:
            return ledger.once(clean_id(id), _says(Paused, reason), lambda: ledger.machine.pause(reason, ledger.stamp))

    def resume(self, reason: str | None = None, *, id: str | None = None) -> Status:
        with self._record.ledger() as ledger:
            return ledger.once(clean_id(id), _says(Resumed, reason), lambda: ledger.machine.resume(reason or None))

    def abandon(self, reason: str, *, id: str | None = None) -> Status:
        """End the trial for good, without a decision."""
        with self._record.ledger() as ledger:
            return ledger.once(
                clean_id(id), _says(Abandoned, reason), lambda: ledger.machine.abandon(reason, ledger.stamp)
            )

    def note(self, text: str, *, once: bool = False, id: str | None = None) -> Status:
        """Add a remark. With ``once``, not if this operator's same remark is the trail's last event already."""
        with self._record.ledger() as ledger:
            last = next(ledger.parsed(ledger.head.seq), None) if once else None
            if (
                last
                and isinstance(last.event, Noted)
                and (last.event.text, last.operator) == (clean_text(text, "note"), ledger.stamp.operator)
            ):
                return ledger.finish(repeated=True)
            return ledger.once(clean_id(id), _says(Noted, text), lambda: ledger.machine.note(text, ledger.stamp))

    def correct(
        self,
        arm: str,
        position: int | str,
        value: Number | Moment | None = None,
        *,
        reason: str,
        reopen: bool = False,
        reinstate: bool = False,
        decimal_comma: bool = False,
        keep_batches: bool = False,
        id: str | None = None,
        start: Number | Moment | None = None,
        outcome: str | None = None,
        meter: Number | None = None,
        at: Moment | None = None,
    ) -> Status:
        """Replace the value at a position, counted from 1, and run the arm again. The old value stays in view.

        After a decision this needs ``reopen``, and a voided position needs ``reinstate``. With ``keep_batches``, values
        that were asked for in one operation are analysed all together or not at all.

        In a life test ``position`` is a unit's name. ``value`` (or ``meter``, or ``at``) is the reading at its end,
        ``start`` that at its start, and ``outcome`` 'failed', 'removed' or 'running'. What is not given stays.
        """
        unit = {"start": start, "outcome": outcome, "meter": meter, "at": at}
        place = {key: given for key, given in unit.items() if given is not None} | {
            "arm": arm,
            "position": position,
            "value": value,
            "decimal_comma": decimal_comma,
        }
        return self._amend("correct", reason, reopen, keep_batches, id, reinstate=reinstate, **place)

    def void(
        self,
        arm: str,
        position: int | str,
        *,
        reason: str,
        reopen: bool = False,
        keep_batches: bool = False,
        id: str | None = None,
    ) -> Status:
        """Take the value at a position, or a named unit, out of the analysis, and run the arm again."""
        return self._amend("void", reason, reopen, keep_batches, id, arm=arm, position=position)

    def move(
        self,
        arm: str,
        position: int,
        *,
        reason: str,
        reopen: bool = False,
        keep_batches: bool = False,
        id: str | None = None,
    ) -> Status:
        """Void a value that went to the wrong arm, and add it to the other."""
        return self._amend("move", reason, reopen, keep_batches, id, arm=arm, position=position)

    def undo(self, *, reason: str, reopen: bool = False, keep_batches: bool = False, id: str | None = None) -> Status:
        """Void the values of the last entry or import that has any left."""
        return self._amend("undo", reason, reopen, keep_batches, id)

    def values(self, arm: str | None = None) -> list[dict[str, Any]]:
        """A record for each position, with the fields of the exported CSV. ``pandas.DataFrame`` accepts the list."""
        from trialctl.service.values import value_records

        wanted = None if arm is None else self.arm(arm)
        return [each for each in value_records(self._record.snapshot().history()) if wanted in (None, each["arm"])]

    def log(self, *, last: int | None = None) -> Iterator[Fields]:
        """The trail's events in order, or only the ``last`` so many."""
        snapshot = self._record.snapshot()
        return snapshot.events(first=None if last is None else snapshot.last - last + 1)

    def export(self, path: str | os.PathLike[str], *, force: bool = False, progress: Progress = unwatched) -> str:
        """Write the trail (``.jsonl``) or the values (``.csv``), and return the receipt of what was written.

        An earlier export is replaced; any other file only with ``force``.
        """
        from trialctl.service.exports import export

        return export(self._record.snapshot(), path, force, progress)

    def _parsed(self, values: Number | Iterable[Number], decimal_comma: bool, censored: object) -> list[Value]:
        values = list(islice(values, MAX_VALUES + 1)) if isinstance(values, Iterator) else values
        try:
            parsed = parse_values(values, decimal_comma=decimal_comma, censoring=True)
        except InputError:
            # Only a value that is no plain number is worth a look at the trial's unit.
            parsed = parse_values(values, decimal_comma=decimal_comma, unit=self.design.unit, censoring=True)
        return parsed if censored is None else with_flags(parsed, censored)

    def _amend(self, action: str, reason: str, reopen: bool, keep: bool, id: str | None, **what: Any) -> Status:
        from trialctl.service.corrections import Request, apply

        if self.design.on_a_rig:
            if action == "move":
                raise StateError("A unit cannot be moved. Void it, and start it in the other arm with its own reading.")
            return self._at_rig(
                action, {"units": what.pop("position", None), "reason": reason, "reopen": reopen, "id": id, **what}
            )
        for key in what.keys() - Request._fields:
            raise InputError(f"--{key} corrects a unit of a life test, and this trial has values.")
        if action == "correct" and what["value"] is None:
            raise InputError("The correction needs the new value.")
        return apply(self._record, Request(action, reason, reopen=reopen, keep_batches=keep, id=id, **what))


def record_of(trial: Trial) -> Record:
    """Not a method, so that it stays out of the public API."""
    return trial._record


def _says(kind: type[Noted | Paused | Resumed | Abandoned], text: str | None) -> Callable[[Asked], bool]:
    return lambda earlier: isinstance(earlier, kind) and (earlier[0] or "") == str(text or "").strip()


def _require_same_entry(earlier: list[Asked], arm: str, values: list[Value]) -> None:
    first, stored = earlier[0], [mark(event.value, event.censored) for event in earlier if isinstance(event, Added)]
    if not isinstance(first, Added):
        raise IdInUse(f"The id {quoted(first.id)} is already used for something else. Use a new id.")
    if first.arm != arm or len(stored) != len(values) or not all(map(Value.equals, values, stored)):
        raise IdInUse(
            f"The id {quoted(first.id)} is already used for other values ({quoted(first.arm)}: "
            f"{shorten(' '.join(stored), 60)}). Use a new id for new values, or 'trialctl correct' to change one."
        )
