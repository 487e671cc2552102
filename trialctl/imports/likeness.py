"""Whether a file's value or time is a stored one, after what programs do to them on the way."""

import struct
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from enum import IntEnum

from trialctl.core.times import to_local
from trialctl.core.values import EXACT, ZERO
from trialctl.imports.holdings import Stored
from trialctl.imports.observations import Found

# Differences of two meter readings lose several of a double's sixteen digits.
_DOUBLE_NOISE = 1e-9
_SINGLE_NOISE = 2.0**-22
_LARGEST_SINGLE = 3.4e38


class Likeness(IntEnum):
    """``ROUNDED`` may be the same value shown with other decimals, which only a person can confirm."""

    DIFFERENT = 0
    ROUNDED = 1
    SAME = 2


def compare(row: Found, stored: Stored, spread: float) -> Likeness:
    """The one place where a row is held against a stored value. ``spread`` is that of the row's arm in its file."""
    numbers = [number for number, censored in stored.forms if censored == row.value.censored]
    if row.value.number in numbers:
        return Likeness.SAME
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
    return max(written_place(number), min(written_place(EXACT.normalize(number)), 0))


def written_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


def other_times(pairs: Sequence[tuple[str | None, str | None]]) -> bool:
    """Whether all these pairs of times differ, and by more than another format or a lost zone explains."""
    if not all(a and b for a, b in pairs):
        return False
    moments = [(datetime.fromisoformat(a or ""), datetime.fromisoformat(b or "")) for a, b in pairs]
    if any(_may_show(a, b) or _may_show(b, a) for a, b in moments):
        return False
    shift, *more = {a.replace(second=0, microsecond=0) - b.replace(second=0, microsecond=0) for a, b in moments}
    zone = not more and abs(shift) <= timedelta(hours=14) and not shift % timedelta(minutes=15)
    # One reading a round number of hours after another is too common to doubt.
    return not (zone and (len(moments) > 1 or moments[0][0].second == moments[0][1].second != 0))


def _may_show(moment: datetime, shown: datetime) -> bool:
    """Without its fraction, its seconds or its time of day, or with day and month exchanged."""
    unit = timedelta(microseconds=1000) if shown.microsecond else timedelta(seconds=1 if shown.second else 60)
    if abs(moment - shown) < unit:
        return True
    try:
        moment, shown = to_local(moment), to_local(shown)
    except (OverflowError, OSError, ValueError):
        return False
    days = {(moment.year, moment.month, moment.day), (moment.year, moment.day, moment.month)}
    clocks = {time(), moment.time(), time(moment.hour, moment.minute)}
    return (shown.year, shown.month, shown.day) in days and shown.time() in clocks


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
