"""Following a file: when to store, when to wait, and when to stop."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from trialctl.core.errors import InputError, StateError, StorageError
from trialctl.core.messages import Command, Option, joined, message
from trialctl.core.text import counted, quoted
from trialctl.imports.follow.cuts import suspects
from trialctl.imports.follow.files import Files, Seen, Turn, has_name
from trialctl.imports.follow.former import Former
from trialctl.imports.follow.values import Undecided
from trialctl.imports.settings import Reading
from trialctl.service.imported import Imported
from trialctl.service.imports import require_fit
from trialctl.service.intake import Intake, Overtaken, Piece
from trialctl.service.record import Record
from trialctl.tables.early import NoRows, Unsettled
from trialctl.tables.growing import unfinished_line, whole_rows
from trialctl.wording.status import Status

# In intervals: how long a file must rest to be taken for written out, and how long a fault is waited out.
_QUIET, _PATIENCE = 4, 2400


@dataclass(frozen=True)
class Followed:
    """What a follower of a file reports.

    ``event`` is 'started', 'stored', 'changed' (by someone else), 'waiting', 'notice', 'decided' or 'abandoned'.

    ``imported`` comes with 'stored'. With the last two, ``left_over`` counts the file's rows that are not stored, or
    is None if they cannot be read. ``status`` is the latest that could be had.
    """

    event: str
    message: str
    status: Status
    imported: Imported | None = None
    left_over: int | None = None

    def to_dict(self) -> dict[str, Any]:
        own = {"event": self.event, "message": self.message, "left_over": self.left_over}
        return (self.imported or self.status).to_dict() | {"follow": own}


class Follower:
    def __init__(
        self, record: Record, path: Path, reading: Reading, repeat: str | None, reason: str | None, interval: float
    ) -> None:
        if not 0 < interval <= 3600:
            raise InputError(
                "interval is in seconds, above 0 and at most 3600, not {interval!r}.",
                code="bad_interval",
                interval=interval,
            )
        self._record, self._reading, self._interval, self._name = record, reading, interval, quoted(path)
        self._intake, self._files = Intake(record, path, reading, repeat, reason), Files(path.absolute(), reading)
        require_fit(self._intake.header, reading, repeat, reason, False)
        self._status = record.cached_snapshot().status()
        self._looked: tuple[object, Status] | None = None
        self._found: list[tuple[Seen, Turn]] = []
        self._former, self._late = Former(path.absolute()), list[Seen]()
        # By inode: the sizes at which a file lay with its last line unfinished, and where an earlier run left off.
        self._lay: dict[int, set[int]] = {}
        self._left_off: dict[int, int] = {}
        self._done: object = None
        self._changed = monotonic()
        self._emptied = self._resumed = self._ended = False
        self._said, self._omitted, self._behind = "", "", 0
        self._since: dict[str, float] = {}

    def run(self, stop: Event | None) -> Iterator[Followed]:
        stop = stop or Event()
        with closing(self._files), closing(self._former):
            self._intake.resume()
            places = [*self._intake.former.values(), self._intake.place]
            self._left_off = {each.mark.inode: each.mark.size for each in places if each}
            self._resumed = True
            with suppress(OSError):
                self._look()
            yield Followed("started", f"Following {self._name} until the trial is decided.", self._status)
            while not (stop.is_set() or self._ended):
                try:
                    yield from self._step()
                    self._since = self._since if self._behind else {}
                except Overtaken:
                    self._resumed = False
                except (StorageError, OSError) as error:
                    yield from self._wait_out(error)
                except (InputError, StateError):
                    # A file caught in the middle of a write mends itself, and a pause or a decision shows next time.
                    if (
                        self._lasted("refusal") > _QUIET
                        and self._record.cached_snapshot().status().state == "collecting"
                    ):
                        raise
                stop.wait(0 if self._ended else self._interval)
        if self._status.state == "abandoned":
            raise StateError(
                "Trial {trial!r} was abandoned, so it takes no more rows.",
                code="trial_abandoned",
                trial=self._status.trial,
            )

    def _lasted(self, fault: str) -> float:
        return (monotonic() - self._since.setdefault(fault, monotonic())) / self._interval

    def _wait_out(self, error: StorageError | OSError) -> Iterator[Followed]:
        cause = f"{self._name} cannot be read: {error.strerror}." if isinstance(error, OSError) else error.message
        self._since.pop("refusal", None)
        lasted = self._lasted("outage")
        if lasted > _PATIENCE:
            raise StorageError(cause, code="unreadable_file" if isinstance(error, OSError) else error.code) from None
        if lasted > _QUIET or isinstance(error, StorageError):
            yield from self._say(cause + " Trying again.")

    def _say(self, text: str) -> Iterator[Followed]:
        if text and text != self._said:
            self._said = text
            yield Followed("waiting", text, self._status)

    def _look(self) -> None:
        intake = self._intake
        found = self._files.look(intake.mark, intake.earlier, {key: each.mark for key, each in intake.former.items()})
        late = self._former.grown(intake.former, {seen.inode for seen, _ in found})
        for seen in [*late, *(seen for seen, _ in found)]:
            if seen not in self._late and all(seen != known for known, _ in self._found):
                self._note_its_end(seen)
        if [seen for seen, _ in found[-1:]] != [seen for seen, _ in self._found[-1:]]:
            self._changed = monotonic()
        self._found, self._late = found, late

    def _note_its_end(self, seen: Seen) -> None:
        if unfinished_line(seen.data, whole_rows(seen.data, self._reading), self._reading):
            self._lay.setdefault(seen.inode, set()).add(len(seen.data))

    def _step(self) -> Iterator[Followed]:
        if not self._resumed:
            self._intake.resume()
            self._resumed, self._done = True, None
        locked = None
        try:
            self._look()
        except OSError as error:
            locked = error
        before, self._status = self._status, self._present_status()
        if self._status.state in ("decided", "abandoned"):
            yield self._ending(readable=not locked)
            self._ended = True
            return
        if self._status.state == "paused":
            yield from self._say("The trial is paused. The file's rows will be stored once it is resumed.")
            return
        if self._status.receipt != before.receipt:
            self._said = ""
            yield Followed("changed", "The trial has changed.", self._status)
        if locked:
            raise locked
        if not self._found:
            yield from self._say(f"Waiting for {self._name} to appear.")
        rested = (monotonic() - self._changed) / self._interval
        stage = self._found, self._late, rested > _QUIET, rested > 5 * _QUIET
        if stage != self._done and not self._is_early(rested):
            yield from self._read(rested)
            self._done = stage

    def _present_status(self) -> Status:
        """Most looks find the trial as it was."""
        snapshot = self._record.cached_snapshot()
        if self._looked is None or self._looked[0] != snapshot.row:
            self._looked = snapshot.row, snapshot.status()
        return self._looked[1]

    def _is_early(self, rested: float) -> bool:
        """A rig log's new rows wait a little for its checks, so that both go in together."""
        self._behind = self._behind + 1 if self._intake.header.design.on_a_rig and rested <= _QUIET else 0
        return bool(self._behind % (5 * _QUIET))

    def _pieces(self, quiet: bool) -> list[Piece]:
        pieces: list[Piece] = []
        for seen, turn in reversed(self._found):
            whole, finished = whole_rows(seen.data, self._reading), any(each.whole for each in pieces)
            whole = seen.data if finished and self._reading.last_line == "keep" else whole
            line = unfinished_line(seen.data, whole, self._reading)
            pieces.insert(0, Piece(seen, whole, turn, quiet, finished, line))
        late = []
        for seen in self._late:
            whole = whole_rows(seen.data, self._reading)
            # Never quiet, so that an old rig log vouches for no check.
            late.append(Piece(seen, whole, Turn.LATE, False, False, unfinished_line(seen.data, whole, self._reading)))
        return late + pieces

    def _read(self, rested: float) -> Iterator[Followed]:
        pieces = self._pieces(rested > _QUIET)
        for index, piece in enumerate(pieces, -len(self._late)):
            name, line = quoted(piece.seen.name), piece.unfinished
            try:
                yield from self._take_uncut(piece, followed=index > 0)
            except Undecided as error:
                if piece.quiet:
                    yield from self._say(error.message)
                return
            except Unsettled as error:
                if piece.finished or piece.turn is Turn.LATE or not self._one_row(piece):
                    raise
                yield from self._say(f"Waiting for a second row of {name}. " + error.message)
                return
            except (InputError, StateError) as error:
                late = piece.turn is Turn.LATE
                if name in error.message or not (piece.finished or late):
                    raise
                which = "which was rotated away" if late else "as it was before"
                raise type(error)(f"In {name}, {which}: " + error.message, code=error.code) from None
            if self._status.state != "collecting":
                return
            if line and piece.finished:
                cause = f"Line {line} of {name} was not finished when the file was started afresh"
                if self._reading.last_line != "skip":
                    raise _doubtful_line(cause, "unfinished_line", line)
                if self._said != cause:
                    self._said = cause
                    yield Followed("notice", f"{cause}, and is left out.", self._status)
            elif line and rested > 5 * _QUIET:
                yield from self._say(f"Waiting for the end of line {line} of {name}.")

    def _one_row(self, piece: Piece) -> bool:
        try:
            return self._intake.table(piece).rows < 2
        except Unsettled:
            return len(piece.whole.strip(b"\0").splitlines()) < 2

    def _take_uncut(self, piece: Piece, *, followed: bool) -> Iterator[Followed]:
        """The rows above a line that may be cut are stored first, so that a later run meets it first."""
        intake, known = self._intake, self._intake.known_part(piece)
        start = known.mark.size if known else 0
        lay, resumed = self._lay.get(piece.seen.inode, set()), self._left_off.get(piece.seen.inode)
        notices = []
        if self._reading.last_line != "keep" and start < len(piece.whole):
            ends = start, lay, resumed if known else None, bool(piece.unfinished)
            for line, why in suspects(piece.whole, self._reading, intake.table(piece).top, *ends):
                if not intake.looks_cut(piece, line.end):
                    continue
                cause = f"Line {line.number} of {quoted(piece.seen.name)} may have been cut"
                if not self._reading.last_line:
                    with suppress(Undecided, Unsettled):
                        yield from self._take(piece._replace(whole=piece.whole[: line.start]), followed=followed)
                    raise _doubtful_line(f"{cause}: it is unlike the rows above, and {why}", "cut_line", line.number)
                piece = piece._replace(skipped=(*piece.skipped, line.start))
                notices.append(f"{cause}, and is left out.")
        yield from self._take(piece, followed=followed)
        lay -= {size for size in lay if size < start}
        yield from (Followed("notice", each, self._status) for each in notices)

    def _take(self, piece: Piece, *, followed: bool) -> Iterator[Followed]:
        """Store a piece's new rows. ``followed`` says that the file before this one could be read to its end."""
        intake, afresh, late = self._intake, piece.afresh, piece.turn is Turn.LATE
        if piece.turn is Turn.GROWN:
            intake.moved(piece.seen)
        before = intake.before(piece)
        # A log is read again once it is quiet, for its checks.
        if (
            not (afresh or (intake.header.design.on_a_rig and not late))
            and before
            and before.mark.size >= len(piece.whole)
        ):
            return
        table = intake.table(piece)
        try:
            result = intake.take(piece, table) if table.rows else None
        except NoRows as error:
            result = None
            yield from self._say(error.message + f" Its {counted(table.rows, 'row is', 'rows are')} left out.")
        if result is None:
            if afresh and not piece.finished:
                # The logger may still be writing to the old file, or be about to write its rows again.
                self._emptied |= piece.turn is Turn.REWRITTEN and piece.quiet and not piece.unfinished
                return
            intake.pass_over(piece, table)
        if afresh:
            if left := self._files.turn_to(piece.seen):
                # A deleted file can still be written to. A backup that has a name is not a log.
                if before and not has_name(left):
                    intake.watch(before)
                if dropped := self._former.keep(left):
                    intake.former.pop(dropped, None)
            self._left_off.pop(piece.seen.inode, None)
        if result is None:
            return
        if self._emptied and not late and piece.seen is self._found[-1][0]:
            self._emptied = False
            if result.known and not intake.header.design.on_a_rig:
                again = f"{self._name} was emptied, and has {counted(result.known, 'value')} again that it had before"
                advice = message(", not stored twice. {add:Use} for any that is new.", add=Command("add"))
                yield Followed("notice", again + advice, result.status)
        self._status, self._said = result.status, ""
        if afresh and not (result.known or intake.header.design.on_a_rig):
            lost = "" if followed else " The file before it is gone, with any rows written since it was last read."
            yield Followed("notice", f"{self._name} was started afresh.{lost}", self._status)
        if late and result.changes:
            yield Followed("notice", f"{quoted(piece.seen.name)} has grown since it was rotated away.", self._status)
        if result.changes:
            yield Followed("stored", joined(" ", result.summary()), result.status, result)
        omitted = joined(" ", (note for note in result.reading if note.startswith("Left out")))
        if omitted not in ("", self._omitted) and not result.changes:
            yield Followed("notice", omitted, self._status)
        self._omitted = omitted

    def _ending(self, *, readable: bool) -> Followed:
        pieces, state = self._pieces(quiet=True), self._status.state
        left: int | None
        try:
            left = sum(self._intake.left_over(each._replace(finished=True)) for each in pieces)
            left += sum(bool(each.unfinished) for each in pieces)
            rest = f" {counted(left, 'row')} of {self._name} {'is' if left == 1 else 'are'} left over, and not stored."
        except (InputError, StateError) as error:
            left, rest = None, f" Rows of {self._name} may be left over: " + error.message
        if not readable:
            left, rest = None, f" Rows of {self._name} may be left over, since it cannot be read."
        return Followed(state, f"The trial is {state}." + ("" if left == 0 else rest), self._status, left_over=left)


def _doubtful_line(cause: str, code: str, line: int) -> InputError:
    return InputError(
        "{cause}. Mend it; or {keep:add} if it is whole, or {skip}.",
        code=code,
        cause=cause,
        line=line,
        keep=Option("last_line", "keep"),
        skip=Option("last_line", "skip"),
    )
