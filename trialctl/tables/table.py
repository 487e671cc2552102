"""The one way into a table, whatever kind of file holds it."""

import io
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted
from trialctl.tables import delimited, workbooks
from trialctl.tables.cells import Cell, Row, letter, listed
from trialctl.tables.encodings import choose_encoding, is_guess, require_decodable
from trialctl.tables.limits import MAX_LINE
from trialctl.tables.settings import TableSettings
from trialctl.tables.sources import Source


@dataclass
class Table:
    """``rows`` leaves out the empty ones. ``notes`` says how the file was read, and later steps add to it.

    The hidden rows and columns are those that the user has yet to rule on. ``merged`` gives, by row and column, the
    cell that reaches down over it. ``unended`` is set, once the rows are read, if the last may be half written.
    ``formats`` has for each column the words that a workbook shows beside its numbers, each with its first row.
    ``signs`` gives, by row and column, a mark that goes with a number but is not in its cell, such as ``0+``.
    ``header_row`` is set where the source knows it. ``expected`` are names that the table should hold.
    """

    name: str
    rows: Iterator[Row]
    delimiter: str | None
    notes: list[str]
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merged: dict[tuple[int, int], Cell] = field(default_factory=dict)
    unended: bool = False
    formats: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    signs: dict[tuple[int, int], str] = field(default_factory=dict)
    header_row: int | None = None
    sheet: str | None = None
    expected: Collection[str] = ()
    _left_out: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def leave_out(self, why: str, row: int, column: int | None = None) -> None:
        """Account for a row, or for one cell, that is not read. Rows up to 0 are not this file's."""
        if row < 1:
            return
        places = self._left_out.setdefault(("row" if column is None else "cell", why), [])
        place = f"{'' if column is None else letter(column)}{row}"
        if places[-1:] != [place]:
            places.append(place)

    def omissions(self) -> list[str]:
        return [
            f"Left out: {counted(len(places), noun)} {why} ({', '.join(places[:5])}{', ...' if places[5:] else ''})."
            for (noun, why), places in self._left_out.items()
            if places
        ]

    def require_shown_row(self, row: int) -> None:
        if row in self.hidden_rows:
            raise InputError(
                "Row {row} holds a value, but is hidden or filtered out. {keep:Add} to read such rows, or {skip} to "
                "leave them out.",
                code="hidden_row",
                row=row,
                keep=Option("hidden_rows", "keep"),
                skip=Option("hidden_rows", "skip"),
            )

    def require_shown_column(self, column: int) -> None:
        if column in self.hidden_columns:
            raise InputError(
                "The values seem to be in column {column}, which is hidden. {keep:Add} to read such columns, or "
                "{skip} to leave them out.",
                code="hidden_column",
                column=letter(column),
                keep=Option("hidden_columns", "keep"),
                skip=Option("hidden_columns", "skip"),
            )


def open_table(source: Source, reading: TableSettings, expected: Iterable[str] = ()) -> Table:
    """``expected`` are names that the file should hold, which helps to tell its code page, and a row from a comment."""
    names = tuple(expected)
    table = _opened(source, reading, names)
    table.expected = names
    return table


def _opened(source: Source, reading: TableSettings, expected: Collection[str]) -> Table:
    data = source.unpacked()
    if source.header_row is not None:
        return _frame_table(source, reading)
    if workbooks.is_workbook(data):
        return _sheet_table(workbooks.read_sheet(data, source.name, reading.sheet), source.name, reading)
    encoding = choose_encoding(data, source.name, reading.encoding, expected)
    require_decodable(data, source.name, encoding)
    above = list(io.StringIO(source.above, newline=""))
    lines = chain(above, text_lines(io.BytesIO(data), source.name, encoding))
    return text_table(lines, source.name, encoding, reading, 1 - len(delimited.row_ends(above, reading)))


def _frame_table(source: Source, reading: TableSettings) -> Table:
    lines = text_lines(io.BytesIO(source.data), source.name, "utf-8")
    delimiter, rows = delimited.split(lines, source.name, replace(reading, delimiter=",", multiline_cells="keep"))
    return Table(source.name, rows, delimiter, ["A DataFrame."], header_row=source.header_row)


def _sheet_table(sheet: workbooks.Sheet, name: str, reading: TableSettings) -> Table:
    others = f"; sheets not read: {listed(sheet.others)}" if sheet.others else ""
    table = Table(name, iter(()), None, [f"Sheet {quoted(sheet.name)} of a workbook{others}."], merged=sheet.merged)
    table.sheet = sheet.name
    for number, column, text in sheet.formats:
        table.formats.setdefault(column, []).append((number, text))
    table.signs = {(number, column): shown for number, column, shown in sheet.signs}
    table.hidden_rows = frozenset() if reading.hidden_rows else sheet.hidden_rows
    table.hidden_columns = frozenset() if reading.hidden_columns else sheet.hidden_columns
    blanked = sheet.hidden_columns if reading.hidden_columns == "skip" else frozenset()
    if blanked:
        table.notes.append(f"Hidden columns, not read: {listed([letter(column) for column in sorted(blanked)])}.")

    def rows() -> Iterator[Row]:
        for number, cells in sheet.rows:
            shown = ["" if column in blanked else cell for column, cell in enumerate(cells)] if blanked else cells
            if reading.hidden_rows == "skip" and number in sheet.hidden_rows:
                table.leave_out("hidden in the sheet", number)
            elif any(cell != "" for cell in shown):
                yield number, shown

    table.rows = rows()
    return table


def text_table(lines: Iterable[str], name: str, encoding: str, reading: TableSettings, first: int = 1) -> Table:
    table = Table(name, iter(()), None, [])
    delimiter, table.rows = delimited.split(_watching_the_end(lines, table, reading), name, reading, first)
    layout = (
        "one column"
        if delimiter == delimited.ONE_COLUMN
        else f"split at {delimited.NAMES.get(delimiter, quoted(delimiter))}"
    )
    guessed = ""
    if is_guess(encoding) and not reading.encoding:
        guessed = message(" (a guess; {encoding} overrides it)", encoding=Option("encoding"))
    table.delimiter = delimiter
    table.notes.insert(0, f"Text in {encoding.removesuffix('-sig')}" + guessed + f", {layout}.")
    return table


def _watching_the_end(lines: Iterable[str], table: Table, reading: TableSettings) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        if not line.endswith(("\n", "\r")) and line.strip():
            if reading.last_line == "skip":
                table.leave_out("with no line end", number)
                continue
            table.unended = not (reading.last_line or line.endswith('"') or line.startswith("# "))
        yield line


def text_lines(stream: io.BufferedIOBase, name: str, encoding: str) -> Iterator[str]:
    """Lines with their ends, less the marks that joined files and old editors leave."""
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")  # type: ignore[type-var]
    while line := text.readline(MAX_LINE + 1):
        if len(line) > MAX_LINE:
            raise InputError(
                "{file!r} has a line of over {limit:,} characters, so it is not a table.",
                code="line_too_long",
                file=name,
                limit=MAX_LINE,
            )
        yield line.lstrip("\ufeff").rstrip("\x1a\0")
