"""What the library that reads a workbook's cells does not tell: errors, formulas never calculated, what is hidden or
merged, and units and signs in formats. The workbook's process loads this file by its path, so it imports none of the
package."""

import io
import operator
import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TRUE = ("1", "true")
_WORTH_PARSING = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[\s>/]|hidden=["'][1t]|(?:ht|width)=["']0|mergeCell""")
_SIGNED = re.compile(r"[<>≤≥＞*†]|^[^0]*0.*[+＋]|cens|susp|surviv|running|run.?out", re.IGNORECASE)
# Text in quotes, an escaped character, padding, a colour or condition, an exponent, or any other character.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^]\[]*]|[eE][+-]|General|.')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+(?:\.\d*)?)]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}


@dataclass
class Markup:
    """Rows count from 1 and columns from 0. A span is its first and last.

    ``faults`` are the row, column and text of cells that would pass for empty or for zero. ``merged`` has the first
    row, the last row and the column of each merged cell. ``formats`` has the row, column and text where a column first
    shows some words beside a number. ``signs`` has each cell whose format adds a mark, and how that would show 0.
    """

    faults: list[tuple[int, int, str]] = field(default_factory=list)
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    formats: list[tuple[int, int, str]] = field(default_factory=list)
    signs: list[tuple[int, int, str]] = field(default_factory=list)

    def marks(self, row: int, column: int, shown: str) -> None:
        if _SIGNED.search(shown):
            self.signs.append((row, column, shown))

    def formatted(self, row: int, column: int, code: str, number: float) -> None:
        self.shows(row, column, _words_of_format(code))
        for test, limit, shown in _sections(code):
            if not test or _TESTS[test](number, limit):
                self.marks(row, column, shown)
                break

    def shows(self, row: int, column: int, words: str | None) -> None:
        if words and len(self.formats) < 200 and all(each[1:] != (column, words) for each in self.formats):
            self.formats.append((row, column, words))


def markup_by_sheet(data: bytes) -> dict[str, Markup]:
    if not data.startswith(b"PK"):
        return _xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if "content.xml" in members:
            return _ods(archive.read("content.xml"))
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        # Programs that write formulas put 0 for each result, and leave the calculating to whoever opens the file.
        stale = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind(".//{*}calcPr"))
        found, styles = {}, _xlsx_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in members else {}
        for sheet in book.iterfind(".//{*}sheet"):
            path = paths.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
            if path in members and (_WORTH_PARSING.search(content := archive.read(path)) or styles):
                found[sheet.get("name", "")] = _xlsx(content, stale, styles)
        return found


@cache
def _sections(code: str) -> list[tuple[str, float, str]]:
    """Each part of a format: the comparison that chooses it, if any, and its own text around a 0."""
    sections = [("", 0.0, "")]
    for token in _TOKEN.findall(code):
        test, limit, shown = sections[-1]
        if token == ";":
            sections.append(("", 0.0, ""))
        elif condition := _CONDITION.fullmatch(token):
            sections[-1] = (condition[1], float(condition[2]), shown)
        elif token[0] in '"\\' or token in "+<>≤≥＞＋† ":
            sections[-1] = (test, limit, shown + token.removeprefix("\\").strip('"'))
        elif token in ("0", "#", "?", "General", "h", "[h]", "m", "[m]", "s") and "0" not in shown:
            sections[-1] = (test, limit, shown + "0")
    return [(test, limit, shown.strip()) for test, limit, shown in sections]


@cache
def _words_of_format(code: str) -> str:
    """Empty if it shows the number in thousands, for then they are not the unit of what the cell holds."""
    code = code.partition(";")[0]
    if re.search(r"[0#],+(?![0#,])", code):
        return ""
    words = "".join(text or char for text, char in re.findall(r'"([^"]*)"|\\(.)', code)).strip(" +>≥=")
    return words if any(map(str.isalpha, words)) else ""


def _xlsx_styles(content: bytes) -> dict[str, str]:
    """The format of each style that shows words or a mark."""
    root = ElementTree.fromstring(content)
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    styles = (codes.get(each.get("numFmtId"), "") for each in root.iterfind("{*}cellXfs/{*}xf"))
    return {
        str(index): code
        for index, code in enumerate(styles)
        if _words_of_format(code) or any(_SIGNED.search(shown) for _, _, shown in _sections(code))
    }


