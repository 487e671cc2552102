"""Rows of cells from delimited text, read as a stream."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.tables.cells import DAYS_AND_CLOCK, Cell, Row, is_numeric, is_quantity, tidy
from trialctl.tables.dates import is_date
from trialctl.tables.early import Unsettled
from trialctl.tables.limits import MAX_CELL, MAX_LINE, cell_too_long, require_row
from trialctl.tables.settings import TableSettings

if TYPE_CHECKING:
    from _csv import Reader

NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
# No text holds this, so splitting at it leaves one column.
ONE_COLUMN = "\x1f"

_SAMPLE = 300
# In a tie the earlier wins, since it is less likely to stand inside a cell.
_MARKS = "\t;|,"
_LABELLED = re.compile(r"[^\W\d][,;\t]|[,;\t][^\W\d]")
_WHOLE_LINE = re.compile(r'"(?:[^"]++|"")*"')
_COMMA_NUMBER = re.compile(r"[+\-−]?(?:\d[\d.'’\s]*(?:,\d+)?(?:[eE][+-]?\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?)")
_SPACED_VALUE = re.compile(rf"[+\-−]?\d{{1,3}}(?:\s\d{{3}})*(?:[.,]\d+)?|>?{DAYS_AND_CLOCK.pattern}\+?")
_DAY_AND_CLOCK = re.compile(r"(?<!\S)(?:\d+d|\d+[-/.]\d+[-/.]\d+) \d\d?:\d\d\S*(?: [AP]M\b)?")
_FIGURE = re.compile(r"\b\d")
_PARTING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")


def split(lines: Iterable[str], name: str, reading: TableSettings, first: int = 1) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the rows that are not empty, numbered from ``first``. Lines keep their ends."""
    lines = iter(lines)
    head = list(_sample(lines))
    delimiter = reading.separator
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', head[0], re.IGNORECASE)):
        delimiter, head[0] = delimiter or declared[1], "\n"
    if len(head) > 1 and re.fullmatch(r"-{3,}( +-{3,})+\s*", head[1]):
        return " ", _ruled(head, lines, name, first)
    filled = [line.strip() for line in head if line.strip()]
    # A spreadsheet that opened the file as one column saves each line as one quoted cell.
    if (
        all(map(_WHOLE_LINE.fullmatch, filled))
        and sum(bool(_LABELLED.search(line)) for line in filled) > len(filled) / 2
    ):
        return split((_unquoted(line) for line in chain(head, lines)), name, reading, first)
    delimiter = delimiter or _detect(head, name, reading)
    lines = chain(head, lines)
    if delimiter == " " and not _is_headed(head, " ") and _is_headed([*map(_with_clocks_joined, head)], " "):
        lines = map(_with_clocks_joined, lines)
    return delimiter, _rows(lines, name, delimiter, reading.multiline_cells, first)


def _sample(lines: Iterator[str]) -> Iterator[str]:
    size = 0
    for line in islice(lines, _SAMPLE):
        yield line
        size += len(line)
        if size > MAX_LINE:
            return


def row_ends(lines: list[str], reading: TableSettings) -> list[int]:
    """For each row, how many lines it takes to reach its end. A last row whose quoted cell is still open has none,
    unless the cell holds what looks like rows, which ``split`` must then refuse."""
    every = list(range(1, len(lines) + 1))
    if reading.multiline_cells == "split" or not any('"' in line for line in lines):
        return every
    try:
        delimiter = split(lines, "", reading)[0]
    except InputError:
        delimiter = ","
    reader, ends = _reader([*lines, "\n"], delimiter), []
    try:
        for cells in reader:
            if reader.line_num <= len(lines):
                ends.append(reader.line_num)
            elif not reading.multiline_cells and _holds_rows(cells, delimiter):
                return every
    except csv.Error:
        return every
    return ends


def _unquoted(line: str) -> str:
    return line.strip()[1:-1].replace('""', '"') + "\n" if _WHOLE_LINE.fullmatch(line.strip()) else line


def _with_clocks_joined(line: str) -> str:
    """For a line that is split at spaces, with each date or number of days quoted together with its clock."""
    return line if '"' in line else _DAY_AND_CLOCK.sub(r'"\g<0>"', line)


