"""A rig log that was given to a trial of values, where its readings must not pass for lives."""

from collections.abc import Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.found import Observations
from trialctl.imports.mapping import Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import count_rig_headings, rig_role
from trialctl.tables.cells import Cell
from trialctl.tables.headers import find_body
from trialctl.tables.sources import Source
from trialctl.tables.table import open_table

_ENDS = ("end", "failed", "removed")


def require_no_rig_log(source: Source, reading: Reading, read: Observations | None) -> None:
    """``read`` is what the file gave as values, or None if it was refused. Lives beside starts and ends are values."""
    mapping = read.mapping if read else None
    try:
        header = mapping.header if mapping else _header(source, reading)
    except InputError:
        return
    roles = [rig_role(cell) for cell in header]
    if "start" not in roles or not set(roles) & set(_ENDS):
        return
    values = mapping.having(Part.VALUE) if mapping else []
    misread = values and all(rig_role(column.heading) in ("start", *_ENDS) for column in values)
    whole = bool({"outcome", "failed"} & set(roles)) and (read is None or bool({"unit", "name"} & set(roles)))
    named = reading.value_column or (mapping and mapping.answers.get("value_column"))
    if misread or (whole and not named):
        raise InputError(
            "{file!r} is a rig log, with each unit's start and end, and this trial takes values. Starts and ends are "
            "not lives, so nothing was stored. Import it into a trial created with {scheme}; or, if another column "
            "has the lives, name it with {value_column}.",
            code="rig_log_for_values",
            file=source.name,
            scheme=Option("scheme", "life-test"),
            value_column=Option("value_column"),
        ) from None


def _header(source: Source, reading: Reading) -> Sequence[Cell]:
    return find_body(open_table(source, reading), count_rig_headings, reading.header_row).header
