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
from typing import BinaryIO

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.rain.daily_tables import from_body, from_table
from trialctl.rain.days import Record, Station, merged, trusted
from trialctl.tables.cells import Cell
from trialctl.tables.encodings import choose_encoding
from trialctl.tables.headers import Body
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source, unpacking
from trialctl.tables.table import Table, open_table, text_lines, text_table
from trialctl.tables.workbooks import is_workbook

_FIXED = re.compile(r"[A-Z]{2}[A-Z0-9_-]{9}\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{5}")
_BY_STATION = re.compile(r'"?[A-Z]{2}[A-Z0-9_-]{9}"?[,;\t]"?\d{8}"?[,;\t]"?[A-Z][A-Z0-9*]{3}"?[,;\t]')
_LONG_HEADER: list[Cell] = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]


def read_record(name: str, file: BinaryIO, reading: TableSettings, station: str | None) -> Record:
    """``reading.time_column`` names the dates, and ``reading.value_column`` the amounts."""
    chosen = Station(station)
    with unpacking(name, file) as stream:
        start = stream.peek()
        if is_workbook(start):
            record = from_table(open_table(Source.read(name, stream), reading), reading, chosen)
        else:
            record = _from_text(name, stream, start, reading, chosen)
    if station and not chosen.seen:
        raise InputError(
            "{file!r} has no station {station!r}. Check the id, or leave out {station_option}.",
            code="unknown_station",
            file=name,
            station=station,
            station_option=Option("station"),
        )
    return record


def _from_text(name: str, stream: io.BufferedReader, start: bytes, reading: TableSettings, station: Station) -> Record:
    encoding = choose_encoding(start[: start.rfind(b"\n") + 1] or start, name, reading.encoding)
    lines = text_lines(stream, name, encoding)
    head = []
    for line in lines:
        head.append(line)
        if line.strip() or len(head) > 100:
            break
    first, lines = "".join(head[-1:]).strip(), chain(head, lines)
    if _FIXED.match(first):
        amounts = merged(_fixed_days(lines, station))
        return Record(station.name, amounts, "tenths-mm", "PRCP", True, ["GHCN-Daily in fixed columns (.dly)."])
    if not _BY_STATION.match(first):
        return from_table(text_table(lines, name, encoding, reading), reading, station)
    # A year of every station has tens of millions of lines, so most are passed over before they are split.
    wanted = station.name or ""
    rows = (
        (n, [*re.split("[,;\t]", line.strip().replace('"', ""))]) for n, line in enumerate(lines, 1) if wanted in line
    )
    table = Table(name, rows, ",", ["GHCN-Daily by station or by year."])
    return from_body(table, Body(_LONG_HEADER, [], (row for row in table.rows if len(row[1]) > 1)), reading, station)


def _fixed_days(lines: Iterable[str], station: Station) -> Iterator[tuple[int, date, Decimal | None]]:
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
                yield number, date(year, month, day), amount if amount >= 0 and trusted(cell[5], cell[6]) else None
        except ValueError:
            raise InputError(
                "Line {line} is cut short, or is not a GHCN-Daily line. Get the file again.",
                code="bad_ghcn_line",
                line=number,
            ) from None
