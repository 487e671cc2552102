"""Whether a file's rows were imported before: the same file, that file grown or changed, or another one."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from trialctl.imports.ageing import may_be_later
from trialctl.imports.holdings import Holdings, Run, Stored
from trialctl.imports.likeness import Likeness, compare, other_times, spread_of, written_place
from trialctl.imports.observations import Found
from trialctl.imports.resemblance import CERTAIN, Column, alike, finest_place, overlap, rounded

Pair = tuple[Found, Stored]


class Aligned(NamedTuple):
    """The stored values that an arm's leading rows repeat, as the first so many of each list in ``pieces``.

    ``left`` is the first value that is neither repeated nor void, and ``rounded`` the first pair that needs rounding.
    """

    pieces: list[tuple[list[int], int]]
    size: int
    left: Stored | None = None
    rounded: Pair | None = None

    def positions(self) -> list[int]:
        return [position for piece, count in self.pieces for position in piece[:count]]


class Match(NamedTuple):
    """How a file's rows stand to an earlier run of values.

    ``kind`` is 'whole' if the file holds all of the run; 'part' if it stops short of the end, or starts within it;
    'changed' if they differ but are too alike for chance; and 'other'. ``conflict`` is the first row that differs.
    A changed run has ``aged`` if the file may show its censored units at a later time.
    """

    run: Run
    kind: str
    arms: dict[str, Aligned]
    conflict: Pair | None
    aged: bool = False

    @property
    def size(self) -> int:
        return sum(each.size for each in self.arms.values())

    @property
    def rounded(self) -> Pair | None:
        return next((each.rounded for each in self.arms.values() if each.rounded), None)

    def positions(self) -> dict[str, list[int]]:
        """For each arm, the stored positions of the file's leading rows."""
        return {arm: each.positions() for arm, each in self.arms.items()}


@dataclass
class _Walk:
    """Rows held against consecutive stored values, as far as any run has needed. A growing file's runs share one."""

    next: int
    same: list[int] = field(default_factory=list)
    stuck: bool = False
    rounded: Pair | None = None


