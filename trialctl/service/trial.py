"""A handle on one trial. It holds no state of its own, so two handles can never disagree."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trialctl.core.design import Design
from trialctl.core.errors import IdInUse, InputError
from trialctl.core.events import Added, Fields
from trialctl.core.text import clean_text
from trialctl.core.times import Moment, to_utc
from trialctl.core.trail import Line
from trialctl.core.values import MAX_VALUES, Number, Value, parse_values, with_flags
from trialctl.progress import Progress, unwatched
from trialctl.service.entries import Add, Screen
from trialctl.service.ledger import clean_id, find_trial, parse_line, stored_lines
from trialctl.service.record import Record, Rights
from trialctl.service.requests import Abandon, Conclude, Note, Pause, Request, Resume
from trialctl.service.rig import REQUESTS, Fail, Names
from trialctl.store.base import Store
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from threading import Event

    from trialctl.imports.settings import Reading
    from trialctl.service.following import Followed
    from trialctl.service.imports import Imported
    from trialctl.service.verification import Verification
    from trialctl.tables.frames import Frame


class Trial:
    """One trial in a database. Each method is one transaction, and those that write return the new ``Status``.

    Repeating a write with the same ``id`` changes nothing, so a call whose outcome is in doubt can be made again.
    ``decimal_comma`` reads '1,5' as 1.5, and ``progress`` is called with the work done and the total.

    The methods of a life test take the rig's ``meter``, or on the calendar a time ``at``, which is now if left out. An
    entry that goes back before the arm's last check is a correction: it needs a ``reason``. After the decision, any
    correction needs ``reopen``, and the decision stays in view as superseded.
    """

    def __init__(self, store: Store, name: str, operator: str, rights: Rights = None) -> None:
        self.name = name
        self._record = Record(store, name, operator, rights)

    def __repr__(self) -> str:
        return f"Trial({self.name!r})"

    @property
    def design(self) -> Design:
        return self._record.machine().header.design

    def status(self) -> Status:
        """Where each arm stands, and what to take next."""
        return self._record.cached_snapshot().status()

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

        Parameters
        ----------
        values
            A number or a sequence of them, also as text. A unit that was still working is written '120+'.
        id
            A name for this entry. Repeating it with the same arm and values changes nothing.
        at
            When the values were observed. A time without an offset is local.
        censored
            True where the unit was still working: a flag for each value, or one for all.

        Returns
        -------
        Status
            The trial afterwards. Its ``repeated`` is true if the ``id`` was stored already.
        """
        return self._record.apply(entry(self, arm, values, id, at, note, decimal_comma, censored))

    def start(
        self,
        arm: str | None = None,
        units: Names | None = None,
        count: int | None = None,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Put units on the rig. In a log-rank trial, no ``arm`` starts a wave in both: see ``Status.loading_order``.

        Parameters
        ----------
        units
            A name, or several.
        count
            How many units to start under made-up names, in place of ``units``.
        """
        return self._at_rig("start", locals())

    def fail(
        self,
        arm: str,
        units: Names,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        check: bool = False,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Record when units failed.

        Parameters
        ----------
        units
            The name of a running unit, or of several that failed together.
        check
            Also state that no other unit of the arm had failed by then.
        """
        return self._at_rig("fail", locals())

    def remove(
        self,
        arm: str,
        units: Names,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        note: str | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """Record when units were taken off while they still worked."""
        return self._at_rig("remove", locals())

    def check(
        self,
        arm: str | None = None,
        *,
        meter: Number | None = None,
        at: Moment | None = None,
        reason: str | None = None,
        reopen: bool = False,
        id: str | None = None,
        decimal_comma: bool = False,
    ) -> Status:
        """State that every failure until then is entered, in one arm or both. Only this moves an arm on."""
        return self._at_rig("check", locals())

    def import_file(
        self,
        path: str | os.PathLike[str] | Frame,
        reading: Reading | None = None,
        *,
        repeat: str | None = None,
        dry_run: bool = False,
        progress: Progress = unwatched,
        reason: str | None = None,
        reopen: bool = False,
    ) -> Imported:
        """Store the rows of a text file, a workbook or a DataFrame that are not stored yet: all of them, or none.

        Parameters
        ----------
        reading
            How to read the file, where that cannot be detected. The trial remembers it for the next file with the same
            header. A life test takes a rig log.
        repeat
            'continues' or 'new', where it is unclear whether rows were imported before. Such a file is otherwise
            refused.
        dry_run
            Say what would happen, and store nothing.
        reason, reopen
            For the rows of a rig log that go back on a check.

        Returns
        -------
        Imported
            What was stored, how the file was read, and the new status.
        """
        from trialctl.imports.settings import Reading
        from trialctl.service.imports import import_source
        from trialctl.tables.sources import Source

        source, reading = Source.of(path), reading or Reading()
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

        Parameters
        ----------
        reading, repeat, reason
            How to take the file's rows, as in ``import_file``.
        interval
            The seconds between looks at the file.
        stop
            Set it from another thread to end sooner. Leaving the loop does so too.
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
        return doubts_of(self, Screen(arm, _parsed(self, values, decimal_comma, censored), id=id))

    def screen_failure(self, arm: str, units: Names, **when: Any) -> list[Caution]:
        """The warnings that ``fail`` with these arguments would bring, if it is implausible. Nothing is stored."""
        return doubts_of(self, Fail(arm, units, **when))

    def pause(self, reason: str, *, id: str | None = None) -> Status:
        """Refuse values until the trial is resumed."""
        return self._record.apply(Pause(reason, id=id))

    def resume(self, reason: str | None = None, *, id: str | None = None) -> Status:
        """Take entries again, after a pause."""
        return self._record.apply(Resume(reason, id=id))

    def abandon(self, reason: str, *, id: str | None = None) -> Status:
        """End the trial for good, without a decision."""
        return self._record.apply(Abandon(reason, id=id))

    def conclude(self, reason: str, *, id: str | None = None) -> Status:
        """Cut the trial short, and decide on what it has. The decision's ``concluded`` gives the reason."""
        return self._record.apply(Conclude(reason, id=id))

    def note(self, text: str, *, once: bool = False, id: str | None = None) -> Status:
        """Add a remark. With ``once``, not if this operator's same remark is the trail's last event already."""
        return self._record.apply(Note(text, once, id=id))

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

        Parameters
        ----------
        position
            The value's position in its arm. In a life test, a unit's name.
        value
            The right value. In a life test, the reading at the unit's end, which ``meter`` or ``at`` can give instead.
        reinstate
            Bring back a value or a unit that is void.
        keep_batches
            Analyse the values that were asked for in one operation all together, or not at all.
        start, outcome
            A unit's reading at its start, and 'failed', 'removed' or 'running'. What is not given stays.
        """
        return self._correct("correct", locals())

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
        return self._correct("void", locals())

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
        return self._correct("move", locals())

    def undo(self, *, reason: str, reopen: bool = False, keep_batches: bool = False, id: str | None = None) -> Status:
        """Void the values of the last entry or import that has any left."""
        return self._correct("undo", locals())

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
        """Write the trial to a file.

        Parameters
        ----------
        path
            A name that ends in ``.jsonl`` for the trail, or in ``.csv`` for the values.
        force
            Replace any file there. An earlier export is replaced without it.

        Returns
        -------
        str
            The receipt of what was written.
        """
        from trialctl.service.exports import export

        return export(self._record.snapshot(), path, force, progress)

    def verify(
        self,
        receipt: str | None = None,
        *,
        progress: Progress = unwatched,
        signers: str | os.PathLike[str] | None = None,
        roots: str | os.PathLike[str] | None = None,
    ) -> Verification:
        """Check the chain, run the trial again, and compare the stored state. Raises VerificationError on a fault.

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
        from trialctl.service.verification import verify_stored

        return verify_stored(self._record.snapshot(with_ids=True), receipt, progress, signers, roots)

    def sign(
        self,
        key: str | os.PathLike[str],
        identity: str,
        meaning: str,
        *,
        passphrase: str | Callable[[], str] | None = None,
        receipt: str | None = None,
        progress: Progress = unwatched,
    ) -> Status:
        """Verify the record, and sign it.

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
        """
        from trialctl.service.signing import Stored, sign

        return sign(Stored(self._record, progress), key, identity, meaning, passphrase, receipt)

    def stamp(self, authority: str, *, timeout: float = 30) -> Status:
        """Verify the record, and have the RFC 3161 authority at this URL certify its existence, by its hash."""
        from trialctl.service.signing import Stored, stamp

        return stamp(Stored(self._record), authority, timeout)

    def _at_rig(self, action: str, arguments: dict[str, Any]) -> Status:
        return self._record.apply(REQUESTS[action](**_without_self(arguments)))

    def _correct(self, action: str, arguments: dict[str, Any]) -> Status:
        from trialctl.service.corrections import correction

        return self._record.apply(correction(self.design, action, **_without_self(arguments)))


# These are not methods, so that they stay out of the public API.


def record_of(trial: Trial) -> Record:
    return trial._record


def entry(
    trial: Trial,
    arm: str,
    values: Number | Iterable[Number],
    id: str | None = None,
    at: Moment | None = None,
    note: str | None = None,
    decimal_comma: bool = False,
    censored: bool | Iterable[bool] | None = None,
) -> Add:
    """The request that ``Trial.add`` makes."""
    parsed, observed_at = (
        _parsed(trial, values, decimal_comma, censored),
        None if at is None else to_utc(at, datetime.now(UTC)),
    )
    return Add(arm, parsed, observed_at, None if note is None or note == "" else clean_text(note, "note"), id=id)


def doubts_of(trial: Trial, request: Request) -> list[Caution]:
    """What to ask about before a request is stored. One whose id is used will store nothing, and raises none."""
    with suppress(IdInUse):
        return record_of(trial).dry_run(request).doubts
    return []


def require_same_remarks(record: Record, request: Mapping[str, Any]) -> None:
    """Refuse a request that repeats an id with another note, reason or time.

    A write compares only what it would analyse, and would drop those without a word.
    """
    key = clean_id(request["id"]) or ""
    with record.store.reading() as records:
        row = find_trial(records, record.name)
        first, _ = records.entry_ids(row.id, key)[key]
        line = Line.of(parse_line(next(stored_lines(records, row.id, first, first)), row.name))
    stored = line.event
    pairs = {"note": (getattr(stored, "note", None), request.get("note", "").strip() or None)}
    # A reason that was not needed is not stored.
    if reason := getattr(stored, "reason", None):
        pairs["reason"] = reason, request.get("reason", "").strip()
    if isinstance(stored, Added) and (at := request.get("at", "")).strip().lower() != "now":
        pairs["at"] = stored.observed_at, to_utc(at, datetime.fromisoformat(line.at)) if at else None
    for name, (old, new) in pairs.items():
        if old != new:
            raise IdInUse(
                'The id {id!r} is already used for an entry with another "{field}". Use a new id.',
                code="id_in_use",
                id=key,
                field=name,
            )


def _without_self(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: given for name, given in arguments.items() if name != "self"}


def _parsed(trial: Trial, values: Number | Iterable[Number], decimal_comma: bool, censored: object) -> list[Value]:
    values = list(islice(values, MAX_VALUES + 1)) if isinstance(values, Iterator) else values
    try:
        parsed = parse_values(values, decimal_comma=decimal_comma, censoring=True)
    except InputError:
        # Only a value that is no plain number is worth a look at the trial's unit.
        parsed = parse_values(values, decimal_comma=decimal_comma, unit=trial.design.unit, censoring=True)
    return parsed if censored is None else with_flags(parsed, censored)
