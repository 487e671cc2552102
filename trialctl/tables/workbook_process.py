"""Run as a script: a workbook on standard input, and each sheet as a line of JSON on standard output.

Exits 2 if the workbook cannot be read, and 3 if only its formatting cannot. Any other failure means it is too large.
"""

import io
import json
import runpy
import sys
from contextlib import suppress
from datetime import date, time, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MAX_MEMORY = 700 << 20
MAX_TEXT = 100_000_000


def main() -> None:
    data = sys.stdin.buffer.read()
    # Imported by name, it would bring the whole package into this short-lived process.
    markup_by_sheet = runpy.run_path(str(Path(__file__).with_name("sheet_markup.py")))["markup_by_sheet"]
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        markups, room = {}, MAX_TEXT
        try:
            markups, checked = markup_by_sheet(data), True
        except MemoryError:
            raise
        except Exception:
            checked = False
        for meta in book.sheets_metadata:
            if meta.typ != SheetTypeEnum.WorkSheet:
                continue
            grid = book.get_sheet_by_name(meta.name).to_python(skip_empty_area=False)
            room -= sum(len(cell) for row in grid for cell in row if isinstance(cell, str))
            if room < 0:
                sys.exit(1)
            rows = {number: trimmed(row) for number, row in enumerate(grid, 1)}
            markup = dict(vars(markups[meta.name])) if meta.name in markups else {}
            for number, column, text in markup.pop("faults", ()):
                cells = rows.setdefault(number, [])
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            filled = sorted((number, cells) for number, cells in rows.items() if cells)
            visible = meta.visible == SheetVisibleEnum.Visible
            print(json.dumps({"name": meta.name, "visible": visible, "rows": filled, **markup}))
    except (MemoryError, SystemExit):
        raise
    # The library's panics are not Exceptions.
    except BaseException:
        sys.exit(2)
    if not checked:
        sys.exit(3)


def trimmed(row: list) -> list[object]:  # type: ignore[type-arg]
    while row and row[-1] == "":
        row.pop()
    return [encoded(cell) for cell in row]


def encoded(cell: object) -> object:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, date | time):
        return [type(cell).__name__, cell.isoformat()]
    if isinstance(cell, timedelta):
        return ["timedelta", cell.total_seconds()]
    return float(cell) if isinstance(cell, int) else cell


if __name__ == "__main__":
    main()
