"""The one way into a table, whatever kind of file holds it."""

import io
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import quoted
from trialctl.tables import delimited, workbooks
from trialctl.tables.cells import Row
from trialctl.tables.encodings import choose_encoding, is_guess, require_decodable
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source

_LONGEST_LINE = 1 << 20


class Table(NamedTuple):
    """``rows`` leaves out the empty ones. ``notes`` says how the file was read, and later steps add to it."""

    name: str
    rows: Iterator[Row]
    delimiter: str | None
    notes: list[str]


def open_table(source: Source, reading: TableSettings, expected: Iterable[str] = ()) -> Table:
    """``expected`` are names that the file should hold, which helps to tell its code page."""
    data = source.unpacked()
    if workbooks.is_workbook(data):
        sheet, rows = workbooks.read_sheet(data, source.name, reading.sheet)
        return Table(source.name, rows, None, [f"Sheet {quoted(sheet)} of a workbook."])
    encoding = choose_encoding(data, source.name, reading.encoding, expected)
    require_decodable(data, source.name, encoding)
    return text_table(text_lines(io.BytesIO(data), source.name, encoding), source.name, encoding, reading)


def text_table(lines: Iterable[str], name: str, encoding: str, reading: TableSettings) -> Table:
    delimiter, rows = delimited.split(lines, name, reading)
    layout = (
        "one column"
        if delimiter == delimited.ONE_COLUMN
        else f"split at {delimited.NAMES.get(delimiter, quoted(delimiter))}"
    )
    guessed = " (a guess; --encoding overrides it)" if is_guess(encoding) and not reading.encoding else ""
    return Table(name, rows, delimiter, [f"Text in {encoding.removesuffix('-sig')}{guessed}, {layout}."])


def text_lines(stream: io.BufferedIOBase, name: str, encoding: str) -> Iterator[str]:
    """Lines with their ends, less the marks that joined files and old editors leave."""
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")  # type: ignore[type-var]
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{quoted(name)} has a line of over a million characters, so it is not a table.")
        yield line.lstrip("\ufeff").rstrip("\x1a\0")
