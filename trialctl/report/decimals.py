"""Figures in a column, lined up on their decimal points without gaining a digit."""

import re
from collections.abc import Iterator, Sequence

from trialctl.report.document import TableBlock

_FIGURE = re.compile(r"[(>+-]*[\d,]+(\.\d+)?([)*]*)")


def padded_rows(table: TableBlock) -> Iterator[list[tuple[str, str]]]:
    """Each cell, with the text whose width is to be left blank after it.

    >>> [row[0] for row in padded_rows(TableBlock(["x"], [["1.25"], ["(30)"], ["2.5"], ["void"]], "r"))]
    [('1.25', ')'), ('(30)', '.00'), ('2.5', '0)'), ('void', '')]
    """
    columns = [
        _pads([row[at] for row in table.rows]) if side == "r" else [""] * len(table.rows)
        for at, side in enumerate(table.align)
    ]
    for row, pads in zip(table.rows, zip(*columns, strict=True), strict=True):
        yield list(zip(row, pads, strict=True))


def padded_header(table: TableBlock) -> list[tuple[str, str]]:
    """Each heading with the text to leave blank after it, so that it ends where its column's usual figure does."""
    usual = [
        sorted(_pads([row[at] for row in table.rows]), key=len)[(len(table.rows) - 1) // 2]
        if side == "r" and table.rows
        else ""
        for at, side in enumerate(table.align)
    ]
    return list(zip(table.header, usual, strict=True))


def _pads(cells: Sequence[str]) -> list[str]:
    tails = [found.groups("") if (found := _FIGURE.fullmatch(cell)) else None for cell in cells]
    longest = max((len(tail[0]) for tail in tails if tail), default=0)
    marks = sorted({mark for tail in tails if tail for mark in tail[1]})
    full = ".".ljust(longest, "0")[:longest]
    return [
        full[len(tail[0]) :] + "".join(mark for mark in marks if mark not in tail[1]) if tail else "" for tail in tails
    ]
