"""Which of a followed file's values are stored. Its own past settles most of what a single import must ask."""

from trialctl.core.errors import StateError
from trialctl.core.history import History
from trialctl.core.messages import Command, Option
from trialctl.core.text import counted, quoted
from trialctl.imports.deduplication import CERTAIN, Column, Holdings, Pairs, Recognition, begins, in_order
from trialctl.imports.follow.files import Turn
from trialctl.imports.follow.former import Place
from trialctl.imports.found import Observations
from trialctl.imports.likeness import Likeness, compare


class Undecided(StateError):
    """The file repeats the start of the one before, and only its next rows can show what it is."""


class Continuation:
    """``before`` has the rows read from the file so far, or from the one before it."""

    def __init__(self, name: str, observations: Observations, history: History, before: Place) -> None:
        self._name, self._before, self._held = quoted(name), before, Holdings(history)
        self._file, self._own = (name, "", observations, history), self._held.of(before.spans)
        self._rows, self._keyed = observations.by_arm(), observations.found[0].id is not None
        self._columns = {arm: Column(rows, self._held.values[arm]) for arm, rows in self._rows.items()}
        self._size = len(observations.found)

    def leading(self, turn: Turn, *, quiet: bool, finished: bool, overwrites: bool) -> Pairs | None:
        """The rows that are stored, or None if it is for the usual matching to say.

        A file is ``quiet`` if nothing was written to it for a moment, and ``finished`` if another has followed it.
        Some loggers keep one row, and each ``overwrites`` the last.
        """
        if turn is Turn.FIRST or (self._keyed and turn is Turn.REWRITTEN):
            return None
        if turn in (Turn.GROWN, Turn.LATE) and self._own:
            return self._grown()
        if self._keyed:
            return {}
        found, reach = in_order(self._own, self._columns, {}, Likeness.SAME)
        rows, variety, whole = self._size, _variety(found), bool(found) and reach.total() == len(self._own)
        if whole and (turn is Turn.REWRITTEN or variety >= CERTAIN):
            return self._with_imports(found)
        again = len(found) == rows or (turn is Turn.REWRITTEN and self._shared() == rows < len(self._own))
        if again and not (whole or finished):
            raise Undecided(
                "{file} has only {count} that it had before. Its next rows will show whether it is being written "
                "again or has started afresh.",
                code="repeat_undecided",
                file=self._name,
                count=counted(rows, "value"),
            )
        if found and not (quiet or finished):
            raise Undecided(code="repeat_undecided")
        if self._repeats_an_import():
            return None
        if (whole and variety > 1) or (turn is Turn.REWRITTEN and self._keeps_a_row(found)):
            raise StateError(
                "{file} was written again, and has some of its earlier values, so it is unclear whether those rows "
                "are stored already. {continues:Add} if they are, or {new} if all are new observations ({correct} and "
                "{void} change stored ones).",
                code="ambiguous_repeat",
                file=self._name,
                continues=Option("continues"),
                new=Option("new"),
                correct=Command("correct"),
                void=Command("void"),
            )
        if turn is Turn.REWRITTEN and len(self._own) == 1 and not (overwrites or self._has_other_times()):
            raise StateError(
                "{file} had one value, and was written again without it, so it is unclear whether that was mended. If "
                "it was, use {correct} and follow again. If not, {new:add}.",
                code="ambiguous_rewrite",
                file=self._name,
                correct=Command("correct"),
                new=Option("new"),
            )
        return {}

    def after_a_mend(self, leading: Pairs, repeat: str | None, *, finished: bool) -> Pairs:
        """A file that began with other values than those it ``replaced`` passed for new. If it goes on as they did, it
        is the old one with its start mended, being written slowly."""
        if self._keyed or repeat == "new" or not self._before.replaced:
            return leading
        fresh = self._size - len(leading)
        echoes = [self._echo(arm, sum(name == arm for name, _ in leading)) for arm in self._rows]
        size = sum(map(len, echoes))
        if size > 1 and (size == fresh or any(len(each) > 1 for each in echoes)):
            if repeat:
                return leading | {slot: stored for each in echoes for slot, stored in each.items()}
            raise StateError(
                "{file} seemed to have started afresh, but goes on with {count} that it had before. {continues:Add} "
                "if those are stored already, and {void} any that its first rows mend or repeat. Or {new:add} if all "
                "are new observations.",
                code="ambiguous_repeat",
                file=self._name,
                count=counted(size, "value"),
                continues=Option("continues"),
                void=Command("void"),
                new=Option("new"),
            )
        if size == fresh == 1 and not finished:
            raise Undecided(
                "The last row of {file} has a value that it had before. Its next will show why.",
                code="repeat_undecided",
                file=self._name,
            )
        return leading

    def _echo(self, arm: str, start: int) -> Pairs:
        """The longest stretch of the replaced values that the arm's rows repeat from ``start`` on."""
        own, column, best = {each.place for each in self._own}, self._columns[arm], Pairs()
        old = [each for each in self._held.of(self._before.replaced) if each.arm == arm and each.place not in own]
        for first in range(0 if self._is_coarse(arm) else min(len(old), 2 * CERTAIN)):
            best = max(best, in_order(old[first:], {arm: column}, {arm: start}, Likeness.SAME)[0], key=len)
        return best

    def agreeing(self) -> Pairs | None:
        """The leading rows that repeat the file before, for a user who says that they are the same observations."""
        found, reach = in_order(self._own, self._columns, {}, Likeness.ROUNDED)
        return found if found and (reach.total() == len(self._own) or len(found) == self._size) else None

    def _grown(self) -> Pairs:
        leading = {}
        for arm, spans in self._before.spans.items():
            rows = self._rows.get(arm, [])
            for index, value in enumerate(self._held.of({arm: spans})):
                leading[arm, index] = value
                if index >= len(rows) or not compare(rows[index], value, self._columns[arm].spread):
                    now = (
                        f"row {rows[index].row} gives {rows[index].value.marked}"
                        if index < len(rows)
                        else "no row does"
                    )
                    raise StateError(
                        "{file} is not read as it was before: position {position} of {arm!r} came from it as "
                        "{stored}, and {now}. Give the options that read it rightly, such as {value_column} or "
                        "{decimal_comma}, and mend any stored value with {correct}.",
                        code="read_differently",
                        file=self._name,
                        position=value.position,
                        arm=arm,
                        stored=value.shown,
                        now=now,
                        value_column=Option("value_column"),
                        decimal_comma=Option("decimal_comma"),
                        correct=Command("correct"),
                    )
        return self._with_imports(leading)

    def _with_imports(self, leading: Pairs) -> Pairs:
        """Someone may have imported the file meanwhile."""
        for batch in self._held.imports:
            if batch.stages[-1].seq > self._before.seq and begins(self._before.spans, batch.stages[-1].spans):
                leading = max(leading, in_order(batch.values, self._columns, {}, Likeness.SAME)[0], key=len)
        return leading

    def _repeats_an_import(self) -> bool:
        """It has many stored values, or all of a file that someone imported meanwhile."""
        for batch in self._held.imports:
            if batch.stages[-1].seq > self._before.seq:
                found, _ = in_order(batch.values, self._columns, {}, Likeness.SAME)
                if len(found) == len(batch.values):
                    return True
        return self._size >= CERTAIN and _variety(Recognition(*self._file, "continues").known) >= CERTAIN

    def _shared(self) -> int:
        fine = {arm: column for arm, column in self._columns.items() if not self._is_coarse(arm)}
        return len({(each.arm, each.forms[0]) for each in self._own if each.arm in fine and fine[each.arm].has(each)})

    def _is_coarse(self, arm: str) -> bool:
        """Whether equal values are common among the arm's latest."""
        latest = self._held.values[arm][-100:]
        return len({each.forms[0] for each in latest}) < 0.9 * len(latest)

    def _keeps_a_row(self, found: Pairs) -> bool:
        """A short file with a row mended shares too little with its old self for the usual matching to notice."""
        if len(in_order(self._own, self._columns, {}, Likeness.ROUNDED)[0]) > 1:
            return True
        return not self._has_other_times() and (bool(found) or 2 * self._shared() >= len(self._own) > 0)

    def _has_other_times(self) -> bool:
        times = {each.observed_at for each in self._own}
        return all(row.observed_at and row.observed_at not in times for rows in self._rows.values() for row in rows)


def _variety(pairs: Pairs) -> int:
    """A logger may write one value over and over, so only different ones show that rows are repeated."""
    return len({stored.forms[0] for stored in pairs.values()})
