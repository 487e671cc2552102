"""Rows of cells from xlsx, xls and ods files.

A small workbook can ask for any amount of memory, and the library aborts its process when refused. So a workbook is
measured first, and then opened in a process of its own.
"""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key, quoted
from trialctl.tables.cells import Cell, Row, at, listed, tidy
from trialctl.tables.limits import (
    MAX_BYTES,
    MAX_CELL,
    MAX_SHEET_CELLS,
    cell_too_long,
    require_extent,
    require_row,
    too_large,
)
from trialctl.tables.sources import OLD_EXCEL, ZIP

_KINDS: dict[str, Any] = {
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "time": time.fromisoformat,
    "timedelta": lambda seconds: timedelta(seconds=seconds),
}
_REFERENCE = re.compile(rb"""<(?:\w+:)?c\s[^<>]{0,200}?\br=["']([A-Z]{1,7})(\d{1,10})""")
_ODS_PART = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)\b([^<>]*)>")
_HOLDS_CELLS = re.compile(r"content\.xml|xl/(sharedStrings|worksheets/[^/]+)\.xml")
# A character takes at most ten bytes of XML.
_LONG_TEXT = re.compile(rb">[^<>]{%d}" % (10 * MAX_CELL + 1))
_REPEATED = re.compile(rb'-repeated="(\d{1,12})"')


class Sheet(NamedTuple):
    """``merged`` gives, by row and column, the cell that reaches down over it. ``others`` names the sheets not read."""

    name: str
    rows: Iterator[Row]
    hidden_rows: frozenset[int]
    hidden_columns: frozenset[int]
    merged: dict[tuple[int, int], Cell]
    others: list[str]
    formats: Sequence[tuple[int, int, str]] = ()
    signs: Sequence[tuple[int, int, str]] = ()


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL))


def read_sheet(data: bytes, name: str, wanted: str | None) -> Sheet:
    """The sheet asked for, or the only one that holds numbers."""
    if data.startswith(ZIP):
        _measure(data, name)
    script = Path(__file__).with_name("workbook_process.py")
    try:
        done = subprocess.run([sys.executable, "-P", str(script)], input=data, capture_output=True, timeout=120)
    except subprocess.TimeoutExpired:
        raise too_large(name) from None
    if done.returncode == 2:
        raise _unreadable(name)
    if done.returncode == 3:
        raise InputError(
            "The cells of {file!r} can be read, and only its formatting could not be checked. That may hide rows or "
            "mark survivors, so save it as xlsx or CSV.",
            code="formatting_unchecked",
            file=name,
        )
    if done.returncode:
        raise too_large(name)
    sheets = [json.loads(line) for line in done.stdout.splitlines()]
    sheet = _choose(sheets, name, wanted)
    for number, row in sheet["rows"]:
        require_row(name, number, row)
    rows = ((number, [_cell(cell) for cell in cells]) for number, cells in sheet["rows"])
    cells = dict(sheet["rows"])
    numbers, columns = list(cells), range(max(map(len, cells.values()), default=0))
    return Sheet(
        sheet["name"],
        (row for row in rows if any(cell != "" for cell in row[1])),
        frozenset(number for span in sheet.get("hidden_rows", ()) for number in _within(numbers, *span)),
        frozenset(column for span in sheet.get("hidden_columns", ()) for column in _within(columns, *span)),
        {
            (number, column): _cell(at(cells.get(top, []), column))
            for top, bottom, column in sheet.get("merged", ())
            for number in _within(numbers, top + 1, bottom)
        },
        [quoted(s["name"]) + ("" if s["visible"] else " (hidden)") for s in sheets if s is not sheet and s["rows"]],
        sheet.get("formats", ()),
        sheet.get("signs", ()),
    )


