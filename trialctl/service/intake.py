"""One look at a followed file into the trial. How far it was read is stored with its rows, in one transaction."""

import platform
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from trialctl.core.errors import InputError, StateError
from trialctl.core.events import Fields, FileImported
from trialctl.core.history import History
from trialctl.core.observed.clock import Clock
from trialctl.core.text import name_key, visible
from trialctl.imports.deduplication import CERTAIN, Matched, Recognition, size_of
from trialctl.imports.follow.excerpts import Excerpt, ReadWhole
from trialctl.imports.follow.files import Mark, Seen, Turn
from trialctl.imports.follow.former import Place
from trialctl.imports.follow.grown_logs import StoredUnits
from trialctl.imports.follow.grown_values import Appended, StoredRows
from trialctl.imports.follow.headers import Headed, headed
from trialctl.imports.follow.rig import withhold_checks
from trialctl.imports.follow.values import Continuation, Undecided
from trialctl.imports.found import Observations
from trialctl.imports.mapping import ColumnMapping
from trialctl.imports.rig.changes import Changes
from trialctl.imports.rig.log import Log, read_log
from trialctl.imports.settings import Reading
from trialctl.progress import unwatched
from trialctl.service.imported import Imported, remembered
from trialctl.service.imports import read_values, store_rows
from trialctl.service.kept_history import KeptHistory
from trialctl.service.record import Record
from trialctl.service.rig_imports import store_log
from trialctl.service.snapshot import Snapshot
from trialctl.tables.early import NoRows, Unsettled
from trialctl.tables.growing import blanked
from trialctl.tables.last_lines import HalfWritten


class Overtaken(Exception):
    """The trail has another place in the file: a second follower moved it, or a write in doubt went through."""


class Piece(NamedTuple):
    """The ``whole`` rows of a file, which is ``quiet`` or ``finished`` as ``Continuation.leading`` has it.

    ``unfinished`` is the line of a further row that is not whole, and the lines at the bytes ``skipped`` are left out.
    """

    seen: Seen
    whole: bytes
    turn: Turn
    quiet: bool
    finished: bool
    unfinished: int | None
    skipped: tuple[int, ...] = ()

    @property
    def afresh(self) -> bool:
        return self.turn in (Turn.ROTATED, Turn.REWRITTEN)


