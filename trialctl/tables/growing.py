"""The whole rows of a text file that is still being written."""

import io
import sys
from array import array
from collections.abc import Collection, Iterator
from itertools import accumulate
from typing import NamedTuple

from trialctl.tables.delimited import row_ends
from trialctl.tables.encodings import unicode_form
from trialctl.tables.settings import TableSettings


class TextLine(NamedTuple):
    """``text`` runs from byte ``start`` to byte ``end``, where the line end is. Only its ASCII is sure to be right."""

    number: int
    start: int
    end: int
    text: str


def lines_of(data: bytes, reading: TableSettings, near: int = 0) -> Iterator[TextLine]:
    """From the start, or from a line that starts no later than the byte ``near``."""
    width, text = _code_units(data, reading.encoding)
    cut = text.rfind("\n", 0, max(near, 0) // width) + 1
    start, above = width * cut, text.count("\n", 0, cut) + text.count("\r", 0, cut) - text.count("\r\n", 0, cut)
    for number, line in enumerate(io.StringIO(text[cut:], newline=""), above + 1):
        bare = line.rstrip("\r\n")
        yield TextLine(number, start, start + width * len(bare), bare)
        start += width * len(line)


def blanked(data: bytes, starts: Collection[int], reading: TableSettings) -> bytes:
    """With the lines at these bytes emptied, so that the others keep their numbers."""
    for line in reversed([line for line in lines_of(data, reading) if line.start in starts] if starts else []):
        data = data[: line.start] + data[line.end :]
    return data


def whole_rows(data: bytes, reading: TableSettings) -> bytes:
    """Up to the last line end outside a quoted cell. No character is cut there, in any encoding."""
    width, text = _code_units(data, reading.encoding)
    if '"' not in text:
        return data[: width * (max(text.rfind("\n"), text.rfind("\r")) + 1)]
    lines = [line for line in io.StringIO(text, newline="") if line.endswith(("\n", "\r"))]
    ends = row_ends([line.lstrip("\ufeff").removeprefix("\xef\xbb\xbf") for line in lines], reading)
    return data[: width * [0, *accumulate(map(len, lines))][ends[-1] if ends else 0]]


def unfinished_line(data: bytes, whole: bytes, reading: TableSettings) -> int | None:
    """The line on which the rest of ``data`` starts, if that is more than blanks."""
    width, text = _code_units(data, reading.encoding)
    cut = len(whole) // width
    rest = text[cut:].removeprefix("\xef\xbb\xbf").strip("\ufeff\x1a\0 \t\r\n")
    return len(list(io.StringIO(text[:cut], newline=""))) + 1 if rest else None


def _code_units(data: bytes, given: str | None) -> tuple[int, str]:
    """Their width, and a character for each, so that a place in the text is a place in the bytes."""
    form = (unicode_form(data[:4096]) or given or "").lower()
    width = 1 if not form.startswith("u") else 4 if "32" in form else 2 if "16" in form else 1
    if width == 1:
        return 1, data.decode("latin-1")
    units = array("H" if width == 2 else "I", data[: len(data) - len(data) % width])
    if (form.endswith("be") or data.startswith((b"\xfe\xff", b"\0\0\xfe\xff"))) != (sys.byteorder == "big"):
        units.byteswap()
    return width, "".join(chr(min(unit, sys.maxunicode)) for unit in units)
