"""One look at a followed file into the trial. How far it was read is stored with its rows, in one transaction."""

import platform
from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from trialctl.core.errors import StateError
from trialctl.core.events import Fields
from trialctl.core.history import History
from trialctl.core.text import name_key, visible
from trialctl.imports.follow.files import Mark, Seen, Turn
from trialctl.imports.follow.headers import Headed, headed
from trialctl.imports.follow.rig import withhold_checks
from trialctl.imports.follow.values import Continuation, Undecided
from trialctl.imports.found import Observations
from trialctl.imports.holdings import Run, Spans
from trialctl.imports.recognition import Recognition
from trialctl.imports.rig.changes import Changes
from trialctl.imports.rig.log import Log, read_log
from trialctl.imports.settings import Reading
from trialctl.progress import unwatched
from trialctl.service.imported import Imported
from trialctl.service.imports import read_values, store_rows
from trialctl.service.record import Record
from trialctl.service.rig_imports import import_log
from trialctl.tables.early import NoRows, Unsettled


class Overtaken(Exception):
    """The trail has another place in the file: a second follower moved it, or a write in doubt went through."""


class Piece(NamedTuple):
    """The ``whole`` rows of a file, which is ``quiet`` or ``finished`` as ``Continuation.leading`` has it.

    ``unfinished`` is the line of a further row that is not whole.
    """

    seen: Seen
    whole: bytes
    turn: Turn
    quiet: bool
    finished: bool
    unfinished: int | None


class Intake:
    """``mark`` is how far the file is read, and ``earlier`` has every mark in the trail."""

    def __init__(self, record: Record, path: Path, reading: Reading, repeat: str | None, reason: str | None) -> None:
        self._record, self._reading, self._repeat, self._reason = record, reading, repeat, reason
        self.header = record.machine().header
        place = platform.node(), str(path.parent.resolve()), path.name, name_key(reading.arm or "")
        self._key = sha256(ascii(place).encode()).hexdigest()[:16]
        self.mark: Mark | None = None
        self.earlier: list[Mark] = []
        self._spans: dict[str, Spans] = {}
        self._settled: Mapping[str, Any] = {}
        self._top, self._seq = "", 0

    def resume(self) -> None:
        """Take up the place that the trail has."""
        self.mark, self.earlier, self._spans, self._settled, self._top, self._seq = None, [], {}, {}, "", 0
        for seq, event in self._record.glance().history().imports():
            if (own := event.reading.get("follow", {})).get("key") == self._key:
                self.mark = Mark(own["size"], event.sha256, int(own["inode"]), int(own["modified"]))
                self.earlier.append(self.mark)
                self._spans, self._settled = event.reading.get("positions", {}), own["settled"]
                self._top, self._seq = own["top"], seq

    def table(self, piece: Piece) -> Headed:
        return headed(piece.seen.name, piece.whole, self._reading, self.header, self._top)

    def take(self, piece: Piece, table: Headed) -> Imported:
        mark = Mark.of(piece.seen, piece.whole)
        if self.header.design.on_a_rig:

            def followed(changes: Changes, log: Log) -> Fields:
                withhold_checks(changes, log, writing=not (piece.finished or (piece.quiet and not piece.unfinished)))
                return self._account(mark, table, {})

            what = table.source, table.reading, self._repeat, False, unwatched, self._reason, False
            result: Imported = import_log(self._record, *what, followed=followed)
        else:
            result = self._take_values(piece, table, mark)
        self.mark, self._top = mark, table.top
        self.earlier.append(mark)
        return result

    def pass_over(self, piece: Piece, table: Headed) -> None:
        """Move on to the end of a file that has nothing to store."""
        self.mark, self._top = Mark.of(piece.seen, piece.whole)._replace(has_rows=False), table.top
        self._spans = {}

    def left_over(self, piece: Piece) -> int:
        """How many of the file's rows have something that the trial lacks."""
        table = self.table(piece)
        try:
            if not table.rows:
                return 0
            if self.header.design.on_a_rig:
                log = read_log(table.source, table.reading, self.header.arms, self.header.design)
                return len({each.row for each in Changes(log, self._record.machine(), self._repeat, set).new})
            job = self._recognise(piece, self._values(table), self._record.glance().history())
            return len({each.row for each, _ in job.fresh})
        except NoRows:
            return 0

    def _take_values(self, piece: Piece, table: Headed, mark: Mark) -> Imported:
        observations, jobs = self._values(table), []

        def recognise(history: History) -> Recognition:
            jobs.append(self._recognise(piece, observations, history))
            return jobs[-1]

        settled = {**self._settled, **observations.settled}
        result = store_rows(self._record, recognise, unwatched, self._account(mark, table, settled))
        self._spans = jobs[-1].spans({arm.name: arm.entered - result.added[arm.name] for arm in result.status.arms})
        if result.changes:
            self._seq = self._latest(self._record.glance().history(), int(result.status.receipt.partition(":")[0]))
        # The user's answer was about the file as it stood.
        self._settled, self._repeat = settled, None
        return result

    def _values(self, table: Headed) -> Observations:
        try:
            return read_values(table.source, table.reading, self.header, unwatched)
        except Unsettled:
            lacking = {key: each for key, each in self._settled.items() if not getattr(table.reading, key)}
            return read_values(table.source, replace(table.reading, **lacking), self.header, unwatched)

    def _recognise(self, piece: Piece, observations: Observations, history: History) -> Recognition:
        if self._latest(history) != self._seq:
            raise Overtaken
        turn = Turn.FIRST if not self.earlier else piece.turn
        file = visible(piece.seen.name), sha256(piece.whole).hexdigest(), observations, history
        if turn is Turn.FIRST:
            return Recognition(*file, self._repeat)
        past = Continuation(piece.seen.name, observations, history, Run("", self._spans, self._seq, file[1]))
        try:
            return Recognition(*file, None, past.leading(turn, quiet=piece.quiet, finished=piece.finished))
        except StateError as error:
            if not self._repeat or (turn is Turn.GROWN and self._spans) or isinstance(error, Undecided):
                raise
            return Recognition(*file, self._repeat, past.agreeing() if self._repeat == "continues" else None)

    def _latest(self, history: History, last: float = float("inf")) -> int:
        imports = ((seq, event.reading.get("follow", {})) for seq, event in history.imports() if seq <= last)
        return max((seq for seq, own in imports if own.get("key") == self._key), default=0)

    def _account(self, mark: Mark, table: Headed, settled: Mapping[str, str]) -> Fields:
        # As text, since they may be too large for the numbers of some JSON readers.
        file = {"size": mark.size, "inode": str(mark.inode), "modified": str(mark.modified)}
        return {"follow": {"key": self._key, **file, "top": table.top, "settled": dict(settled)}}
