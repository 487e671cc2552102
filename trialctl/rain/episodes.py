"""From a station's daily record to its waits between heavy-rain episodes."""

import io
import os
import re
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from trialctl.core import options
from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import counted
from trialctl.core.values import EXACT, Number, parse_value
from trialctl.rain.days import Record
from trialctl.rain.records import read_record
from trialctl.tables.frames import Frame
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source, opened
from trialctl.wording.notebook import as_html

MILLIMETRES = {"mm": Decimal(1), "inches": Decimal("25.4"), "tenths-mm": Decimal("0.1")}
# The mean fall on a wet day, in millimetres, from the driest climates to the wettest.
_PLAUSIBLE = (1.5, 30)
# More in one day is so rare in inches that it is better asked about.
_MOST_INCHES = 20
_HEADINGS = {
    "tenths-mm": r"tenth|0[.,]1 ?mm|1/10",
    "mm": r"(?<![a-z])mm\b|millimet",
    "inches": r"inch|[(\[_ ]in[)\].]*$",
}


class Season(NamedTuple):
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Season":
        match = re.fullmatch(r"(\d\d?)\s*[-–]\s*(\d\d?)", text.strip())
        if match is None or not all(1 <= int(month) <= 12 for month in match.groups()):
            raise InputError(
                "{text!r} is not a season. Give its first and last month, such as 10-4 or 1-12.",
                code="bad_season",
                text=text,
            )
        return cls(int(match[1]), int(match[2]))

    def year_of(self, day: date) -> int | None:
        """The year in which the day's season began, or None if the day is out of season."""
        if (day.month - self.first) % 12 > (self.last - self.first) % 12:
            return None
        return day.year - (day.month < self.first)