def _reader(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _one_line(line: str, delimiter: str) -> list[str]:
    """A quotation mark that its own line does not close is just a character."""
    cells = next(_reader([line.rstrip("\r\n") + "\n"], delimiter), [])
    if not cells or not cells[-1].endswith("\n"):
        return cells
    return [*cells[:-1], *_plain_cells('"' + cells[-1], delimiter)]


def _plain_cells(line: str, delimiter: str) -> list[str]:
    return [tidy(cell) for cell in line.split(None if delimiter == " " else delimiter)]


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a line inside a quoted cell has a number in the very column where the row around it has one."""
    texts = [tidy(cell) for cell in cells]
    is_value = is_quantity if any(map(is_quantity, texts)) and not any(map(is_numeric, texts)) else is_numeric
    numbered = {column for column, text in enumerate(texts) if is_value(text)}
    for column, cell in enumerate(cells):
        if "\n" not in cell and "\r" not in cell:
            continue
        first, *later = (_plain_cells(line, delimiter) for line in cell.splitlines())
        lines = [line for line in later if len(line) > 1 or len(cells) == 1]
        if column + len(first) >= len(cells):
            lines.append([""] * column + first)
        places = {place for line in lines for place, text in enumerate(line) if is_value(text.strip('"'))}
        if places & numbered or (places and not numbered and any(is_numeric(c) for line in later for c in line)):
            return True
    return False


def _rows(lines: Iterable[str], name: str, delimiter: str, multiline: str | None, first: int) -> Iterator[Row]:
    number, ended = first - 1, []
    taken: list[str] = []

    def watched() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line
        ended.append(True)

    records = (_one_line(line, delimiter) for line in lines) if multiline == "split" else _reader(watched(), delimiter)
    try:
        for number, raw in enumerate(records, first):
            # The reader looks past the last line before a row ends only when a quotation is still open.
            if ended:
                raise csv.Error
            require_row(name, number, raw)
            if len(taken) > 1 and not multiline and _holds_rows(raw, delimiter):
                raise InputError(
                    "In row {row}, a quoted cell runs over {lines:,} lines and holds what looks like rows. "
                    "{split:Add} if its quotation mark is a stray one and each line is a row, or {keep} if it is one "
                    "cell.",
                    code="ambiguous_multiline_cell",
                    row=number,
                    lines=len(taken),
                    split=Option("multiline_cells", "split"),
                    keep=Option("multiline_cells", "keep"),
                )
            taken.clear()
            cells: list[Cell] = [tidy(cell) for cell in raw]
            if any(cells):
                yield number, cells
    except csv.Error:
        # The reader has a limit of its own on a cell, a little above ours.
        if not ended and (multiline == "split" or (len(taken) == 1 and len(taken[0]) > MAX_CELL)):
            raise cell_too_long(name, number + 1) from None
        raise InputError(
            "Row {row} of {file!r} opens a quotation that is not closed, or has a cell far too long. Check its "
            "quotation marks, or {multiline_cells:add} to read each line as a row.",
            code="unclosed_quotation",
            row=number if ended else number + 1,
            file=name,
            multiline_cells=Option("multiline_cells", "split"),
        ) from None


def _ruled(head: list[str], rest: Iterator[str], name: str, first: int) -> Iterator[Row]:
    """Fixed columns, marked by dashes under the header."""
    starts = [match.start() for match in re.finditer("-+", head[1])]
    spans = list(zip(starts, [*starts[1:], None], strict=True))
    for number, line in enumerate(chain(head, rest), first):
        if number != first + 1 and line.strip():
            cells: list[Cell] = [line[start:end].strip() for start, end in spans]
            require_row(name, number, cells)
            yield number, cells


def _detect(head: list[str], name: str, reading: TableSettings) -> str:
    """The mark that gives the header and the rows one shape. Failing that, the rows must settle it alone."""
    head = [line for line in head if line.strip() and not line.startswith("# ")]
    # An odd quotation mark would hide the lines after it from the count.
    if reading.multiline_cells == "split" or _is_swallowed(head):
        head = [line.replace('"', "") if line.count('"') % 2 else line for line in head]
    if mark := next((mark for mark in _MARKS if _is_headed(head, mark)), None):
        return mark
    with_digits = [line.strip() for line in head if re.search(r"\d", line)]
    if not with_digits:
        return next((mark for mark in "\t;,|" if any(mark in line for line in head)), ONE_COLUMN)
    scores = {mark: _score(_trial_split(head, mark)) for mark in _MARKS}
    best, words = max(scores.values()), _trial_split(head, " ")
    spaced = _score(words) > 0.6
    if best < 0.3 and spaced and not _mostly(with_digits, _SPACED_VALUE):
        return " "
    mark = next(mark for mark in _MARKS if scores[mark] >= 0.8 * best)
    if mark != "," and best:
        return mark
    if not any("," in line for line in head):
        return ONE_COLUMN
    even = len({len(row) for row in words}) == 1
    if spaced and even and "," not in head[0] and _mostly([row[-1] for row in words[1:]], _COMMA_NUMBER):
        return " "
    return _comma(head, name, reading)


def _is_headed(head: list[str], mark: str) -> bool:
    """Whether most rows with figures have one width, and the first row of that width is of words.

    A mark before a space may be punctuation, and a comma between digits part of a number, so neither shows anything.
    """
    rows = _trial_split([re.sub("[,;] ", " ", line) for line in head], mark)
    figures = [row for row in rows if _FIGURE.search(" ".join(row))]
    widths = Counter(len(row) for row in figures if mark != "," or _PARTING_COMMA.search(",".join(row)))
    for width, count in widths.most_common(1):
        header = next(row for row in rows if len(row) == width)
        return count > len(figures) / 2 and sum(map(bool, header)) > 1 and not _FIGURE.search(" ".join(header))
    return False


def _is_swallowed(head: list[str]) -> bool:
    if not any(line.count('"') % 2 for line in head):
        return False
    return any(_holds_rows(row, mark) for mark in _MARKS for row in _trial_split(head, mark) if len(row) > 1)


def _comma(head: list[str], name: str, reading: TableSettings) -> str:
    """Lines such as 1,5 are two cells or one number, and only a header or the user can say which."""
    first = next((index for index, line in enumerate(head) if re.match(r"\s*[+\-−]?\d", line)), len(head))
    data = [line.strip() for line in head[first:]]
    if not any("," in line for line in data) or not _mostly(data, _COMMA_NUMBER):
        return ","
    if first:
        return "," if len(_trial_split([head[first - 1]], ",")[0]) > 1 else ONE_COLUMN
    if reading.decimal:
        return ONE_COLUMN
    example = next(line for line in data if "," in line)
    raise Unsettled(
        "In {file!r}, {example!r} could be one number or two columns. {decimal_comma:Add} or {decimal_point} if it is "
        "one number, or {delimiter} if it is two.",
        code="ambiguous_delimiter",
        file=name,
        example=example,
        decimal_comma=Option("decimal_comma"),
        decimal_point=Option("decimal_point"),
        delimiter=Option("delimiter", "comma"),
    )


def _mostly(texts: list[str], pattern: re.Pattern[str]) -> bool:
    """Whether nearly all are single values of this pattern. The rest get their error later."""
    return sum(bool(pattern.fullmatch(text)) for text in texts) >= 0.7 * len(texts)


def _trial_split(lines: list[str], mark: str) -> list[list[str]]:
    try:
        return list(_reader(lines, mark))
    except csv.Error:
        return [[]]


def _is_value(cell: str) -> bool:
    return is_numeric(text := tidy(cell)) or is_quantity(text) or is_date(text)


def _score(rows: list[list[str]]) -> float:
    """How much of the sample falls into rows of one width, with a whole number, duration or date in a cell."""
    widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(_is_value, row)))
    if not widths:
        return 0.1 * sum(len(row) > 1 for row in rows) / len(rows)
    usual, count = widths.most_common(1)[0]
    return (sum(len(row) == usual for row in rows) + 0.5 * (widths.total() - count)) / len(rows)