def _within(ordered: Sequence[int], first: int, last: int) -> Sequence[int]:
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def _choose(sheets: list[dict[str, Any]], name: str, wanted: str | None) -> dict[str, Any]:
    if wanted is None:
        shown = [sheet for sheet in sheets if sheet["visible"]] or sheets
        found = [sheet for sheet in shown if _count_numbers(sheet) > 1] or [s for s in shown if s["rows"]] or shown[:1]
    else:
        found = [sheet for sheet in sheets if name_key(sheet["name"]) == name_key(wanted)]
        found = found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if len(found) == 1:
        return found[0]
    names = listed([quoted(sheet["name"]) for sheet in found or sheets], 12)
    if wanted is None:
        raise InputError(
            "{file!r} has data on several sheets. Choose one of {names} with {sheet}.",
            code="ambiguous_sheet",
            file=name,
            names=names,
            sheet=Option("sheet"),
        )
    raise InputError(
        "{file!r} has no sheet {wanted!r}. Choose one of {names} with {sheet}.",
        code="unknown_sheet",
        file=name,
        wanted=wanted,
        names=names,
        sheet=Option("sheet"),
    )


def _count_numbers(sheet: dict[str, Any]) -> int:
    cells = (cell for _, row in sheet["rows"][:200] for cell in row)
    return sum(isinstance(cell, float) or bool(re.fullmatch(r"[-\d.,]+", str(cell))) for cell in cells)


def _cell(cell: Any) -> Cell:
    if isinstance(cell, list):
        return _KINDS[cell[0]](cell[1])  # type: ignore[no-any-return]
    return tidy(cell) if isinstance(cell, str) else float(cell)


def _unreadable(name: str) -> InputError:
    return InputError(
        "{file!r} is damaged, protected by a password, or not a workbook. Save it as xlsx or CSV.",
        code="damaged_file",
        file=name,
    )


def _measure(data: bytes, name: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise too_large(name)
            for member in archive.infolist():
                # Read to its end, a member that understates its size fails its checksum.
                with archive.open(member) as file:
                    content = file.read(member.file_size + 1)
                if _HOLDS_CELLS.fullmatch(member.filename) and _LONG_TEXT.search(content):
                    raise cell_too_long(name)
                (_measure_ods if member.filename == "content.xml" else _measure_xlsx)(content, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
        raise _unreadable(name) from None


def _require_span(name: str, rows: int, columns: int, text: int = 0) -> None:
    """The library holds every cell of the rectangle that the filled ones span. Long text counts as a cell for every
    100 bytes."""
    if max(rows * columns, text // 100) > MAX_SHEET_CELLS:
        raise InputError(
            "A sheet of {file!r} spans more than {limit:,} cells, which is over the limit. Delete stray cells far "
            "from the table, or save it as CSV.",
            code="sheet_too_large",
            file=name,
            limit=MAX_SHEET_CELLS,
        )
    require_extent(name, rows, columns)


def _measure_xlsx(content: bytes, name: str) -> None:
    rows = columns = 0
    for match in _REFERENCE.finditer(content):
        if content[content.find(b">", match.end(), match.end() + 500) - 1] != ord("/"):
            row, column = int(match[2]), _column_number(match[1])
            if row > rows or column > columns:
                rows, columns = max(rows, row), max(columns, column)
                _require_span(name, rows, columns)


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum((byte - 64) * 26**place for place, byte in enumerate(reversed(letters)))


def _measure_ods(content: bytes, name: str) -> None:
    """A row or a cell can be repeated any number of times."""
    row = column = columns = copies = text = 0
    for match in _ODS_PART.finditer(content):
        repeated = _REPEATED.search(match[2])
        times = int(repeated[1]) if repeated else 1
        if match[1] == b"table":
            row = columns = 0
        elif match[1] == b"table-row":
            row, column, copies = row + times, 0, times
        else:
            column += times
            if b"value" in match[2]:
                columns = max(columns, column)
                text += copies * times * (content.find(b"<table:", match.end()) % len(content) - match.start())
                _require_span(name, row, columns, text)
