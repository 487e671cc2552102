"""Daily rainfall for one station, from each form of NOAA's GHCN-Daily or any table of date and amount.

A file is read as a stream, and only the chosen station's days are kept.
"""

import io
import re
from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import BinaryIO, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.readers.cells import (
    Cell,
    Row,
    at,
    cell_error,
    column_name,
    heading_key,
    is_missing,
    is_numeric,
    key_of,
    text_of,
)
from trialctl.readers.dates import find_date_order, looks_like_date, read_date
from trialctl.readers.decoding import choose_encoding
from trialctl.readers.headers import Body, find_body
from trialctl.readers.numbers import find_decimal_mark, read_number
from trialctl.readers.settings import Reading
from trialctl.readers.sources import Source, unpacking
from trialctl.readers.tables import Table, open_table, text_lines, text_table
from trialctl.readers.totals import totals_label
from trialctl.readers.workbooks import is_workbook

_FIXED = re.compile(r"[A-Z]{2}[A-Z0-9_-]{9}\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{5}")
_BY_STATION = re.compile(r'"?[A-Z]{2}[A-Z0-9_-]{9}"?[,;\t]"?\d{8}"?[,;\t]"?[A-Z][A-Z0-9*]{3}"?[,;\t]')
_LONG_HEADER: list[Cell] = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
_AMOUNT = re.compile(r"\b(prcp|precip|rain|amount|niederschlag|pluie|lluvia|ppt\b|rr\b|data value)")
_DATES, _STATIONS = ("date", "day", "datum", "time", "timestamp", "fecha"), ("station", "station id", "id")
# What files put for "no reading", besides any negative number.
_SENTINELS = frozenset(map(Decimal, ("9999", "99999", "999.9", "9999.9", "99.99", "999.99")))
_MOST_DAYS = 400 * 366


class Record(NamedTuple):
    """``amounts`` holds only the days with a trustworthy reading. ``units`` is None if the form does not fix them."""

    station: str | None
    amounts: dict[date, Decimal]
    units: str | None
    heading: str
    from_noaa: bool
    notes: list[str]


class _Station:
    """Lets through one station's rows, and refuses a file of several unless one was chosen."""

    def __init__(self, wanted: str | None) -> None:
        self.name = wanted and self._plain(wanted)
        self._chosen, self.seen = bool(wanted), False

    def accepts(self, label: str) -> bool:
        label = self._plain(label)
        self.name = self.name or label
        if label != self.name and not self._chosen:
            raise InputError(
                f"The file has several stations ({quoted(self.name)}, {quoted(label)}). Choose one with --station."
            )
        self.seen |= label == self.name
        return label == self.name

    @staticmethod
    def _plain(label: str) -> str:
        return label.strip().upper().removeprefix("GHCND:")


def read_record(name: str, file: BinaryIO, reading: Reading, station: str | None) -> Record:
    """``reading.time_column`` names the dates, and ``reading.value_column`` the amounts."""
    chosen = _Station(station)
    with unpacking(name, file) as stream:
        start = stream.peek()
        if is_workbook(start):
            record = _from_table(open_table(Source.read(name, stream), reading), reading, chosen)
        else:
            record = _from_text(name, stream, start, reading, chosen)
    if station and not chosen.seen:
        raise InputError(f"{quoted(name)} has no station {quoted(station)}. Check the id, or leave out --station.")
    return record


def _from_text(name: str, stream: io.BufferedReader, start: bytes, reading: Reading, station: _Station) -> Record:
    encoding = choose_encoding(start[: start.rfind(b"\n") + 1] or start, name, reading.encoding)
    lines = text_lines(stream, name, encoding)
    head = []
    for line in lines:
        head.append(line)
        if line.strip() or len(head) > 100:
            break
    first, lines = "".join(head[-1:]).strip(), chain(head, lines)
    if _FIXED.match(first):
        amounts = _merged(_fixed_days(lines, station))
        return Record(station.name, amounts, "tenths-mm", "PRCP", True, ["GHCN-Daily in fixed columns (.dly)."])
    if not _BY_STATION.match(first):
        return _from_table(text_table(lines, name, encoding, reading), reading, station)
    # A year of every station has tens of millions of lines, so most are passed over before they are split.
    wanted = station.name or ""
    rows = (
        (n, [*re.split("[,;\t]", line.strip().replace('"', ""))]) for n, line in enumerate(lines, 1) if wanted in line
    )
    table = Table(name, rows, ",", ["GHCN-Daily by station or by year."])
    return _from_body(table, Body(_LONG_HEADER, [], (row for row in table.rows if len(row[1]) > 1)), reading, station)


def _fixed_days(lines: Iterable[str], station: _Station) -> Iterator[tuple[int, date, Decimal | None]]:
    for number, raw in enumerate(lines, 1):
        line = raw.strip()
        if not line:
            continue
        try:
            if not _FIXED.match(line):
                raise ValueError
            if not station.accepts(line[:11]) or line[17:21] != "PRCP":
                continue
            year, month = int(line[11:15]), int(line[15:17])
            for day in range(1, monthrange(year, month)[1] + 1):
                cell = line[13 + 8 * day : 21 + 8 * day].ljust(8)
                if not cell[4].isdigit():
                    raise ValueError
                amount = Decimal(int(cell[:5]))
                yield number, date(year, month, day), amount if amount >= 0 and _trusted(cell[5], cell[6]) else None
        except ValueError:
            raise InputError(f"Line {number} is cut short, or is not a GHCN-Daily line. Get the file again.") from None


