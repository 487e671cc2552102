"""How large a table may be, in any kind of file."""

from collections.abc import Sequence

from trialctl.core.errors import InputError

MAX_BYTES = 100_000_000
# A spreadsheet has 1,048,576 rows and 16,384 columns.
MAX_ROWS = 1_100_000
MAX_COLUMNS = 16_384
# An exported cell joins a unit's notes, of up to 10,000 characters each.
MAX_CELL = 100_000
MAX_LINE = 1_000_000
MAX_SHEET_CELLS = 5_000_000


def too_large(name: str) -> InputError:
    return InputError(
        "{file!r} is over the limit of {megabytes} MB, unpacked. Keep only the rows and columns needed.",
        code="file_too_large",
        file=name,
        megabytes=MAX_BYTES // 1_000_000,
    )


def cell_too_long(name: str, row: int | None = None) -> InputError:
    return InputError(
        "{file!r} has a cell{where} that is over the limit of {limit:,} characters. Shorten it.",
        code="cell_too_long",
        file=name,
        where="" if row is None else f" in row {row}",
        limit=MAX_CELL,
    )


def require_extent(name: str, rows: int, columns: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            "{file!r} is over the limit of {limit:,} rows. Keep only those needed.",
            code="too_many_values",
            file=name,
            limit=MAX_ROWS,
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            "{file!r} is over the limit of {limit:,} columns. Keep only those needed, with a row for each value.",
            code="too_many_columns",
            file=name,
            limit=MAX_COLUMNS,
        )


def require_row(name: str, number: int, cells: Sequence[object]) -> None:
    require_extent(name, 0, len(cells))
    for cell in cells:
        if isinstance(cell, str) and len(cell) > MAX_CELL:
            raise cell_too_long(name, number)