def _xlsx(content: bytes, stale: bool, styles: dict[str, str]) -> Markup:
    markup, number = Markup(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag = element.tag.rpartition("}")[2]
        hidden = element.get("hidden") in _TRUE or float(element.get("ht") or element.get("width") or 1) == 0
        if tag == "row":
            number, column = int(element.get("r", number + 1)), -1
            if hidden:
                markup.hidden_rows.append((number, number))
            for cell in element.iterfind("{*}c"):
                column = _place(cell.get("r", ""))[1] if cell.get("r") else column + 1
                if fault := _xlsx_fault(cell, stale):
                    markup.faults.append((number, column, fault))
                elif (code := styles.get(cell.get("s", "0"))) and cell.get("t", "n") == "n" and cell.findtext("{*}v"):
                    markup.formatted(number, column, code, float(cell.findtext("{*}v", "")))
            element.clear()
        elif tag == "col" and hidden:
            markup.hidden_columns.append((int(element.get("min", 1)) - 1, int(element.get("max", 1)) - 1))
        elif tag == "mergeCell" and ":" in element.get("ref", ""):
            (top, column), (bottom, _) = map(_place, element.get("ref", "").split(":"))
            markup.merged.append((top, bottom, column))
    return markup


def _xlsx_fault(cell: ElementTree.Element, stale: bool) -> str | None:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if cell.get("t") == "e":
        return value or "#ERROR"
    if formula is None:
        return None
    no_result = not value and cell.get("t") not in ("str", "inlineStr")
    return f"={formula}" if no_result or (stale and value in ("0", "0.0")) else None


def _place(reference: str) -> tuple[int, int]:
    letters = re.sub("[^A-Z]", "", reference.upper())
    column = sum((ord(char) - 64) * 26**power for power, char in enumerate(reversed(letters)))
    return int(re.sub(r"\D", "", reference) or 0), column - 1


def _ods(content: bytes) -> dict[str, Markup]:
    dressed = rb"<text:p>(?:[-\d.,]+[^\d.,<]|&[gl]t;|[>*\xe2\xef])"
    if not re.search(rb'value-type="error"|:formula=|:visibility=|rows-spanned|' + dressed, content):
        return {}
    found = {}
    for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"):
        markup = found[table.get(f"{_TABLE}name", "")] = Markup()
        column, number = 0, 1
        for each in table.iter(f"{_TABLE}table-column"):
            first, column = column, column + _count(each, "columns-repeated")
            if each.get(f"{_TABLE}visibility", "visible") != "visible":
                markup.hidden_columns.append((first, column - 1))
        for row in table.iter(f"{_TABLE}table-row"):
            column, copies = 0, _count(row, "rows-repeated")
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                markup.hidden_rows.append((number, number + copies - 1))
            for cell in row:
                first, column = column, column + _count(cell, "columns-repeated")
                if fault := _ods_fault(cell):
                    markup.faults += [(number + n, c, fault) for n in range(copies) for c in range(first, column)]
                elif any(key.endswith("}value-type") and value == "float" for key, value in cell.items()):
                    text = "".join(part for line in cell.iterfind("{*}p") for part in line.itertext()).strip()
                    shown = re.fullmatch(r"(\D*?)-?\d(?:[\d.,\s]*\d)?(\D*)", text)
                    if shown and (shown[1] or shown[2]):
                        for each_column in range(first, min(column, first + 50)):
                            markup.shows(number, each_column, shown[2].strip(" +"))
                            for copy in range(copies):
                                markup.marks(number + copy, each_column, f"{shown[1]}0{shown[2]}")
                if _count(cell, "rows-spanned") > 1:
                    markup.merged.append((number, number + _count(cell, "rows-spanned") - 1, first))
            number += copies
    return found


def _ods_fault(cell: ElementTree.Element) -> str | None:
    kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
    if "error" in kinds:
        return "".join(cell.itertext()) or "#ERROR"
    formula = cell.get(f"{_TABLE}formula")
    return f"={formula.partition('=')[2]}" if formula and not kinds and not len(cell) else None


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _xls(data: bytes) -> dict[str, Markup]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    found = {
        sheet.name: Markup(
            [
                (row + 1, column, xlrd.error_text_from_code.get(cell.value, "#ERROR"))
                for row in range(sheet.nrows)
                for column, cell in enumerate(sheet.row(row))
                if cell.ctype == xlrd.XL_CELL_ERROR
            ],
            [(row + 1, row + 1) for row, about in sheet.rowinfo_map.items() if about.hidden],
            [(column, column) for column, about in sheet.colinfo_map.items() if about.hidden],
            [(top + 1, bottom, column) for top, bottom, column, _ in sheet.merged_cells],
        )
        for sheet in book.sheets()
    }
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    styles = {index: codes.get(style.format_key, "") for index, style in enumerate(book.xf_list)}
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_NUMBER:
                    found[sheet.name].formatted(row + 1, column, styles.get(cell.xf_index, ""), cell.value)
    return found
