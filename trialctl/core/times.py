"""Times as the trail stores them: UTC, in ISO 8601."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from trialctl.core.errors import InputError

Moment = str | datetime | date

# Two computers' clocks can differ by this much.
CLOCK_SLACK = timedelta(minutes=10)
# A wrong century is this far back.
_OLDEST = timedelta(days=95 * 365)
_TYPED = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?(?!\d)|TODAY|YESTERDAY)?[T ]*"
    r"(?:(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([AP])\.?M\.?)?)?"
    r" ?(Z|(?:UTC|GMT)?(?: ?[+-]\d\d?(?::?\d\d)?)?)?"
)
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_SPELLED = re.compile(rf"^(\d\d?) ({_MONTHS.replace(' ', '|')}) (\d{{4}})(?: AT\b)?")
_ZONE_NAME = re.compile(r"(.*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) (?!UTC|GMT)([A-Z]{3,5})")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Reader(NamedTuple):
    """Someone who reads and types every time in one zone. With no ``zone``, it is this computer's."""

    zone: tzinfo | None = None


READER: ContextVar[Reader | None] = ContextVar("reader", default=None)


@contextmanager
def read_by(reader: Reader | None) -> Iterator[None]:
    """Make the reader's zone the local one. With None it is this computer's, and the record's times are in UTC."""
    token = READER.set(reader)
    try:
        yield
    finally:
        READER.reset(token)


def readers_zone() -> tzinfo | None:
    return (READER.get() or Reader()).zone


def to_local(moment: datetime) -> datetime:
    """A moment in the local zone. One with no offset is there already."""
    if zone := readers_zone():
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    try:
        return moment.astimezone()
    except OSError:
        # Windows has no offsets before 1970, so the earliest that it has will serve.
        zone = timezone((_EPOCH + timedelta(days=3)).astimezone().utcoffset() or timedelta())
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def zone_label(moment: datetime) -> str:
    """The zone's abbreviation, or its offset where it has none that can be typed back, as on Windows."""
    name = moment.tzname() or ""
    offset = f"{moment:%z}"
    return name if re.fullmatch("[A-Z]{3,5}", name) else f"UTC{offset[:3]}:{offset[3:5]}"


def to_utc(moment: Moment, now: datetime | None = None) -> str:
    """A time as the trail writes it. One without an offset is local, and a bare date is its first instant.

    With ``now``, it may also be 'now', 'today', 'yesterday', or a time of day, which is today's.

    >>> to_utc("2026-03-01 09:30+01:00"), to_utc("2026-03-01 9:30 pm UTC"), to_utc("2026-09-06-03:00")
    ('2026-03-01T08:30:00Z', '2026-03-01T21:30:00Z', '2026-09-06T03:00:00Z')
    """
    try:
        if isinstance(moment, datetime):
            # Made afresh, since a pandas Timestamp has its own idea of local time.
            parsed, has_clock = datetime.combine(moment.date(), moment.timetz()), True
        else:
            parsed, has_clock = _parse(str(moment).strip().upper(), now)
        if parsed.utcoffset() is None:
            first, second = (_instant(parsed.replace(fold=fold)) for fold in (0, 1))
            if has_clock and first != second:
                raise InputError(
                    "The clocks changed at {time!r}, so that local time came twice or not at all. Add its offset from "
                    "UTC, such as +01:00.",
                    code="ambiguous_local_time",
                    time=moment,
                )
            # The earlier of two midnights; or, where there was none, the moment that the clocks jumped.
            parsed = first
        return parsed.astimezone(UTC).isoformat().replace("+00:00", "Z")
    except (ValueError, OverflowError, OSError, TypeError):
        raise InputError(
            "{time!r} is not a time that can be read. Write it like 2026-03-01, '2026-03-01 09:30' (local time) or "
            "2026-03-01T09:30+01:00.",
            code="unreadable_time",
            time=moment,
        ) from None


def _instant(clock: datetime) -> datetime:
    if readers_zone() or clock.year < _EPOCH.year:
        return to_local(clock).astimezone(UTC)
    return datetime.fromtimestamp(clock.replace(microsecond=0).timestamp(), UTC).replace(microsecond=clock.microsecond)


def local(reading: str, *, exact: bool = False) -> str:
    """A stored time in the local zone, with any seconds if ``exact``. A meter's reading stays as it is."""
    if not reading.endswith("Z"):
        return reading
    try:
        moment = to_local(datetime.fromisoformat(reading))
    except (ValueError, OverflowError, OSError):
        return reading
    return moment.strftime("%Y-%m-%d %H:%M:%S " if exact and moment.second else "%Y-%m-%d %H:%M ") + zone_label(moment)


def oddity(observed: str, entered: str) -> str | None:
    """'future' or 'old' if a stored time of observation cannot be right, beside the time of its entry."""
    ahead = datetime.fromisoformat(observed) - datetime.fromisoformat(entered)
    return "future" if ahead > CLOCK_SLACK else "old" if ahead < -_OLDEST else None


def _parse(text: str, now: datetime | None) -> tuple[datetime, bool]:
    """The time, and whether it has a time of day."""
    if now and text == "NOW":
        return now, True
    text = _SPELLED.sub(lambda day: f"{day[3]}-{_MONTHS.split().index(day[2]) + 1}-{day[1]}", text)
    if named := _ZONE_NAME.fullmatch(text):
        return _in_named_zone(_parse(named[1], now)[0], named[2]), True
    match = _TYPED.fullmatch(text)
    if match is None:
        return datetime.fromisoformat(text), len(text) > 10
    day, hour, rest, half, zone = match.groups()
    offset = re.sub(r"^(?:UTC|GMT) ?", "", zone or "")
    offset = re.sub(r"^([+-])(\d)(?!\d)", r"\g<1>0\2", offset) or ("Z" if zone else "")
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(text)
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour or 0)
    clock = time.fromisoformat(f"{hours:02}{rest or ':00'}{offset}")
    if day and day[0].isdigit():
        return datetime.combine(date(*map(int, re.split("[-/]", day))), clock), hour is not None
    if now is None or not (day or hour):
        raise ValueError(text)
    today = (now.astimezone(clock.tzinfo) if clock.tzinfo else to_local(now)).date()
    return datetime.combine(today - timedelta(days=day == "YESTERDAY"), clock), hour is not None


def _in_named_zone(clock: datetime, name: str) -> datetime:
    """A clock's time in the zone of this name, which must be the local one: CST, say, is several zones."""
    for fold in (0, 1):
        moment = to_local(clock.replace(fold=fold))
        if (str(moment.tzname()).upper(), moment.replace(tzinfo=None)) == (name, clock):
            return moment
    raise InputError(
        "{time} {zone} is not a time of the local zone. Give the offset from UTC in place of the "
        "zone's name, such as +01:00.",
        code="foreign_zone",
        time=f"{clock:%Y-%m-%d %H:%M}",
        zone=name,
    )


def is_stored_time(text: object) -> bool:
    try:
        return isinstance(text, str) and text.endswith("Z") and datetime.fromisoformat(text).tzinfo is not None
    except ValueError:
        return False
