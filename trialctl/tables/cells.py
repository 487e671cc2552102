"""Cells and rows, whether they come from text or from a workbook."""

import re
from collections.abc import Sequence
from datetime import date, time, timedelta

from trialctl.core.errors import InputError
from trialctl.core.messages import message
from trialctl.core.text import name_key, quoted, shorten
from trialctl.tables.escapes import unescape

Cell = str | float | date | time | timedelta
# Its number as a spreadsheet would show it, and its cells.
Row = tuple[int, list[Cell]]

_MISSING = frozenset(("na", "n/a", "#n/a", "nan", "null", "none", "missing", "-", "--", "–", "—", ".", "?"))
_NUMERIC = re.compile(r"[+\-−–]?[.,٫]?\d[\d.,٫٬'’\s]*(?:[eE][+\-−]?\d+)?")
DAYS_AND_CLOCK = re.compile(r"(\d{1,9}) ?(?i:d|days?),? ?([01]?\d|2[0-3])(:\d\d)(:\d\d(?:[.,]\d+)?)?")
_QUANTITY = re.compile(r"[+\-−]?\d[\d.,]*\s?[^\W\d]{1,12}\.?|\d+:\d\d(?::\d\d)?(?:[.,]\d+)?|" + DAYS_AND_CLOCK.pattern)
_MARKED = re.compile(r"[>≥＞]=?\s*([^<>≥＞]*[^<>≥＞+])|([^>≥＞]*?[^eE\s+>])\s*[+＋](\s*[^\W\d]*)")
_INVISIBLE = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def tidy(text: str) -> str:
    """Without stray space, or the ="..." or apostrophe with which a spreadsheet is told to keep text as it is."""
    text = text.strip(_INVISIBLE)
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else unescape(text)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def key_of(cell: Cell) -> str:
    return name_key(text_of(cell))


def heading_key(cell: Cell) -> str:
    """A heading without its unit in brackets, and with one kind of space between its words."""
    key = key_of(cell)
    if key.endswith((")", "]")):
        key = re.split(r"[(\[]", key, maxsplit=1)[0]
    return re.sub(r"[\s_.\-]+", " ", key.lstrip("#")).strip(" :")


def at(cells: Sequence[Cell], column: int | None) -> Cell:
    return cells[column] if column is not None and column < len(cells) else ""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (not cell or cell.lower() in _MISSING)


def unmarked(cell: Cell) -> Cell:
    """Without the sign of a censored value.

    >>> [unmarked(cell) for cell in (">120", "1,5+", "120+ h", "+120", "1e+5")]
    ['120', '1,5', '120 h', '+120', '1e+5']
    """
    if not isinstance(cell, str) or not ("+" in cell or "＋" in cell or cell.startswith((">", "≥", "＞"))):
        return cell
    match = _MARKED.fullmatch(cell) if len(cell) < 400 else None
    return (match[1] or match[2] + match[3]) if match else cell


def is_numeric(cell: Cell) -> bool:
    """Whether it looks like a number in some country's style."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    cell = text_of(unmarked(cell))
    return bool(_NUMERIC.fullmatch(cell.lstrip("'"))) and not re.match(r"\d\d?\.\d\d?\.\d\d|\d{4}\.\d\d?\.\d", cell)


def is_quantity(cell: Cell) -> bool:
    """Whether it looks like a number with a unit, or like a duration."""
    cell = unmarked(cell)
    return bool(_QUANTITY.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, time | timedelta)


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_name(header: list[Cell], column: int) -> str:
    return quoted(text_of(at(header, column))) if at(header, column) != "" else letter(column)


def cell_error(row: int, header: list[Cell], column: int, cell: Cell, why: InputError) -> InputError:
    """The error about a cell, with its row, its column and its text put in front."""
    text = shorten(text_of(cell), 60)
    where = message("Row {row}, column {column}", row=row, column=column_name(header, column))
    if quoted(text) not in why.message:
        return InputError("{where}, cell {cell!r}: {why}", code=why.code, where=where, cell=text, why=why.message)
    return InputError("{where}: {why}", code=why.code, where=where, cell=text, why=why.message)