class Wait(NamedTuple):
    """From the last heavy day of one episode to the first of the next."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def find_waits(
    millimetres: Mapping[date, Decimal], threshold: Decimal, max_gap: int, season: Season
) -> tuple[list[Wait], list[Wait]]:
    """The waits in order, and those dropped because they span a day with no reading, which might have been heavy."""
    heavy = sorted(day for day, fall in millimetres.items() if fall >= threshold and season.year_of(day) is not None)
    kept: list[Wait] = []
    dropped: list[Wait] = []
    for wait in map(Wait._make, pairwise(heavy)):
        if season.year_of(wait.start) == season.year_of(wait.end) and wait.days > max_gap + 1:
            complete = all(wait.start + timedelta(offset) in millimetres for offset in range(1, wait.days))
            (kept if complete else dropped).append(wait)
    return kept, dropped


def find_units(record: Record) -> tuple[str, str]:
    """The units, and what settled them."""
    if record.units:
        return record.units, "as this form of GHCN-Daily always has them"
    heading = record.heading.lower()
    for units, pattern in _HEADINGS.items():
        if re.search(pattern, heading) and not re.search("hundredth|tenth.*inch", heading):
            return units, "as the heading says"
    wet = [amount for amount in record.amounts.values() if amount]
    places = {max(-int(amount.as_tuple().exponent), 0) for amount in wet}
    mean = sum(map(float, wet)) / max(len(wet), 1)
    plausible = [units for units, size in MILLIMETRES.items() if _PLAUSIBLE[0] <= mean * float(size) <= _PLAUSIBLE[1]]
    # A program that holds whole tenths as floats writes 58.0, so the decimals count only if some are not zero.
    whole = all(amount == amount.to_integral_value() for amount in wet)
    if not whole and "tenths-mm" in plausible:
        plausible.remove("tenths-mm")
    if record.from_noaa and wet:
        # NOAA writes inches to two places, millimetres to one, and tenths whole. But files get converted, so the
        # amounts must agree.
        if not whole and 2 in places and max(wet) < _MOST_INCHES and mean * 25.4 <= _PLAUSIBLE[1]:
            return "inches", "from NOAA's two decimal places"
        if not whole and places == {1} and mean <= _PLAUSIBLE[1] and (max(wet) > 15 or "inches" not in plausible):
            return "mm", "from NOAA's one decimal place"
        if whole and "tenths-mm" in plausible and (places == {0} or "mm" not in plausible):
            return "tenths-mm", "from NOAA's whole numbers"
    # Whole numbers could as well be tenths of a millimetre as hundredths of an inch.
    unclear = places == {0} or (whole and "tenths-mm" in plausible) or re.search(r"\bcm\b|_cm", heading)
    if len(wet) >= 30 and len(plausible) == 1 and not unclear and (plausible != ["inches"] or max(wet) < _MOST_INCHES):
        return plausible[0], f"since no other unit makes a mean of {mean:.2g} on wet days plausible"
    raise InputError(
        "The data do not settle the units of rainfall. {mm:Add}, {inches} or {tenths_mm}.",
        code="ambiguous_rainfall_units",
        mm=Option("units", "mm"),
        inches=Option("units", "inches"),
        tenths_mm=Option("units", "tenths-mm"),
    )


class Episodes(NamedTuple):
    """A record's ``waits``, each with its ``start``, ``end`` and ``days``, and those ``dropped`` for a missing day.

    ``days`` counts the days with a usable reading, and ``notes`` says how the file was read.
    """

    station: str | None
    waits: list[Wait]
    dropped: list[Wait]
    units: str
    days: int
    notes: list[str]

    def rows(self) -> list[dict[str, Any]]:
        """A record for each wait. ``pandas.DataFrame`` accepts the list."""
        return [{"days": wait.days, **wait._asdict()} for wait in self.waits]

    def summary(self) -> str:
        """The waits kept and dropped, in a sentence."""
        return (
            f"{counted(len(self.waits), 'wait')}, of {sum(wait.days for wait in self.waits):,} days in all; "
            f"{len(self.dropped):,} dropped for a missing or flagged day."
        )

    def _repr_html_(self) -> str:
        return as_html([self.summary(), [("Days", "Start", "End"), *((wait.days, *wait) for wait in self.waits)]])


def episodes(
    record: str | os.PathLike[str] | Frame,
    *,
    threshold: Number = 20,
    max_gap: int = 2,
    season: str = "10-4",
    first_year: int | None = None,
    last_year: int | None = None,
    station: str | None = None,
    units: str | None = None,
    reading: TableSettings | None = None,
) -> Episodes:
    """Find the waits between heavy-rain episodes in a daily record.

    Parameters
    ----------
    record
        The path of a file of NOAA's GHCN-Daily, or a table of date and amount as a path or a pandas DataFrame.
    threshold
        The least fall on a heavy day, in millimetres whatever the record's units.
    max_gap
        The other days allowed inside an episode.
    season
        Its first and last month.
    first_year, last_year
        The calendar years to use, both included.
    station
        The station, in a record of several.
    units
        'mm', 'inches' or 'tenths-mm', where the record leaves that unclear.
    reading
        A ``Reading``, whose ``time_column`` names the dates and ``value_column`` the amounts.

    Returns
    -------
    Episodes
        The waits in order.
    """
    read = partial(
        read_episodes,
        reading=reading or TableSettings(),
        threshold=threshold,
        max_gap=options.size("max_gap", max_gap, least=0),
        season=str(season),
        first_year=None if first_year is None else options.size("first_year", first_year, least=1),
        last_year=None if last_year is None else options.size("last_year", last_year, least=1),
        station=station,
        units=None if units is None else options.choice("units", units, MILLIMETRES),
    )
    if isinstance(record, str | os.PathLike):
        # As a stream, since a year of every station is too large to hold.
        with opened(Path(record)) as file:
            return read(Path(record).name, file)
    source = Source.of(record)
    return read(source.name, io.BytesIO(source.data))


def read_episodes(
    name: str,
    file: BinaryIO,
    reading: TableSettings,
    *,
    threshold: Number = 20,
    max_gap: int = 2,
    season: str = "10-4",
    first_year: int | None = None,
    last_year: int | None = None,
    station: str | None = None,
    units: str | None = None,
) -> Episodes:
    """``threshold`` is in millimetres, whatever the file's units. The years are calendar years, both included."""
    least, months = parse_value(threshold).number, Season.parse(season)
    if least <= 0:
        raise InputError("The threshold for a heavy day must be above 0 mm.", code="bad_threshold")
    years = range(1 if first_year is None else first_year, (9999 if last_year is None else last_year) + 1)
    if not years:
        raise InputError(
            "{from_} {first_year} is after {to} {last_year}. Swap them.",
            code="years_reversed",
            first_year=first_year,
            last_year=last_year,
            from_=Option("from"),
            to=Option("to"),
        )
    record = read_record(name, file, reading, station)
    if units and record.units and units != record.units:
        raise InputError(
            "This form of GHCN-Daily is always in {units}, not {other_units}. Leave out {units_option}.",
            code="unit_mismatch",
            units=record.units,
            other_units=units,
            units_option=Option("units"),
        )
    units, reason = (units, "as given") if units else find_units(record)
    falls = {day: EXACT.multiply(fall, MILLIMETRES[units]) for day, fall in record.amounts.items() if day.year in years}
    span = (
        f"{len(falls):,} days have a usable reading, from {min(falls)} to {max(falls)}."
        if falls
        else "No day has a usable reading."
    )
    notes = [*record.notes, f"Amounts are in {units}, {reason}.", span]
    return Episodes(record.station, *find_waits(falls, least, max_gap, months), units, len(falls), notes)
