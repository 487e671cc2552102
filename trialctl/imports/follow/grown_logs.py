"""The rows added to a followed rig log. A unit whose end is stored as the log has it is not looked at again."""

from collections.abc import Sequence

from trialctl.core.events import Undone, UnitChanged
from trialctl.core.history import History
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import FAILED, REMOVED, Register
from trialctl.core.text import name_key
from trialctl.imports.follow.excerpts import Excerpt, ReadWhole
from trialctl.imports.rig.log import Log, Logged, latest_rows


class StoredUnits:
    """What a whole reading found, once all of it is stored. It holds until a stored unit is changed."""

    def __init__(self, excerpt: Excerpt, log: Log, history: History, clock: Clock) -> None:
        self._history, self._lines, self._clock = history, len(history.lines), clock
        self.stored(excerpt, log, history)

    def extended(self, read: Log) -> Log:
        """The whole file's, from what was ``read`` of the excerpt."""
        excerpt, old = self.excerpt, self._log
        excerpt.require_alike(read.notes, read.settled)
        new = [each._replace(row=row) for each in read.rows if (row := excerpt.row_in_file(each.row)) > excerpt.lines]
        rows = latest_rows(old.rows + new)
        names = set(map(_name, rows))
        if len(names) < len(rows) or not names.isdisjoint(old.aside):
            raise ReadWhole
        return old._replace(rows=rows)

    def catch_up(self, history: History) -> None:
        arrived = history.lines[self._lines :]
        if history is not self._history or any(isinstance(line.event, UnitChanged | Undone) for line in arrived):
            raise ReadWhole
        self._lines = len(history.lines)

    def stored(self, excerpt: Excerpt, log: Log, history: History) -> None:
        register = history.register()
        done = [row for row in log.rows if _is_done(row, register)]
        aside = {_name(row) for row in done} - {_name(row) for arm in (0, 1) for row in self._extremes(done, arm)}
        self.excerpt = excerpt
        self._log = log._replace(rows=[row for row in log.rows if _name(row) not in aside], aside=log.aside | aside)

    def _extremes(self, rows: Sequence[Logged], arm: int) -> list[Logged]:
        """An arm's earliest start, last check and last ends, which still bear on what the log vouches for."""
        ticks, own = self._clock.ticks, [row for row in rows if row.arm == arm]
        if not own:
            return []
        last = max(ticks(row.unit.end or "") for row in own)
        return [
            min(own, key=lambda row: ticks(row.unit.start)),
            *sorted((row for row in own if row.checked), key=lambda row: -ticks(row.checked or ""))[:1],
            *(row for row in own if ticks(row.unit.end or "") == last),
        ]


def _name(row: Logged) -> tuple[int, str]:
    return row.arm, name_key(row.unit.name)


def _is_done(row: Logged, register: Register) -> bool:
    arm, key = _name(row)
    noted = not row.note or row.note in register.notes.get((arm, key), ())
    ended = row.unit.outcome in (FAILED, REMOVED) and register.units[arm].get(key) == row.unit
    # Only its row has the visit that it names.
    return ended and noted and not (row.counted_at or row.last_look)
