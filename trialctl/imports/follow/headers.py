"""The header that a file started afresh leaves to its predecessor."""

import io
from dataclasses import replace
from typing import NamedTuple

from trialctl.core.header import Header
from trialctl.imports.arms import Arms
from trialctl.imports.detection.finder import heading_counter
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import count_rig_headings
from trialctl.tables.cells import is_numeric, key_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.delimited import row_ends
from trialctl.tables.early import Unsettled
from trialctl.tables.encodings import choose_encoding
from trialctl.tables.headers import Body, find_body
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table, text_lines


class Headed(NamedTuple):
    """``top`` is the text above the first row, and ``rows`` counts those at the file's start."""

    source: Source
    reading: Reading
    top: str
    rows: int


def headed(name: str, data: bytes, reading: Reading, trial: Header, before: str) -> Headed:
    """``before`` is the ``top`` of the file that came before."""
    arms, expected = Arms(trial.arms, reading), [*trial.arms, *(reading.rename or ())]
    known = count_rig_headings if trial.design.on_a_rig else heading_counter(arms, reading)
    source = Source(name, data, growing=True)
    lines = list(text_lines(io.BytesIO(data), name, choose_encoding(data, name, reading.encoding, expected)))

    def body_of(source: Source, header_row: int | None) -> Body:
        table = open_table(source, reading, expected)
        return find_body(table, known, header_row, None if trial.design.on_a_rig else lambda c: bool(arms.heading(c)))

    if not any(line.strip() for line in lines):
        return Headed(source, reading, before, 0)
    above = list(io.StringIO(before, newline=""))
    if above and not any(line.strip() == each.strip() != "" for line in lines[: len(above)] for each in above):
        row = reading.header_row and reading.header_row - len(row_ends(above, reading))
        joined = body_of(source._replace(above=before), row)
        try:
            own = body_of(source, None)
        except Unsettled:
            own = Body([], joined.sample, iter(()))
        same = [*map(key_of, own.header)] == [*map(key_of, joined.header)] != []
        worded = own.header and not any(is_numeric(cell) or looks_like_date(cell) for cell in own.header)
        if not (same or (worded and known(own.header) >= min(2, len(own.header)))):
            rows = len(joined.sample)
            return Headed(source._replace(above=before), replace(reading, header_row=row), before, rows)
    ends = row_ends(lines, reading)
    if len(ends) < (reading.header_row or 0):
        return Headed(source, reading, before, 0)
    body = body_of(source, reading.header_row)
    count = [0, *ends][body.sample[0][0] - 1] if body.sample else len(lines)
    return Headed(source, reading, "".join(lines[:count]) if body.header else "", len(body.sample))
