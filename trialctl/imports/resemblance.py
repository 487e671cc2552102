"""Whether two lists of numbers that do not start alike still share more than chance would give them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cached_property

from trialctl.imports.likeness import Likeness, compare_numbers, last_place

# Fewer matching rows than this could be chance.
CERTAIN = 5
_ROUNDING = Context(prec=1000, rounding=ROUND_HALF_UP)


class Column:
    """One arm of a file, indexed once so that each earlier import costs only its own length.

    Numbers that differ by noise alone take one form, so that they can be counted and looked up.
    """

    def __init__(self, numbers: Sequence[Decimal], spread: float) -> None:
        self._spread = spread
        self._forms: list[Decimal] = []
        self._floats: list[float] = []
        noisy = {}
        for number in sorted(set(numbers)):
            if self._forms and self._is_form(-1, number):
                noisy[number] = self._forms[-1]
            else:
                self._forms.append(number)
                self._floats.append(float(number))
        self.numbers = [noisy.get(number, number) for number in numbers] if noisy else list(numbers)
        self._runs: dict[int, set[tuple[Decimal, ...]]] = {}
        self._rounded: dict[int, Column] = {}

    @cached_property
    def place(self) -> int:
        return finest_place(self._forms)

    def form_of(self, number: Decimal) -> Decimal:
        index = bisect_left(self._forms, number)
        for near in (index, index - 1):
            if 0 <= near < len(self._forms) and self._is_form(near, number):
                return self._forms[near]
        return number

    def rounded(self, place: int) -> "Column":
        if place not in self._rounded:
            self._rounded[place] = Column(rounded(self.numbers, place), 0)
        return self._rounded[place]

    def runs(self, length: int) -> set[tuple[Decimal, ...]]:
        if length not in self._runs:
            self._runs[length] = set(_runs(self.numbers, length))
        return self._runs[length]

    def _is_form(self, index: int, number: Decimal) -> bool:
        form = self._floats[index]
        close = abs(float(number) - form) <= 1e-6 * abs(form) + 1e-12 * self._spread
        return close and compare_numbers(self._forms[index], number, self._spread) is Likeness.SAME


def finest_place(numbers: Sequence[Decimal]) -> int:
    """Judged from some thirty numbers, spread over the list."""
    return min(map(last_place, numbers[:: len(numbers) // 32 + 1]))


def rounded(numbers: Sequence[Decimal], place: int) -> list[Decimal]:
    unit = Decimal((0, (1,), place))
    return [_ROUNDING.quantize(number, unit) for number in numbers]


def overlap(old: list[Decimal], new: list[Decimal]) -> int:
    """The length of the longest end of ``old`` with which ``new`` begins."""
    starts = [start for start in range(max(len(old) - len(new), 0), len(old)) if old[start] == new[0]]
    likely = (start for start in starts if old[start : start + 16] == new[: min(16, len(old) - start)])
    return next((len(old) - start for start in likely if old[start:] == new[: len(old) - start]), 0)


def alike(pairs: Sequence[tuple[list[Decimal], Column]], least: int = 1) -> bool:
    """Whether half the rows still stand in place, or in runs after an insertion, or all stand in another order."""
    fewer = in_place = in_runs = runs = 0
    for before, column in pairs:
        after, counts = column.numbers, Counter(before)
        fewer += min(len(before), len(after))
        in_place += sum(a == b for a, b in zip(before, after, strict=False))
        # The coarser the values, the longer a shared run must be before it means anything.
        tie = sum(count * (count - 1) for count in counts.values()) / max(len(before) * (len(before) - 1), 1)
        length = next((size for size in range(2, 12) if max(len(before), len(after)) * tie**size < 0.05), 12)
        if len(before) <= len(after):
            known, shorter = column.runs(length), before
        else:
            known, shorter = set(_runs(before, length)), after
        in_runs += sum(run in known for run in _runs(shorter, length))
        runs += max(len(shorter) - length + 1, 0)
    stands = in_place >= least and 2 * in_place > fewer
    return stands or (in_runs >= least and 2 * in_runs >= runs) or shuffled(pairs)


def shuffled(pairs: Sequence[tuple[list[Decimal], Column]]) -> bool:
    fewer = sum(min(len(before), len(column.numbers)) for before, column in pairs)
    found = sum(
        len(before)
        for before, column in pairs
        if len(column.numbers) <= 2 * len(before) and Counter(before) <= Counter(column.numbers)
    )
    return found >= max(CERTAIN, fewer)


def _runs(numbers: list[Decimal], length: int) -> Iterator[tuple[Decimal, ...]]:
    return zip(*(numbers[start:] for start in range(length)), strict=False)
