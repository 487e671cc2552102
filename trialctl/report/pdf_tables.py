"""A table fitted to the PDF's page: the size of its type, the widths of its columns, and the rows that it keeps."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from math import sqrt
from typing import Any

from trialctl.report.decimals import padded_header, padded_rows
from trialctl.report.document import Table
from trialctl.report.fonts import Speller, breakable, widest_word, width

# Typst holds every cell in memory, at some 15 kB each.
_MOST_ROWS, _ROWS_AT_EACH_END = 250, 50
# So many characters count as a row more, since a note can fill pages.
_ROW_LENGTH = 500
_LARGEST_TYPE, _SMALLEST_TYPE = 8.0, 6.0
# In ems: the space between columns, an allowance for kerning, and the longest word that a column of text keeps whole.
_GAP, _SLACK, _LONGEST_WORD = 1.1, 0.25, 12.0
_MOST_SPREAD = 1.5


def fitted_table(table: Table, spell: Callable[[str], str], line: float) -> dict[str, Any]:
    """``line`` is the width of the page's text in points. Every other length is in ems."""
    head, left_out = _abridged(table.rows)
    kept = [*table.rows[:head], *table.rows[head + left_out :]]
    spelled = Table([*map(spell, table.header)], [[*map(spell, row)] for row in kept], table.align)
    header, rows = padded_header(spelled), list(padded_rows(spelled))
    columns = [[row[at] for row in rows] for at in range(len(header))]
    least, most = zip(*map(_needs, spelled.header, columns, table.align), strict=True)
    gaps = (_GAP + _SLACK) * len(header)
    size = max(_SMALLEST_TYPE, min(_LARGEST_TYPE, int(10 * line / (sum(least) + gaps)) / 10))
    widths = _shared(least, most, line / size - gaps)
    return {
        "size": size,
        # A narrow table is spread a little.
        "gap": round(_GAP + min((line / size - gaps - sum(widths)) / len(widths), _MOST_SPREAD), 3),
        "widths": [round(each + _SLACK, 3) for each in widths],
        "right": [side == "r" for side in table.align],
        "header": [_cell(*cell, room, bold=True) for cell, room in zip(header, widths, strict=True)],
        "rows": [[_cell(*cell, room) for cell, room in zip(row, widths, strict=True)] for row in rows],
        "head": head,
        "left_out": left_out and f"Rows {head + 1:,} to {head + left_out:,} are left to the attached trail.",
    }


def _abridged(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """How many rows come before those that are left out, and how many those are."""
    weights = [1 + len(Speller()("".join(row))) // _ROW_LENGTH for row in rows]
    if sum(weights) <= _MOST_ROWS:
        return len(rows), 0
    head, tail = (sum(total <= _ROWS_AT_EACH_END for total in accumulate(each)) for each in (weights, weights[::-1]))
    return head, len(rows) - head - tail


def _needs(heading: str, cells: Sequence[tuple[str, str]], side: str) -> tuple[float, float]:
    """The least width that will do for a column, and the width at which nothing in it wraps."""
    whole = max((width(text + pad) for text, pad in cells), default=0)
    least = max((_wrapped(text) for text, _ in cells), default=0) if side == "l" else whole
    return max(least, _wrapped(heading, True), 1), max(whole, width(heading, True), 1)


def _wrapped(text: str, bold: bool = False) -> float:
    """Wide enough for its words, and wider for a long text, which would else be a ribbon down many pages."""
    whole = width(text, bold)
    return max(min(widest_word(text, bold), _LONGEST_WORD), min(whole, 1.5 * sqrt(whole), 2 * _LONGEST_WORD))


def _shared(least: Sequence[float], most: Sequence[float], room: float) -> list[float]:
    """Those that want little get it, and the others have equal shares of the rest."""
    if sum(least) > room:
        least, most = [0.0] * len(least), least
    widths, spare = list(least), room - sum(least)
    for done, at in enumerate(sorted(range(len(widths)), key=lambda at: most[at] - least[at])):
        extra = min(most[at] - least[at], spare / (len(widths) - done))
        widths[at] += extra
        spare -= extra
    return widths


def _cell(text: str, pad: str, room: float, bold: bool = False) -> tuple[str, float]:
    return breakable(text, room + 0.01, bold), round(max(0, min(width(pad), room - width(text, bold))), 3)
