"""The one place where numbers and times are rounded for people."""

from contextlib import suppress
from datetime import datetime
from math import floor, log10

from trialctl.core.times import READER, to_local, zone_label
from trialctl.core.units import seconds_in

# Significant digits: for a passing mention, for a result, and for the log.
ROUGH, USUAL, DETAIL = 3, 4, 6

_LONG_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60}


def figure(number: float, apart_from: float | None = None, digits: int = USUAL) -> str:
    """A number to so many digits, or to as many as it takes to tell it from the one it is compared with.

    >>> figure(7.82405), figure(13.0004, apart_from=13), figure(30912.4)
    ('7.824', '13.0004', '30,912')
    """
    while apart_from not in (None, number) and f"{number:.{digits}g}" == f"{apart_from:.{digits}g}":
        digits += 1
    text = f"{number:.{digits}g}"
    return f"{number:,.0f}" if "e+" in text and abs(number) < 1e9 else text


def on_scale(number: float, span: float, apart_from: float | None = None) -> str:
    """A number with enough digits to place it within a ``span``, however far that lies from zero.

    >>> on_scale(1000.0712, span=0.12), on_scale(29.43, span=50)
    ('1000.071', '29.43')
    """
    extra = floor(log10(abs(number))) - floor(log10(span)) - 1 if number and span > 0 else 0
    return figure(number, apart_from, min(USUAL + max(extra, 0), 17))


def rough(number: float) -> str:
    return figure(number, digits=ROUGH)


def estimate(value: float | None, se: float | None = None) -> str:
    """A figure, which carries its standard error if and only if it is simulated."""
    if value is None:
        return "-"
    text = "> 0.9999" if value < 1 and figure(value) == "1" else figure(value)
    return text if se is None else f"{text} +/- {figure(se, digits=2)}"


def to_precision(value: float, se: float) -> str:
    """A simulated length of time, to the second digit of its standard error.

    >>> to_precision(30912.4, 231.7), to_precision(2.34567, 0.012), to_precision(1500, 0)
    ('30,910 +/- 230', '2.346 +/- 0.012', '1500 +/- 0')
    """
    if not 1e-9 * value < se or not 1e-3 < value < 1e9:
        return estimate(value, se)
    places = 1 - floor(log10(se))
    return " +/- ".join(f"{round(each, places):,.{max(places, 0)}f}" for each in (value, se))


def in_longer_unit(length: float, unit: str | None) -> str | None:
    """A length of time in the longest unit of which it has at least two, if that is longer than its own.

    >>> in_longer_unit(30912, "hours"), in_longer_unit(400, "h"), in_longer_unit(30, "h"), in_longer_unit(9e9, "km")
    ('3.5 years', '17 days', None, None)
    """
    own = seconds_in(unit)
    for name, seconds in _LONG_UNITS.items():
        if own and seconds > own and (count := length * own / seconds) >= 2:
            return f"{figure(count, digits=2)} {name}"
    return None


def as_given(number: float) -> str:
    """A number that the user gave, or that follows from theirs but for binary noise."""
    return f"{number:.15g}"


def readable(stored: str) -> str:
    """A stored time to the second: in the reader's zone on a page, and otherwise in UTC."""
    if READER.get():
        with suppress(ValueError, OverflowError, OSError):
            moment = to_local(datetime.fromisoformat(stored))
            return f"{moment:%Y-%m-%d %H:%M:%S} {zone_label(moment)}"
    return f"{stored[:10]} {stored[11:19]} UTC"