def _from_table(table: Table, reading: Reading, station: _Station) -> Record:
    given = {heading_key(name) for name in (reading.time_column, reading.value_column) if name}

    def known(cells: list[Cell]) -> int:
        keys = [] if any(map(is_numeric, cells)) else [heading_key(cell) for cell in cells]
        return sum(key in (*_DATES, *_STATIONS, *given) or bool(_AMOUNT.match(key)) for key in keys)

    body = find_body(table, known, reading.header_row)
    if not body.sample:
        raise InputError(f"{quoted(table.name)} has no rows of days. Check that it is the right file.")
    return _from_body(table, body, reading, station)


def _from_body(table: Table, body: Body, reading: Reading, station: _Station) -> Record:
    header = body.header
    keys = [heading_key(cell) for cell in header]

    def named(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    parts = [named(part) for part in ("year", "month", "day")]
    in_parts = None not in parts and not reading.time_column and named("date") is None
    when = parts[0] or 0 if in_parts else _date_column(body, reading, named(*_DATES))
    element, place = named("element", "datatype"), named(*_STATIONS[: 3 if "element" in keys else 2])
    amount = _amount_column(body, reading, keys, {when, place, *parts}, element is not None)
    flags = named(f"{keys[amount]} attributes", "attributes") if header else None
    # Climate Data Online repeats the same headings after each element.
    after = keys[amount + 1 : amount + 3]
    measurement = next(
        (amount + 1 + i for i, key in enumerate(after) if key in ("measurement flag", "m flag", "mflag")), None
    )
    quality = next((amount + 1 + i for i, key in enumerate(after) if key in ("quality flag", "q flag", "qflag")), None)
    kept: list[Row] = []
    for number, row in body.rows:
        day = "-".join(text_of(at(row, part)) for part in parts) if in_parts else at(row, when)
        if not re.search(r"\d", text_of(day)) and (totals_label(row[0]) or is_missing(at(row, amount))):
            continue
        if (place is not None and not station.accepts(text_of(at(row, place)))) or (
            element is not None and key_of(at(row, element)) != "prcp"
        ):
            continue
        marks = (
            [*text_of(at(row, flags)).split(","), ""] if flags is not None else [at(row, measurement), at(row, quality)]
        )
        kept.append((number, [day, at(row, amount) if _trusted(text_of(marks[0]), text_of(marks[1])) else ""]))
        if len(kept) > _MOST_DAYS:
            raise InputError("The file has more days than any one station's record. Choose a station with --station.")
    table.notes.append(f"Dates from column {column_name(header, when)}, amounts from {column_name(header, amount)}.")
    amounts = _merged(_table_days(kept, table, header, (when, amount), reading))
    fixed = "tenths-mm" if "data value" in keys else None
    return Record(
        station.name, amounts, fixed, text_of(at(header, amount)), "prcp" in keys and place is not None, table.notes
    )


def _table_days(
    kept: list[Row], table: Table, header: list[Cell], columns: tuple[int, int], reading: Reading
) -> Iterator[tuple[int, date, Decimal | None]]:
    order = reading.date_order or find_date_order((number, cells[0]) for number, cells in kept)
    mark = reading.decimal or find_decimal_mark(((number, cells[1]) for number, cells in kept), table.delimiter)
    for number, (day, cell) in kept:
        column, at_fault = columns[0], day
        try:
            found = read_date(day, order).date()
            column, at_fault = columns[1], cell
            word = text_of(cell).lower()
            amount = (
                None
                if is_missing(cell) or word == "m"
                else Decimal(0)
                if word in ("t", "tr", "trace")
                else read_number(cell, mark).number
            )
        except InputError as error:
            raise cell_error(number, header, column, at_fault, error) from None
        yield number, found, None if amount is None or amount < 0 or amount in _SENTINELS else amount


def _date_column(body: Body, reading: Reading, named: int | None) -> int:
    if reading.time_column:
        return body.column(reading.time_column, "--date-column")
    if named is not None:
        return named
    found = [
        c
        for c in range(body.width)
        if body.share(c, lambda cell: looks_like_date(cell) or bool(re.fullmatch(r"\d{8}", text_of(cell)))) > 0.8
    ]
    if len(found) != 1:
        raise InputError("It is unclear which column holds the dates. Name it with --date-column.")
    return found[0]


def _amount_column(body: Body, reading: Reading, keys: list[str], taken: set[int | None], by_element: bool) -> int:
    if reading.value_column:
        return body.column(reading.value_column, "--value-column")
    for name in ("prcp", "data value", "value")[: 3 if by_element else 1]:
        if name in keys:
            return keys.index(name)
    numeric = [c for c in range(body.width) if c not in taken and body.share(c, is_numeric) > 0.5]
    found = [c for c in numeric if c < len(keys) and _AMOUNT.search(keys[c])]
    found = found or [c for c in numeric if at(body.header, c) != ""] or numeric
    if len(found) != 1:
        raise InputError("It is unclear which column holds the daily rainfall. Name it with --value-column.")
    return found[0]


def _trusted(measurement: str, quality: str) -> bool:
    """Any quality flag is a failed check. The measurement flag P is "missing, presumed zero"."""
    return not quality.strip() and measurement.strip().upper() != "P"


def _merged(days: Iterable[tuple[int, date, Decimal | None]]) -> dict[date, Decimal]:
    amounts: dict[date, Decimal | None] = {}
    for number, day, amount in days:
        if amounts.setdefault(day, amount) != amount:
            raise InputError(f"Row {number} gives {day} a second, different amount. Keep one row for each day.")
    return {day: amount for day, amount in amounts.items() if amount is not None}
