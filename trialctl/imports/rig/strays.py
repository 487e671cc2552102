"""A rig log that was given to a trial of values, where its readings must not pass for lives."""

import re

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.found import Observations
from trialctl.imports.rig.columns import ENDS
from trialctl.imports.rig.headings import count_known, role_of
from trialctl.imports.settings import Reading
from trialctl.tables.cells import at, text_of
from trialctl.tables.headers import find_body
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table


def require_no_rig_log(source: Source, reading: Reading, read: Observations | None) -> None:
    """``read`` is what the file gave as values, or None if it was refused. Lives beside starts and ends are values."""
    if read and not _may_have_starts(read.notes):
        return
    try:
        body = find_body(open_table(source, reading), count_known, reading.header_row)
    except InputError:
        return
    roles = [role_of(cell) for cell in body.header]
    if "start" not in roles or not set(roles) & set(ENDS):
        return
    readings = {column for column, role in enumerate(roles) if role in ("start", *ENDS)}
    rows = dict(body.sample)
    sampled = [each for each in (read.found[: len(rows)] if read else ()) if each.row in rows]
    sources = {
        column
        for column in range(body.width)
        if sampled and all(text_of(at(rows[each.row], column)) == each.value.text for each in sampled)
    }
    whole = bool({"outcome", "failed"} & set(roles)) and (read is None or bool({"unit", "name"} & set(roles)))
    if (sources and sources <= readings) or (whole and not reading.value_column):
        raise InputError(
            "{file!r} is a rig log, with each unit's start and end, and this trial takes values. Starts and ends are "
            "not lives, so nothing was stored. Import it into a trial created with {scheme}; or, if another column "
            "has the lives, name it with {value_column}.",
            code="rig_log_for_values",
            file=source.name,
            scheme=Option("scheme", "life-test"),
            value_column=Option("value_column"),
        ) from None


def _may_have_starts(notes: list[str]) -> bool:
    """The notes name a file's headings, which spares most files a second reading."""
    text = " ".join(notes)
    return bool(re.search(r"\d more\b", text)) or "start" in map(role_of, re.findall(r"(?<!\w)'(.*?)'(?!\w)", text))
