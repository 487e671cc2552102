"""Whether a file's value is a stored one, after what programs do to it on the way."""

import struct
from collections.abc import Sequence
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from trialctl.core.history import Observation
from trialctl.core.values import EXACT, ZERO, mark, plain
from trialctl.imports.found import Found

# An arm, and a position in it.
Place = tuple[str, int]
# A number, and whether it is censored.
Form = tuple[Decimal, bool]

# Differences of two meter readings lose several of a double's sixteen digits.
_DOUBLE_NOISE = 1e-9
_SINGLE_NOISE = 2.0**-22
_LARGEST_SINGLE = 3.4e38


class Likeness(IntEnum):
    """``ROUNDED`` may be the same value shown with other decimals, which only a person can confirm."""

    DIFFERENT = 0
    ROUNDED = 1
    SAME = 2


class Stored(NamedTuple):
    """A stored value, with all the ``forms`` that it has had: first as entered, then as corrected."""

    arm: str
    position: int
    forms: tuple[Form, ...]
    void: bool
    observed_at: str | None
    id: str | None
    seq: int
    place: Place

    @classmethod
    def of(cls, arm: str, each: Observation) -> "Stored":
        forms: tuple[Form, ...] = ((Decimal(each.value or 0), each.censored),)
        if each.changes:
            texts = [each.changes[0].old, *(change.new for change in each.changes)]
            forms = tuple((Decimal(text.removeprefix(">")), text.startswith(">")) for text in texts if text)
        place = arm, each.position
        return cls(*place, forms, each.value is None, each.observed_at, each.id, each.seq, place)

    @property
    def shown(self) -> str:
        number, censored = self.forms[-1]
        return mark(plain(number), censored)


def compare(row: Found, stored: Stored, spread: float) -> Likeness:
    """The one place where a row is held against a stored value. ``spread`` is that of the row's arm in its file."""
    if (row.value.number, row.value.censored) in stored.forms:
        return Likeness.SAME
    numbers = [number for number, censored in stored.forms if censored == row.value.censored]
    return max((compare_numbers(row.value.number, number, spread) for number in numbers), default=Likeness.DIFFERENT)


def compare_numbers(first: Decimal, second: Decimal, spread: float) -> Likeness:
    """Noise must also be slight beside the spread, or values on a large offset would all seem the same.

    >>> [compare_numbers(Decimal("1188.7"), Decimal(text), 400).name for text in ("1188.69995", "1189", "1188.8")]
    ['SAME', 'ROUNDED', 'DIFFERENT']
    """
    if first == second:
        return Likeness.SAME
    gap = EXACT.subtract(first, second).copy_abs()
    if _is_noise(first, second, float(gap), spread):
        if float(gap) <= spread / 1000:
            return Likeness.SAME
        if not spread:
            long_tail = abs(_length(first) - _length(second)) > 3 and gap < 1
            return Likeness.SAME if long_tail else Likeness.ROUNDED
    place = max(last_place(first), last_place(second))
    return Likeness.ROUNDED if gap <= Decimal((0, (5,), place - 1)) else Likeness.DIFFERENT


def spread_of(rows: Sequence[Found]) -> float:
    numbers = [row.value.number for row in rows]
    return float(EXACT.subtract(max(numbers, default=ZERO), min(numbers, default=ZERO)))


def last_place(number: Decimal) -> int:
    """The power of ten to which a number may have been rounded: 0 for 1200 and 1200.0, but 2 for 1.2E+3."""
    return max(int(number.as_tuple().exponent), min(int(EXACT.normalize(number).as_tuple().exponent), 0))


def _is_noise(first: Decimal, second: Decimal, gap: float, spread: float) -> bool:
    size = max(abs(float(first)), abs(float(second)))
    if not (first and second):
        return gap <= spread * 1e-12
    if gap > size * _SINGLE_NOISE:
        return False
    if gap <= size * _DOUBLE_NOISE and max(_length(first), _length(second)) >= 13:
        return True
    return size < _LARGEST_SINGLE and (_shows_single(first, second) or _shows_single(second, first))


def _shows_single(shown: Decimal, number: Decimal) -> bool:
    """Whether ``shown`` is the 32-bit float nearest to ``number``, printed to some length."""
    single: float = struct.unpack("f", struct.pack("f", float(number)))[0]
    length = min(_length(shown), 14)
    return f"{single:.{length - 1}e}" == f"{float(shown):.{length - 1}e}"


def _length(number: Decimal) -> int:
    return len(EXACT.normalize(number).as_tuple().digits)
