"""Whether rows under new ids share more with stored values than new observations would by chance."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby, takewhile
from math import lgamma, log
from operator import eq

from trialctl.imports.found import Found
from trialctl.imports.holdings import Stored
from trialctl.imports.likeness import spread_of
from trialctl.imports.resemblance import Column, finest_place, rounded
from trialctl.tables.chance import is_rare

# For one file, against all that the trial holds.
_CHANCE = 2e-3
# A number, and how many times it stands in a row: counts and sorting make ties that prove nothing.
Stretch = tuple[Decimal, int]


def beyond_chance(arms: Sequence[tuple[Sequence[Stored], Sequence[Found]]], tries: int) -> bool:
    """Each arm has its stored values and its rows. ``tries`` is how many runs the file is held against."""
    sides = [_on_one_scale(stored, rows) for stored, rows in arms if stored and rows]
    if not sides:
        return False
    chance, tie = _CHANCE / tries, max(_tie(old, new, place) for old, new, place in sides)
    lists = [(_stretches(old), _stretches(new)) for old, new, _ in sides]
    fewer, most = sum(min(map(len, pair)) for pair in lists), max(max(map(len, pair)) for pair in lists)
    in_order = sum(max(_in_order(old, new), _in_order(old, new[::-1])) for old, new in lists)
    anywhere = sum(len({number for number, _ in old} & {number for number, _ in new}) for old, new in lists)
    if 2 * in_order >= fewer and is_rare(in_order, fewer, tie, chance):
        return True
    if 2 * anywhere >= fewer and is_rare(anywhere, fewer, 1 - (1 - tie) ** most, chance):
        return True
    return sum(_log_same_tally(old) for old, new, _ in sides if Counter(old) == Counter(new)) < log(chance)


def _on_one_scale(stored: Sequence[Stored], rows: Sequence[Found]) -> tuple[list[Decimal], list[Decimal], int]:
    """Without noise, and with the decimals of the coarser side."""
    column = Column([row.value.number for row in rows], spread_of(rows))
    old = [column.form_of(each.numbers[0]) for each in stored]
    place = max(finest_place(old), column.place)
    return rounded(old, place), rounded(column.numbers, place), place


def _tie(old: list[Decimal], new: list[Decimal], place: int) -> float:
    """The chance that two observations are equal: by the ties within each side, or else by the steps in their range."""
    pairs = sum(len(side) * (len(side) - 1) for side in (old, new))
    ties = sum(count * (count - 1) for side in (old, new) for count in Counter(side).values())
    low, high = min(old + new), max(old + new)
    span = high - low or abs(high) / 100
    return max(ties / max(pairs, 1), 1 / (1 + float(span.scaleb(-place))))


def _stretches(numbers: list[Decimal]) -> list[Stretch]:
    return [(number, len(list(same))) for number, same in groupby(numbers)]


def _in_order(old: list[Stretch], new: list[Stretch]) -> int:
    """How many agree in their places, or on both sides of one insertion or deletion, or where ``new`` starts."""
    head = len(list(takewhile(bool, map(eq, old, new))))
    rest, more = old[head:], new[head:]
    shifts = [(rest, more), (rest[::-1], more[::-1])]
    shifts += [pair for by in (1, 2, 3) for pair in ((rest[by:], more), (rest, more[by:]))]
    return head + max(sum(map(eq, one, other)) for one, other in shifts)


def _log_same_tally(numbers: list[Decimal]) -> float:
    """The most that the chance can be of another sample with just these values, in any order."""
    n = len(numbers)
    return lgamma(n + 1) + sum(count * log(count / n) - lgamma(count + 1) for count in Counter(numbers).values())
