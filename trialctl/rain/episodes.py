"""From a station's daily record to its waits between heavy-rain episodes."""

from typing import BinaryIO, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.values import EXACT, Number, parse_value
from trialctl.rain.records import read_record
from trialctl.rain.units import MILLIMETRES, find_units
from trialctl.rain.waits import Season, Wait, find_waits
from trialctl.tables.settings import TableSettings


class Episodes(NamedTuple):
    """``days`` counts the days with a usable reading, and ``notes`` says how the file was read."""

    station: str | None
    waits: list[Wait]
    dropped: list[Wait]
    units: str
    days: int
    notes: list[str]


def episodes(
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
        raise InputError("The threshold for a heavy day must be above 0 mm.")
    years = range(1 if first_year is None else first_year, (9999 if last_year is None else last_year) + 1)
    if not years:
        raise InputError(f"--from {first_year} is after --to {last_year}. Swap them.")
    record = read_record(name, file, reading, station)
    if units and record.units and units != record.units:
        raise InputError(f"This form of GHCN-Daily is always in {record.units}, not {units}. Leave out --units.")
    units, reason = (units, "as given") if units else find_units(record)
    falls = {day: EXACT.multiply(fall, MILLIMETRES[units]) for day, fall in record.amounts.items() if day.year in years}
    span = (
        f"{len(falls):,} days have a usable reading, from {min(falls)} to {max(falls)}."
        if falls
        else "No day has a usable reading."
    )
    notes = [*record.notes, f"Amounts are in {units}, {reason}.", span]
    return Episodes(record.station, *find_waits(falls, least, max_gap, months), units, len(falls), notes)
