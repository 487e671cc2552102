"""A rig log's cells as readings of the trial's clock."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import quoted
from trialctl.core.times import CLOCK_SLACK, read_by, readers_zone, to_utc
from trialctl.imports.mapping import Column
from trialctl.tables.cells import Cell, is_missing, is_numeric, text_of, unmarked
from trialctl.tables.dates import looks_like_date, read_date
from trialctl.tables.numbers import read_number

INSPECTIONS = message(
    "A failure known only to lie between two inspections is interval censored. It needs a log-rank trial created with "
    "{inspected}, and a log that gives it as failed at the visit that found it.",
    inspected=Option("inspected"),
)
# The zone of the computer that reads the log.
LOCAL = "local"
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*+([ap]\.?m\.?)?\s*+(z|utc|gmt)?([+-]\d\d(:?\d\d)?)?", re.I)
_PART_OF_DAY = re.compile(r"0[.,]\d{3,}|0[.,]\d?5")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?", re.I)
_HEADED_ZONE = re.compile(r"(?<![A-Za-z])((?i:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?|[CEW]ES?T|[ECMP][SD]T|[BIJ]ST)\b")
_BOUND = re.compile(r"[<≤]|(before|by|between)\b|(?=.{,400}$)[\d.,]+\s*(-|–|to|\.\.)\s*[\d.,]+$", re.I)
# A spreadsheet's count of days that is earlier than this was a meter's reading.
_FIRST_YEAR = 1990


def is_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, time | timedelta):
        return True
    return bool(_TIME_OF_DAY.fullmatch(text_of(cell)) or _PART_OF_DAY.fullmatch(text_of(cell)))


def zone_under(heading: str, earlier: Sequence[Column]) -> str | None:
    """The zone that a heading names, or else that of an ``earlier`` import, or else the reader's. None is in doubt."""
    if headed := _HEADED_ZONE.search(heading):
        return headed[1] if _OFFSET.fullmatch(headed[1]) else None
    remembered = (each.zone for each in earlier if not _HEADED_ZONE.search(each.heading))
    return next(remembered, None) or str(readers_zone() or LOCAL)


class Readings:
    def __init__(self, decimal: str | None, design: Design) -> None:
        self._design, self._mark = design, decimal or "."
        self._now, self._notes = datetime.now(UTC), dict[str, str]()

    def notes(self) -> list[str]:
        return list(self._notes.values())

    def read(self, cell: Cell, clock: Cell | None, column: Column) -> str:
        """As the trail has it. ``clock`` is the cell of the time of day, if that has a column."""
        if isinstance(cell, str) and _BOUND.match(cell) and not looks_like_date(cell):
            raise InputError(INSPECTIONS, code="interval_censored")
        if unmarked(cell) != cell:
            raise InputError(
                "a reading takes no mark of censoring. Give the reading alone, and the outcome in words.",
                code="censored_reading",
            )
        return self._moment(cell, clock, column) if self._design.on_calendar else self._meter(cell)

    def _meter(self, cell: Cell) -> str:
        if looks_like_date(cell) and not is_numeric(cell):
            raise InputError(
                "this is a date, and the trial runs on the rig's own meter. Give the meter's reading; or, for a log "
                "of dates, create the trial with {clock}.",
                code="date_on_meter",
                clock=Option("clock", "calendar"),
            )
        value = read_number(cell, self._mark, self._design.unit)
        if value.text != value.digits:
            self._notes.setdefault("numbers", f"Numbers such as {quoted(value.text)} are read as {value.digits}.")
        return value.digits

    def _moment(self, cell: Cell, clock: Cell | None, column: Column) -> str:
        moment, shown = _date(cell, column.date_order), text_of(cell)
        if clock is not None:
            moment, shown = _with_clock(moment, clock), f"{shown.removesuffix(' 00:00:00')} {text_of(clock)}"
        elif ":" not in shown and moment.time() == time():
            self._notes.setdefault("days", "A date with no time of day is read as the start of that day.")
        if moment.tzinfo is None:
            moment = self._zoned(moment, column)
        reading = to_utc(moment)
        if datetime.fromisoformat(reading) > self._now + CLOCK_SLACK:
            raise InputError(
                "this is in the future. Log only what has happened, and check the date's order and zone.",
                code="future_time",
            )
        self._notes.setdefault("times", f"Times such as {quoted(shown)} are read as {reading}.")
        return reading

    def _zoned(self, moment: datetime, column: Column) -> datetime:
        if not column.zone:
            raise InputError(
                "the heading names a zone which can mean several offsets. {time_zone:Add} with a name such as "
                "Europe/Berlin, or an offset such as +01:00.",
                code="ambiguous_time_zone",
                time_zone=Option("time_zone"),
            )
        if "zone" not in self._notes:
            self._notes["zone"] = message(
                "Times with no zone are {zone}; {time_zone} sets another.",
                zone="this computer's local time" if column.zone == LOCAL else f"read in {column.zone}",
                time_zone=Option("time_zone"),
            )
        if column.zone == LOCAL:
            with read_by(None):
                return datetime.fromisoformat(to_utc(moment))
        moment = moment.replace(tzinfo=zone_of(column.zone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(
                "the clocks changed then, so this time came twice or not at all. Add its offset from UTC.",
                code="ambiguous_local_time",
            )
        return moment


def _date(cell: Cell, order: str | None) -> datetime:
    try:
        moment = read_date(cell, order)
    except InputError:
        if not is_numeric(cell):
            raise
        moment = None
    if moment is None or (is_numeric(cell) and moment.year < _FIRST_YEAR):
        raise InputError(
            "this is a number, and the trial runs on the calendar. Give a date and time; or, for a log of meter "
            "readings, create the trial with {clock}.",
            code="number_on_calendar",
            clock=Option("clock", "meter"),
        )
    if isinstance(cell, date):
        # A workbook keeps a time as a fraction of a day, and means it to the millisecond.
        return moment.replace(microsecond=0) + timedelta(milliseconds=round(moment.microsecond / 1000))
    return moment


def _with_clock(day: datetime, clock: Cell) -> datetime:
    if is_missing(clock):
        raise InputError("the date has no time of day beside it. Fill that in.", code="missing_time_of_day")
    if day.time() != time():
        raise InputError(
            "this has a time of day, and so has another column. Keep one of them.", code="two_times_of_day"
        )
    if isinstance(clock, datetime) and clock.year <= 1904:
        clock = clock.time()
    if re.fullmatch(r"0|0[.,]\d+", text_of(clock)) and (is_time_of_day(clock) or clock in (0, "0")):
        clock = timedelta(seconds=round(float(text_of(clock).replace(",", ".")) * 86_400))
    if isinstance(clock, timedelta) and timedelta() <= clock <= timedelta(days=1):
        return day + clock
    try:
        return read_date(f"{day.date()} {text_of(clock)}", None)
    except InputError:
        raise InputError(
            "the time of day, {clock!r}, cannot be read. Write it like 09:30.",
            code="bad_time_of_day",
            clock=text_of(clock),
        ) from None


@lru_cache
def zone_of(name: str) -> tzinfo:
    try:
        if offset := _OFFSET.fullmatch(name):
            written = f"{offset[1] or '+'}{offset[2] or 0:0>2}:{offset[3] or '00'}"
            return time.fromisoformat(f"00:00{written}").tzinfo or UTC
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            "There is no time zone {name!r}. Give a name such as Europe/Berlin, UTC, or an offset such as +01:00.",
            code="unknown_time_zone",
            name=name,
        ) from None