class Intake:
    """``place`` is how far the file is read, and ``former`` the same, by inode, for the files that stood there before.

    ``earlier`` has every mark in the trail.
    """

    def __init__(self, record: Record, path: Path, reading: Reading, repeat: str | None, reason: str | None) -> None:
        self._record, self._reading, self._repeat, self._reason = record, reading, repeat, reason
        self.header = record.machine().header
        place = platform.node(), str(path.parent.resolve()), path.name, name_key(reading.arm or "")
        self._key = sha256(ascii(place).encode()).hexdigest()[:16]
        self.place: Place | None = None
        self.former: dict[int, Place] = {}
        self.earlier: list[Mark] = []
        # The rotated files that the trail has yet to hear of.
        self._left: list[Place] = []
        # The trial's latest mapping for each file, and the spellings for one that has no header to be known by.
        self._mappings: dict[tuple[str, ...], ColumnMapping] = {}
        self._settled: Mapping[str, Any] = {}
        self._seq, self._overwrites = 0, False
        self._kept = KeptHistory()
        # What is known of the file up to ``place``, if its next rows can be read without the rest.
        self._past: StoredRows | StoredUnits | None = None

    @property
    def mark(self) -> Mark | None:
        return self.place.mark if self.place else None

    def resume(self) -> None:
        """Take up the place that the trail has."""
        self.place, self.former, self.earlier, self._left = None, {}, [], []
        self._settled, self._seq, self._overwrites, self._past = {}, 0, False, None
        self._mappings = {}
        self._remember(() if self._reading.forget_columns else remembered(self._history()))
        for seq, event in self._history().imports():
            if (own := event.reading.get("follow", {})).get("key") == self._key:
                self.former |= {int(each["inode"]): Place.of(each, seq) for each in own.get("left", ())}
                file = {"file": event.file, "sha256": event.sha256, "positions": event.reading.get("positions", {})}
                self._move_to(place := Place.of(file | own, seq), late=own.get("late", False))
                self.earlier.append(place.mark)
                self._settled, self._seq, self._overwrites = own["settled"], seq, own.get("overwrites", False)

    def before(self, piece: Piece) -> Place | None:
        """The place from which the piece goes on."""
        return self.former[piece.seen.inode] if piece.turn is Turn.LATE else self.place

    def table(self, piece: Piece) -> Headed:
        if past := self._past_of(piece):
            table = past.excerpt.table
            return table._replace(source=table.source._replace(name=piece.seen.name, data=piece.whole))
        before = self.before(piece)
        data = blanked(piece.whole, self._skipped(piece), self._reading)
        return headed(piece.seen.name, data, self._reading, self.header, before.top if before else "")

    def looks_cut(self, piece: Piece, end: int) -> bool:
        """Whether an import would take the last line for half written, if the file ended at that byte."""
        try:
            table = self.table(piece._replace(whole=piece.whole[:end]))
            table = table._replace(reading=replace(table.reading, last_line=None))
            if self.header.design.on_a_rig:
                self._log(table)
            else:
                self._values(table)
        except InputError as error:
            return isinstance(error, HalfWritten)
        return False

    def take(self, piece: Piece, table: Headed) -> Imported:
        place = self._reached(piece, table)
        past, self._past, taken = self._past_of(piece), None, None
        # Whatever is wrong with the new rows, it is for the whole reading to say.
        with suppress(ReadWhole, InputError, StateError):
            if isinstance(past, StoredUnits):
                taken = self._take_further_units(piece, table, place, past), place
            elif past:
                taken = self._take_further_values(piece, table, place, past)
        if taken is None and self.header.design.on_a_rig:
            taken = self._take_log(piece, table, place), place
        result, place = taken or self._take_values(piece, table, place)
        self._go_on(piece, place)
        if result.mapping:
            # Whatever is read next continues this file, though it be an excerpt or follow a rotation.
            self._remember([replace(ColumnMapping.from_dict(result.mapping), top="")])
        self._left = [] if result.changes else self._left
        self.earlier.append(place.mark)
        return result

    def pass_over(self, piece: Piece, table: Headed) -> None:
        """Move on to the end of a file that has nothing to store."""
        self._past = None
        place = self._reached(piece, table)
        self._go_on(piece, place._replace(mark=place.mark._replace(has_rows=False)))

    def moved(self, seen: Seen) -> None:
        """The file being read goes by this name, or has been copied to it."""
        if self.place:
            copy = self.place.copy or (self.place.mark.inode != seen.inode and not seen.name.endswith(".gz"))
            self.place = self.place._replace(name=visible(seen.name), copy=copy)

    def known_part(self, piece: Piece) -> Place | None:
        """The place in the piece up to which it has been read as it stands."""
        before = self.before(piece)
        same = not piece.afresh or (piece.turn is Turn.REWRITTEN and before and before.mark.begins(piece.seen))
        return before if same else None

    def watch(self, place: Place) -> None:
        self.former[place.mark.inode] = place

    def _skipped(self, piece: Piece) -> tuple[int, ...]:
        known = self.known_part(piece)
        return (*(known.skipped if known else ()), *piece.skipped)

    def _reached(self, piece: Piece, table: Headed) -> Place:
        mark, before, replaced = Mark.of(piece.seen, piece.whole), self.before(piece), {}
        if before and table.rows < CERTAIN and piece.turn in (Turn.GROWN, Turn.REWRITTEN):
            replaced = before.spans if piece.afresh else before.replaced
        copy = bool(before and before.copy and (piece.finished or not piece.afresh))
        answered = self._history().lines[-1].seq if self._repeat == "new" else before.answered if before else 0
        name, skipped = visible(piece.seen.name), self._skipped(piece)
        return Place(name, mark, table.top, {}, self._seq, skipped, replaced, copy, answered)

    def _leaving(self, piece: Piece) -> list[Place]:
        place = self.place
        if not place or place.copy or piece.turn is not Turn.ROTATED or place.mark.inode == piece.seen.inode:
            return []
        return [place]

    def _go_on(self, piece: Piece, place: Place) -> None:
        for left in self._leaving(piece):
            self._left.append(left)
            self.watch(left)
        self._move_to(place, late=piece.turn is Turn.LATE)

    def _move_to(self, place: Place, *, late: bool) -> None:
        if late:
            self.watch(place)
        else:
            self.place = place
            self.former.pop(place.mark.inode, None)

    def left_over(self, piece: Piece) -> int:
        """How many of the file's rows have something that the trial lacks."""
        table = self.table(piece)
        try:
            if not table.rows:
                return 0
            if self.header.design.on_a_rig:
                log = self._log(table)
                return len({each.row for each in Changes(log, self._record.machine(), self._repeat).new})
            job = self._recognise(piece, self._values(table), self._history())
            return len({each.row for each, _ in job.fresh})
        except NoRows:
            return 0

    def _history(self) -> History:
        return self._kept.at(self._record.cached_snapshot())

    def _past_of(self, piece: Piece) -> StoredRows | StoredUnits | None:
        grown = piece.turn is Turn.GROWN and self._is_plain(piece)
        return self._past if grown and self._past and self._past.excerpt.begins(piece.whole) else None

    def _is_plain(self, piece: Piece) -> bool:
        """Whether it is the file that the logger writes to, with no line left out."""
        return not (piece.finished or piece.turn is Turn.LATE or self._skipped(piece))

    def _take_log(self, piece: Piece, table: Headed, place: Place) -> Imported:
        log = self._log(table)
        result = self._store_log(piece, table, place, log)
        excerpt = Excerpt.of(table, {each.row for each in log.rows}, log.notes, log.settled)
        if excerpt and self._is_plain(piece):
            self._past = StoredUnits(excerpt, log, self._history(), Clock.of(self.header.design))
        return result

    def _take_further_units(self, piece: Piece, table: Headed, place: Place, past: StoredUnits) -> Imported:
        short, excerpt = past.excerpt.with_rest(piece.whole), past.excerpt.after(table)
        log = past.extended(self._log(short))
        result = self._store_log(piece, table, place, log, past.catch_up)
        past.stored(excerpt, log, self._history())
        self._past = past
        return result

    def _store_log(
        self, piece: Piece, table: Headed, place: Place, log: Log, check: Callable[[History], None] = lambda _: None
    ) -> Imported:
        """``check`` is shown the history before the log is matched, and again under the lock."""
        histories = []

        def history_at(snapshot: Snapshot) -> History:
            histories.append(self._kept.at(snapshot))
            check(histories[-1])
            return histories[-1]

        def followed(changes: Changes, log: Log) -> Fields:
            check(histories[-1])
            withhold_checks(changes, log, writing=not (piece.finished or (piece.quiet and not piece.unfinished)))
            return self._account(piece, place, {})

        what = table.source, log, self._repeat, self._reason
        return store_log(self._record, *what, followed=followed, history_at=history_at)

    def _take_values(self, piece: Piece, table: Headed, place: Place) -> tuple[Imported, Place]:
        read = self._values(table)
        excerpt = Excerpt.of(table, {each.row for each in read.found}, read.choices, read.settled)
        past: StoredRows | None = None

        def recognise(history: History) -> Matched:
            nonlocal past
            job = self._recognise(piece, read, history)
            past = StoredRows(excerpt, job, history, place) if excerpt else None
            return job

        result, place, job = self._store_values(piece, place, read, recognise)
        if past and self._is_plain(piece) and place.seq and not place.replaced:
            past.stored(past.excerpt, job, place)
            self._past = past
        return result, place

    def _take_further_values(
        self, piece: Piece, table: Headed, place: Place, past: StoredRows
    ) -> tuple[Imported, Place]:
        excerpt, read = past.excerpt.after(table), past.extended(self._values(past.excerpt.with_rest(piece.whole)))

        def recognise(history: History) -> Matched:
            self._require_own_place(history)
            return Appended(visible(piece.seen.name), place.mark.sha256, read, history, past)

        result, place, job = self._store_values(piece, place, read, recognise)
        past.stored(excerpt, job, place)
        self._past = past
        return result, place

    def _store_values(
        self, piece: Piece, place: Place, read: Observations, recognise: Callable[[History], Matched]
    ) -> tuple[Imported, Place, Matched]:
        jobs, settled = [], {**self._settled, **read.settled}

        def noted(history: History) -> Matched:
            jobs.append(recognise(history))
            return jobs[-1]

        account = self._account(piece, place, settled)
        result = store_rows(self._record, noted, unwatched, account, history_at=self._kept.at)
        self._overwrites = self._is_overwritten(piece)
        spans = jobs[-1].spans({arm.name: arm.entered - result.added[arm.name] for arm in result.status.arms})
        if result.changes:
            self._seq = self._latest(self._history(), int(result.status.receipt.partition(":")[0]))
        self._settled = settled
        # The user's answer holds until the file has given something new.
        if piece.turn is not Turn.LATE and (result.changes or piece.afresh):
            self._repeat = None
        return result, place._replace(spans=spans, seq=self._seq), jobs[-1]

    def _is_overwritten(self, piece: Piece) -> bool:
        """Whether the user has said that a value which took the place of a lone one was new."""
        lone = self.place is not None and size_of(self.place.spans) == 1
        return self._overwrites or (lone and piece.turn is Turn.REWRITTEN and self._repeat == "new")

    def _remember(self, mappings: Iterable[ColumnMapping]) -> None:
        for mapping in mappings:
            key = *mapping.header, *mapping.groups, mapping.top
            self._mappings.pop(key, None)
            self._mappings[key] = mapping

    def _log(self, table: Headed) -> Log:
        mappings = list(self._mappings.values())
        return read_log(table.source, table.reading, self.header.arms, self.header.design, unwatched, mappings)

    def _values(self, table: Headed) -> Observations:
        mappings = list(self._mappings.values())
        try:
            return read_values(table.source, table.reading, self.header, unwatched, mappings)
        except Unsettled:
            lacking = {key: each for key, each in self._settled.items() if not getattr(table.reading, key)}
            return read_values(table.source, replace(table.reading, **lacking), self.header, unwatched, mappings)

    def _recognise(self, piece: Piece, observations: Observations, history: History) -> Recognition:
        self._require_own_place(history)
        turn, before = Turn.FIRST if not self.earlier else piece.turn, self.before(piece)
        file = visible(piece.seen.name), sha256(piece.whole).hexdigest(), observations, history
        # Until the file has given something new, it may be an imported one that is being written out again.
        if turn is Turn.FIRST or before is None or (turn is Turn.GROWN and not self._seq):
            return Recognition(*file, self._repeat)
        past = Continuation(piece.seen.name, observations, history, before)
        try:
            leading = past.leading(turn, quiet=piece.quiet, finished=piece.finished, overwrites=self._overwrites)
            if turn is Turn.GROWN and leading:
                leading = past.after_a_mend(leading, self._repeat, finished=piece.finished)
            return Recognition(*file, None if leading is None else self._repeat, leading, before.answered)
        except StateError as error:
            if not self._repeat or (not piece.afresh and before.spans) or isinstance(error, Undecided):
                raise
            return Recognition(*file, self._repeat, past.agreeing() if self._repeat == "continues" else None)

    def _require_own_place(self, history: History) -> None:
        if self._latest(history) != self._seq:
            raise Overtaken

    def _latest(self, history: History, last: float = float("inf")) -> int:
        for seq, *_, event in reversed(history.lines):
            if (
                seq <= last
                and isinstance(event, FileImported)
                and event.reading.get("follow", {}).get("key") == self._key
            ):
                return seq
        return 0

    def _account(self, piece: Piece, place: Place, settled: Mapping[str, str]) -> Fields:
        left = [
            {"file": each.name, **each.fields(), "positions": each.spans} for each in self._left + self._leaving(piece)
        ]
        more = {"left": left, "late": piece.turn is Turn.LATE, "overwrites": self._is_overwritten(piece)}
        more |= {"replaced": place.replaced, "answered": place.answered}
        own = {"key": self._key, **place.fields(), "settled": dict(settled)}
        return {"follow": own | {name: each for name, each in more.items() if each}}
