"""Rows that their ids do not find, held against the stored values that no row claims, as rows without ids would be."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from trialctl.imports.coincidence import beyond_chance
from trialctl.imports.holdings import Holdings, Run, Stored
from trialctl.imports.ids import Slot
from trialctl.imports.repeats import Match, Matcher, Pair
from trialctl.imports.resemblance import CERTAIN


class Suspect(NamedTuple):
    """``pairs`` are the unknown rows that repeat the match's run in order. It is ``settled`` if an earlier import
    has already taken those rows for values that were stored without ids."""

    match: Match
    pairs: dict[Slot, Pair]
    settled: bool


class UnknownIds:
    def __init__(self, holdings: Holdings, matcher: Matcher, known: Mapping[Slot, Stored]) -> None:
        self._holdings, self._whole, self._known = holdings, matcher, known
        self._taken = {each.place for each in known.values()}
        self._indexes = {
            arm: [index for index in range(len(rows)) if (arm, index) not in known]
            for arm, rows in matcher.rows.items()
        }
        self._rows = {arm: [matcher.rows[arm][index] for index in indexes] for arm, indexes in self._indexes.items()}
        self._free = {
            arm: [each.position for each in holdings.values[arm] if each.place not in self._taken]
            for arm, rows in self._rows.items()
            if rows
        }

    def suspects(self, *, continues: bool) -> Iterator[Suspect]:
        """A new id speaks for a new observation, so the values must say otherwise beyond chance, or the user must."""
        if not any(self._free.values()):
            return
        views = [(self._whole, {arm: list(range(len(rows))) for arm, rows in self._whole.rows.items()})]
        views += [(Matcher(self._holdings, self._rows), self._indexes)] if self._known else []
        runs = [run for run in self._holdings.imports if any(self._left(run, arm) for arm in self._free)]
        for matcher, indexes in views:
            for match in matcher.imports(runs) + matcher.later_runs():
                pairs = self._pairs(match, indexes) if match.kind != "other" else {}
                if not pairs and match.kind != "changed":
                    continue
                whole, bare = match.kind == "whole", not any(stored.id for _, stored in pairs.values())
                anchored = match.size >= CERTAIN or len(pairs) < match.size
                settled = whole and bare and match.run.keyed and anchored and not match.rounded
                plain = (len(pairs) >= CERTAIN and not match.conflict) or (whole and continues and match.size > 1)
                if settled or plain or self._is_alike(match.run, len(runs) + 1):
                    yield Suspect(match, pairs, settled)

    def _left(self, run: Run, arm: str) -> list[int]:
        free = self._free[arm]
        spans = run.spans.get(arm, ())
        return [place for first, last in spans for place in free[bisect_left(free, first) : bisect_right(free, last)]]

    def _pairs(self, match: Match, indexes: Mapping[str, list[int]]) -> dict[Slot, Pair]:
        return {
            (arm, index): (self._whole.rows[arm][index], self._holdings.at(arm, position))
            for arm, positions in match.positions().items()
            for index, position in zip(indexes[arm], positions, strict=False)
            if (arm, index) not in self._known and (arm, position) not in self._taken
        }

    def _is_alike(self, run: Run, tries: int) -> bool:
        stored = {arm: [self._holdings.at(arm, position) for position in self._left(run, arm)] for arm in self._free}
        return beyond_chance([(values, self._rows[arm]) for arm, values in stored.items()], tries)
