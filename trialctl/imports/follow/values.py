"""Which of a followed file's values are stored. Its own past settles most of what a single import must ask."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

from trialctl.core.errors import StateError
from trialctl.core.history import History
from trialctl.core.messages import Command, Option
from trialctl.core.text import counted, quoted
from trialctl.imports.follow.files import Turn
from trialctl.imports.found import Observations
from trialctl.imports.holdings import Holdings, Run
from trialctl.imports.likeness import Likeness
from trialctl.imports.repeats import Match, Matcher
from trialctl.imports.resemblance import CERTAIN

Leading = Mapping[str, Sequence[int]]


class Undecided(StateError):
    """The file repeats the start of the one before, and only its next rows can show what it is."""


class Continuation:
    """``own`` holds the rows read from the file so far, or from the one before it."""

    def __init__(self, name: str, observations: Observations, history: History, own: Run) -> None:
        self._name, self._own, self._holdings = quoted(name), own, Holdings(history)
        self._rows, self._keyed = observations.by_arm(), observations.found[0].id is not None
        self._matcher = Matcher(self._holdings, self._rows)

    def leading(self, turn: Turn, *, quiet: bool, finished: bool, overwrites: bool) -> Leading | None:
        """The positions of each arm's stored rows, or None if it is for the usual matching to say.

        A file is ``quiet`` if nothing was written to it for a moment, and ``finished`` if another has followed it.
        Some loggers keep one row, and each ``overwrites`` the last.
        """
        if turn is Turn.FIRST or (self._keyed and turn is Turn.REWRITTEN):
            return None
        if turn in (Turn.GROWN, Turn.LATE) and self._own.size:
            return self._grown()
        if self._keyed:
            return {}
        found = self._matcher.match(self._own, search=True)
        rows, variety = sum(map(len, self._rows.values())), self._variety(found)
        whole = found.kind == "whole" and set(self._own.spans) <= set(self._rows) and not found.rounded
        if whole and (turn is Turn.REWRITTEN or variety >= CERTAIN):
            return self._with_imports(found.positions())
        again = found.size == rows or (turn is Turn.REWRITTEN and self._shared() == rows < self._own.size)
        if again and not (whole or finished):
            raise Undecided(
                "{file} has only {count} that it had before. Its next rows will show whether it is being written "
                "again or has started afresh.",
                code="repeat_undecided",
                file=self._name,
                count=counted(rows, "value"),
            )
        if found.size and not (quiet or finished):
            raise Undecided(code="repeat_undecided")
        if self._repeats_an_import() or (found.kind == "changed" and self._shared() >= CERTAIN):
            return None
        if (whole and variety > 1) or (turn is Turn.REWRITTEN and (found.kind != "other" or self._keeps_a_row(found))):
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
        if turn is Turn.REWRITTEN and self._own.size == 1 and not (overwrites or self._has_other_times()):
            raise StateError(
                "{file} had one value, and was written again without it, so it is unclear whether that was mended. If "
                "it was, use {correct} and follow again. If not, {new:add}.",
                code="ambiguous_rewrite",
                file=self._name,
                correct=Command("correct"),
                new=Option("new"),
            )
        return {}

    def after_a_mend(self, leading: Leading, replaced: Run, repeat: str | None, *, finished: bool) -> Leading:
        """A file that began with other values than those it ``replaced`` passed for new. If it goes on as they did, it
        is the old one with its start mended, being written slowly."""
        known = {arm: list(leading.get(arm, ())) for arm in self._rows}
        fresh = sum(map(len, self._rows.values())) - sum(map(len, known.values()))
        if self._keyed or repeat == "new":
            return leading
        echoes = {arm: self._echo(arm, len(known[arm]), replaced) for arm in self._rows}
        size = sum(map(len, echoes.values()))
        if size > 1 and (size == fresh or any(len(each) > 1 for each in echoes.values())):
            if repeat:
                return {arm: known[arm] + echoes[arm] for arm in known}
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

    def _echo(self, arm: str, start: int, replaced: Run) -> list[int]:
        """The longest stretch of the replaced values that the arm's rows repeat from ``start`` on."""
        old = [each for each in self._holdings.of(replaced, arm) if not self._own.holds(each)]
        rows, best = self._rows[arm][start:], list[int]()
        for first in range(0 if self._holdings.is_coarse(arm) else min(len(old), 2 * CERTAIN)):
            same = takewhile(
                lambda pair: self._matcher.likeness(*pair) is Likeness.SAME, zip(rows, old[first:], strict=False)
            )
            best = max(best, [stored.position for _, stored in same], key=len)
        return best

    def agreeing(self) -> Leading | None:
        """The leading rows that repeat the file before, for a user who says that they are the same observations."""
        found = self._matcher.match(self._own, search=True)
        return found.positions() if found.size and found.kind != "changed" else None

    def _grown(self) -> Leading:
        stored = {arm: self._holdings.of(self._own, arm) for arm in self._own.spans}
        for arm, values in stored.items():
            rows = self._rows.get(arm, [])
            for index, value in enumerate(values):
                if index >= len(rows) or self._matcher.likeness(rows[index], value) < Likeness.ROUNDED:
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
        return self._with_imports({arm: [each.position for each in values] for arm, values in stored.items()})

    def _with_imports(self, leading: Leading) -> Leading:
        """Someone may have imported the file meanwhile."""
        later = [run for run in self._holdings.imports if run.seq > self._own.seq and self._own.begins(run)]
        best = max(self._matcher.imports(later, search=False), key=lambda each: each.size, default=None)
        return best.positions() if best and best.size > sum(map(len, leading.values())) else leading

    def _repeats_an_import(self) -> bool:
        return (
            any(
                self._variety(each) >= CERTAIN or (each.run.seq > self._own.seq and each.size == each.run.size)
                for each in self._matcher.imports(self._holdings.imports, search=False)
            )
            or self._variety(self._matcher.match(self._own, search=True)) >= CERTAIN
        )

    def _variety(self, found: Match) -> int:
        """A logger may write one value over and over, so only different ones show that rows are repeated."""
        return len({row.value.number for row, _ in self._matcher.pairs(found)})

    def _shared(self) -> int:
        stored = {(arm, each.numbers[0]) for arm in self._own.spans for each in self._holdings.of(self._own, arm)}
        shared = stored & {(arm, row.value.number) for arm, rows in self._rows.items() for row in rows}
        return sum(not self._holdings.is_coarse(arm) for arm, _ in shared)

    def _keeps_a_row(self, found: Match) -> bool:
        """A short file with a row mended shares too little with its old self for the usual matching to notice."""
        return not self._has_other_times() and (bool(found.size) or 2 * self._shared() >= self._own.size > 0)

    def _has_other_times(self) -> bool:
        times = {each.observed_at for arm in self._own.spans for each in self._holdings.of(self._own, arm)}
        return all(row.observed_at and row.observed_at not in times for rows in self._rows.values() for row in rows)
