"""Which of a followed file's values are stored. Its own past settles most of what a single import must ask."""

from collections.abc import Mapping, Sequence

from trialctl.core.errors import StateError
from trialctl.core.history import History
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

    def leading(self, turn: Turn, *, quiet: bool, finished: bool) -> Leading | None:
        """The positions of each arm's stored rows, or None if it is for the usual matching to say.

        A file is ``quiet`` if nothing was written to it for a moment, and ``finished`` if another has followed it.
        """
        if turn is Turn.FIRST or (self._keyed and turn is Turn.REWRITTEN):
            return None
        if turn is Turn.GROWN and self._own.size:
            return self._grown()
        if self._keyed:
            return {}
        found = self._matcher.match(self._own, search=True)
        rows, variety = sum(map(len, self._rows.values())), self._variety(found)
        whole = found.kind == "whole" and set(self._own.spans) <= set(self._rows) and not found.rounded
        if whole and (turn is Turn.REWRITTEN or variety >= CERTAIN):
            return self._with_imports(found.positions())
        if found.size == rows and not (whole or finished) and (turn is Turn.REWRITTEN or variety > 1):
            raise Undecided(
                f"{self._name} has only {counted(rows, 'value')} that it had before. Its next rows will show whether "
                "it is being written again or has started afresh."
            )
        if found.size and not (quiet or finished):
            raise Undecided("")
        if self._repeats_an_import() or (found.kind == "changed" and self._shared() >= CERTAIN):
            return None
        if (whole and variety > 1) or (turn is Turn.REWRITTEN and (found.kind != "other" or self._keeps_a_row(found))):
            raise StateError(
                f"{self._name} was written again, and has some of its earlier values, so it is unclear whether those "
                "rows are stored already. Add --continues if they are, or --new if all are new observations "
                "('trialctl correct' and 'void' change stored ones)."
            )
        return {}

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
                        f"{self._name} is not read as it was before: position {value.position} of {quoted(arm)} came "
                        f"from it as {value.shown}, and {now}. Give the options that read it rightly, such as "
                        "--value-column or --decimal-comma, and mend any stored value with 'trialctl correct'."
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
        dated = all(row.observed_at for rows in self._rows.values() for row in rows)
        times = {each.observed_at for arm in self._own.spans for each in self._holdings.of(self._own, arm)}
        if dated and not any(row.observed_at in times for rows in self._rows.values() for row in rows):
            return False
        return bool(found.size) or 2 * self._shared() >= self._own.size > 0
