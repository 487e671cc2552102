"""Run as a script: a workbook on standard input, and each sheet as a line of JSON on standard output.

Exits 2 if the workbook cannot be read. Any other failure means that it is too large.
"""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from datetime import date, time, timedelta
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MAX_MEMORY = 700 << 20
MAX_TEXT = 100_000_000

Fault = tuple[int, int, str]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SUSPECT = re.compile(rb"""t=["']e["']|</(?:\w+:)?f>(?!<(?:\w+:)?v>[^<])""")


def main() -> None:
    data = sys.stdin.buffer.read()
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        faults, room = faults_by_sheet(data), MAX_TEXT
        for meta in book.sheets_metadata:
            if meta.typ != SheetTypeEnum.WorkSheet:
                continue
            grid = book.get_sheet_by_name(meta.name).to_python(skip_empty_area=False)
            room -= sum(len(cell) for row in grid for cell in row if isinstance(cell, str))
            if room < 0:
                sys.exit(1)
            rows = {number: trimmed(row) for number, row in enumerate(grid, 1)}
            for number, column, text in faults.get(meta.name, ()):
                cells = rows.setdefault(number, [])
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            filled = sorted((number, cells) for number, cells in rows.items() if cells)
            print(json.dumps({"name": meta.name, "visible": meta.visible == SheetVisibleEnum.Visible, "rows": filled}))
    except (MemoryError, SystemExit):
        raise
    # The library's panics are not Exceptions.
    except BaseException:
        sys.exit(2)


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


def faults_by_sheet(data: bytes) -> dict[str, list[Fault]]:
    """Cells with an error or a formula never calculated. The library reads them as empty, which would drop a value."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if "content.xml" in members:
            return ods_faults(archive.read("content.xml"))
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        faults = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            path = paths.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
            if path in members and _SUSPECT.search(content := archive.read(path)):
                faults[sheet.get("name", "")] = xlsx_faults(content)
        return faults


def xlsx_faults(content: bytes) -> list[Fault]:
    faults = []
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.endswith("}c") and (place := re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))):
            value, formula = element.findtext("{*}v"), element.findtext("{*}f")
            uncalculated = formula is not None and not value and element.get("t") not in ("str", "inlineStr")
            if element.get("t") == "e" or uncalculated:
                column = sum((ord(char) - 64) * 26**power for power, char in enumerate(reversed(place[1])))
                faults.append((int(place[2]), column - 1, value or f"={formula}"))
        elif element.tag.endswith("}row"):
            element.clear()
    return faults


def ods_faults(content: bytes) -> dict[str, list[Fault]]:
    faults: dict[str, list[Fault]] = {}
    if b'value-type="error"' not in content:
        return faults
    for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"):
        number = 1
        for row in table.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in row:
                if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                    faults.setdefault(table.get(f"{_TABLE}name", ""), []).append(
                        (number, column, "".join(cell.itertext()))
                    )
                column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            number += int(row.get(f"{_TABLE}number-rows-repeated", 1))
    return faults


if __name__ == "__main__":
    main()
