"""Daily rainfall from a table: NOAA's orders and access files, or anyone's dates and amounts."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.rain.days import Record, Station, merged, trusted
from trialctl.tables.cells import (
    Cell,
    Row,
    at,
    cell_error,
    heading_key,
    is_missing,
    is_numeric,
    key_of,
    text_of,
)
from trialctl.tables.dates import find_date_order, looks_like_date, read_date
from trialctl.tables.headers import SAMPLE, Body, find_body
from trialctl.tables.last_lines import half_written, number_looks_cut
from trialctl.tables.numbers import find_decimal_mark, read_number
from trialctl.tables.settings import TableSettings
from trialctl.tables.table import Table
from trialctl.tables.totals import totals_label

_AMOUNT = re.compile(r"\b(prcp|precip|rain|amount|niederschlag|pluie|lluvia|ppt\b|rr\b|data value)")
_DATES, _STATIONS = ("date", "day", "datum", "time", "timestamp", "fecha", "yearmoda"), ("station", "station id", "id")
# What files put for "no reading", besides any negative number.
_SENTINELS = frozenset(map(Decimal, ("9999", "99999", "999.9", "9999.9", "99.99", "999.99")))
_FLAGS = ("{} attributes", "attributes", "{} flag", "flag {}", "i {}")
# The Global Summary of the Day, as text, writes its flag straight after the amount.
_FLAGGED = re.compile(r"(\d+\.\d\d)([A-I])")
_MOST_DAYS = 400 * 366


def from_table(table: Table, reading: TableSettings, station: Station) -> Record:
    given = {heading_key(name) for name in (reading.time_column, reading.value_column) if name}

    def known(cells: list[Cell]) -> int:
        keys = [] if any(map(is_numeric, cells)) else [heading_key(cell) for cell in cells]
        return sum(key in (*_DATES, *_STATIONS, *given) or bool(_AMOUNT.match(key)) for key in keys)

    body = find_body(table, known, reading.header_row, lambda cell: False)
    if not body.sample:
        raise InputError(
            "{file!r} has no rows of days. Check that it is the right file.", code="no_rows", file=table.name
        )
    return from_body(table, body, reading, station)


def from_body(table: Table, body: Body, reading: TableSettings, station: Station) -> Record:
    header = body.header
    keys = [heading_key(cell) for cell in header]

    def named(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    parts = [named(part) for part in ("year", "month", "day")]
    in_parts = None not in parts and not reading.time_column and named("date") is None
    when = parts[0] or 0 if in_parts else _date_column(body, reading, named(*_DATES))
    element, place = named("element", "datatype"), named(*_STATIONS[: 3 if "element" in keys else 2])
    amount = _amount_column(body, reading, keys, {when, place, *parts}, element is not None)
    flags = named(*(form.format(keys[amount]) for form in _FLAGS)) if header else None
    # Climate Data Online repeats the same headings after each element.
    after = keys[amount + 1 : amount + 3]
    measurement = next(
        (amount + 1 + i for i, key in enumerate(after) if key in ("measurement flag", "m flag", "mflag")), None
    )
    quality = next((amount + 1 + i for i, key in enumerate(after) if key in ("quality flag", "q flag", "qflag")), None)
    if not reading.value_column:
        table.require_shown_column(amount)
    kept: list[Row] = []
    read = {when, amount, place, element, flags, measurement, quality, *(parts if in_parts else ())}
    ends_in_amount = False
    for number, row in body.rows:
        day = "-".join(text_of(at(row, part)) for part in parts) if in_parts else at(row, when)
        if not re.search(r"\d", text_of(day)) and (totals_label(row[0]) or is_missing(at(row, amount))):
            table.leave_out("with no date", number)
            continue
        ends_in_amount = False
        if (place is not None and not station.accepts(text_of(at(row, place)))) or (
            element is not None and key_of(at(row, element)) != "prcp"
        ):
            continue
        marks = (
            [*text_of(at(row, flags)).split(","), ""] if flags is not None else [at(row, measurement), at(row, quality)]
        )
        cell, ends_in_amount = at(row, amount), len(row) == amount + 1
        if flagged := _FLAGGED.fullmatch(text_of(cell)):
            cell, marks = flagged[1], [flagged[2], ""]
        if not is_missing(cell):
            table.require_shown_row(number)
        for column, stray in enumerate(row):
            if stray != "" and column not in read and at(header, column) == "":
                table.leave_out("under no heading", number, column)
        kept.append((number, [day, cell if trusted(text_of(marks[0]), text_of(marks[1])) else ""]))
        if len(kept) > _MOST_DAYS:
            raise InputError(
                "The file has more days than any one station's record. Choose a station with {station}.",
                code="several_stations",
                station=Option("station"),
            )
    if table.unended and ends_in_amount:
        *above, last = (text_of(cells[1]) for _, cells in kept[-SAMPLE:])
        if number_looks_cut(last, [text for text in above if is_numeric(text)], "," if "," in "".join(above) else "."):
            raise half_written(kept[-1][0], last)
    table.notes.append(f"Dates from column {body.name(when)}, amounts from {body.name(amount)}{body.unread(read)}.")
    table.notes += table.omissions()
    amounts = merged(_table_days(kept, table, header, (when, amount), reading))
    fixed = "tenths-mm" if "data value" in keys else None
    return Record(
        station.name, amounts, fixed, text_of(at(header, amount)), "prcp" in keys and place is not None, table.notes
    )


def _table_days(
    kept: list[Row], table: Table, header: list[Cell], columns: tuple[int, int], reading: TableSettings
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


def _date_column(body: Body, reading: TableSettings, named: int | None) -> int:
    if reading.time_column:
        return body.column(reading.time_column, Option("date_column"))
    if named is not None:
        return named
    found = [
        c
        for c in range(body.width)
        if body.share(c, lambda cell: looks_like_date(cell) or bool(re.fullmatch(r"\d{8}", text_of(cell)))) > 0.8
    ]
    if len(found) != 1:
        raise InputError(
            "It is unclear which column holds the dates. Name it with {date_column}.",
            code="ambiguous_date_column",
            date_column=Option("date_column"),
        )
    return found[0]


def _amount_column(
    body: Body, reading: TableSettings, keys: list[str], taken: set[int | None], by_element: bool
) -> int:
    if reading.value_column:
        return body.column(reading.value_column, Option("value_column"))
    for name in ("prcp", "data value", "value")[: 3 if by_element else 1]:
        if name in keys:
            return keys.index(name)
    numeric = [c for c in range(body.width) if c not in taken and body.share(c, is_numeric) > 0.5]
    found = [c for c in numeric if c < len(keys) and _AMOUNT.search(keys[c])]
    found = found or [c for c in numeric if at(body.header, c) != ""] or numeric
    if len(found) != 1:
        raise InputError(
            "It is unclear which column holds the daily rainfall. Name it with {value_column}.",
            code="ambiguous_value_column",
            value_column=Option("value_column"),
        )
    return found[0]