class Matcher:
    """One file's rows, by arm. Only the arms that both the file and a run have are compared."""

    def __init__(self, holdings: Holdings, rows: Mapping[str, Sequence[Found]]) -> None:
        self._holdings = holdings
        self.rows = {arm: found for arm, found in rows.items() if found}
        self._spreads = {arm: spread_of(found) for arm, found in self.rows.items()}
        self._walks: dict[tuple[str, int, int, Likeness], _Walk] = {}

    def likeness(self, row: Found, stored: Stored) -> Likeness:
        return compare(row, stored, self._spreads[row.arm])

    def imports(self, runs: Sequence[Run], *, search: bool = True) -> list[Match]:
        """Of a file's many stages, only the longest and the one nearest this file are searched beyond their start."""
        families: dict[tuple[tuple[str, int], ...], list[Run]] = {}
        for run in runs:
            families.setdefault(tuple((arm, spans[0][0]) for arm, spans in run.spans.items()), []).append(run)
        searched, size = set(), sum(map(len, self.rows.values()))
        for family in families.values():
            family.sort(key=lambda run: -run.size)
            nearest = next((run for run in family if run.size <= size), None)
            last = family[0]
            for run in family:
                if run is last or run is nearest or not run.begins(last):
                    searched.add(run.seq)
                    last = run
        return [self.match(run, search=search and run.seq in searched) for run in runs]

    def later_runs(self) -> list[Match]:
        """They all end alike, so only the longest is searched."""
        runs = [
            run
            for run in self._holdings.later_runs(list(self.rows))
            if any(self.likeness(self.rows[arm][0], self._holdings.at(arm, s[0][0])) for arm, s in run.spans.items())
        ]
        return [self.match(run, search=run is runs[0]) for run in runs]

    def match(self, run: Run, *, search: bool) -> Match:
        """With ``search``, a run that the file does not start with is looked for elsewhere in it."""
        found = self._leading(run, Likeness.SAME)
        if found.size < run.size:
            loose = self._leading(run, Likeness.ROUNDED)
            if loose.size > found.size and self._beyond_chance(loose):
                found = loose
        if search and found.conflict and self._has_aged(found):
            return found._replace(kind="changed", aged=True)
        if 0 < found.size < CERTAIN and other_times([(a.observed_at, b.observed_at) for a, b in self.pairs(found)]):
            return Match(run, "other", {}, found.conflict)
        return self._searched(found) if search and found.conflict else found

    def pairs(self, found: Match) -> list[Pair]:
        return [
            (row, self._holdings.at(arm, position))
            for arm, positions in found.positions().items()
            for row, position in zip(self.rows[arm], positions, strict=False)
        ]

    def evidence(self, found: Match) -> int:
        """The size of a match, less the ties that any test has: a row's further units, and units taken off together."""
        rows = [row for row, _ in self.pairs(found)]
        return len({(row.arm, row.value.censored, row.value.number if row.value.censored else row.row) for row in rows})

    def _has_aged(self, found: Match) -> bool:
        earlier = {arm: self._holdings.of(found.run, arm) for arm in found.arms}
        running = any(each.censored[-1] and not each.void for values in earlier.values() for each in values)
        return running and all(may_be_later(earlier[arm], self.rows[arm], self._columns[arm]) for arm in earlier)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return {arm: Column([row.value.number for row in rows], self._spreads[arm]) for arm, rows in self.rows.items()}

    @cached_property
    def _places(self) -> set[int]:
        return {written_place(row.value.number) for rows in self.rows.values() for row in rows}

    def _beyond_chance(self, found: Match) -> bool:
        """Among values with one decimal, 100 often meets 100.3 without being its rounding."""
        if found.size >= CERTAIN:
            return True
        if found.conflict or not found.rounded:
            return False
        return found.size > 1 or written_place(found.rounded[1].numbers[0]) not in self._places

    def _leading(self, run: Run, least: Likeness) -> Match:
        arms = {arm: self._align(run, arm, least) for arm in self.rows if arm in run.spans}
        conflicts = [
            (self.rows[arm][each.size], each.left)
            for arm, each in arms.items()
            if each.left and each.size < len(self.rows[arm])
        ]
        size = sum(each.size for each in arms.values())
        if conflicts:
            return Match(run, "changed" if size > 1 else "other", arms, min(conflicts, key=lambda pair: pair[0].row))
        kind = "other" if not size else "part" if any(each.left for each in arms.values()) else "whole"
        return Match(run, kind, arms, None)

    def _align(self, run: Run, arm: str, least: Likeness) -> Aligned:
        """A void value may be gone from the file."""
        rows, values = self.rows[arm], self._holdings.values[arm]
        pieces, size, first_rounded = [], 0, None
        for first, last in run.spans[arm]:
            walk = self._walks.setdefault((arm, first, size, least), _Walk(first))
            while walk.next <= last and not walk.stuck:
                stored, index = values[walk.next - 1], size + len(walk.same)
                likeness = self.likeness(rows[index], stored) if index < len(rows) else Likeness.DIFFERENT
                if likeness >= least:
                    walk.same.append(walk.next)
                    if likeness is Likeness.ROUNDED:
                        walk.rounded = walk.rounded or (rows[index], stored)
                walk.stuck = likeness < least and not stored.void
                walk.next += not walk.stuck
            pieces.append((walk.same, bisect_right(walk.same, last)))
            size += pieces[-1][1]
            if walk.rounded and walk.rounded[1].position <= last:
                first_rounded = first_rounded or walk.rounded
            if walk.stuck and walk.next <= last:
                return Aligned(pieces, size, values[walk.next - 1], first_rounded)
        return Aligned(pieces, size, None, first_rounded)

    def _searched(self, found: Match) -> Match:
        """First as the numbers stand, and then with both sides rounded to the coarser one's decimals."""
        earlier = [self._holdings.of(found.run, arm) for arm in found.arms]
        columns = [self._columns[arm] for arm in found.arms]
        exact = [
            ([column.form_of(each.numbers[0]) for each in values], column)
            for values, column in zip(earlier, columns, strict=True)
        ]
        views: list[tuple[list[tuple[list[Decimal], Column]], int]] = [(exact, 1)]
        places = [(finest_place(old), column.place) for old, column in exact]
        if any(old != new for old, new in places):
            coarse = zip(exact, map(max, places), strict=True)
            views.append(([(rounded(old, place), new.rounded(place)) for (old, new), place in coarse], CERTAIN - 1))
        for pairs, least in views:
            sizes = [overlap(old, column.numbers) for old, column in pairs]
            if min(sizes) > 0 and sum(sizes) > max(found.size, 2, least):
                tails = {
                    arm: Aligned([([each.position for each in values[-size:]], size)], size)
                    for arm, values, size in zip(found.arms, earlier, sizes, strict=True)
                }
                part = found._replace(kind="part", arms=tails)
                same = all(row.value.censored in stored.censored for row, stored in self.pairs(part))
                return part if same else found._replace(kind="changed")
        changed = found.kind == "changed" or any(alike(pairs, least) for pairs, least in views)
        return found._replace(kind="changed" if changed else "other")
