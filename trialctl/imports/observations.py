"""Each arm's values from a table, in file order: the mapping is found, and the rows are read by it."""

from collections.abc import Sequence
from dataclasses import replace

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import quoted
from trialctl.imports.arms import Arms
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.finder import find_columns
from trialctl.imports.detection.memory import REMEMBERED, Opened, open_as_remembered
from trialctl.imports.detection.questions import ask_about_columns, ask_about_layout, ask_about_signs, with_waived_codes
from trialctl.imports.detection.screening import Screen
from trialctl.imports.detection.statuses import Statuses
from trialctl.imports.detection.units import StatedUnits
from trialctl.imports.entries import Entry, Labels, sort_rows
from trialctl.imports.found import Found, Observations, tallies
from trialctl.imports.mapping import ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.values import note_blanks, read_ages, read_units, require_ages, require_lives
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Row, at, is_numeric, unmarked
from trialctl.tables.dates import find_date_order
from trialctl.tables.early import NoRows
from trialctl.tables.headers import Body
from trialctl.tables.numbers import find_decimal_mark
from trialctl.tables.order import arrangement, too_orderly
from trialctl.tables.sources import Source

__all__ = ["Found", "Observations", "read_observations"]


def read_observations(
    source: Source,
    reading: Reading,
    arm_names: Sequence[str] = (),
    progress: Progress = unwatched,
    *,
    unit: str | None = None,
    picked: Sequence[str] = (),
    censoring: bool = False,
    remembered: Sequence[ColumnMapping] = (),
    wave: int | None = None,
) -> Observations:
    """With ``arm_names``, every label must be one of them, and a failure between two ages is refused. Without, the file
    names its own arms, of which only those ``picked`` are read, if any are. A row with a count gives that many values.

    With the trial's ``unit``, a value may be written with a unit or as a duration. With ``censoring``, the notes count
    the censored values even if there are none. ``remembered`` has the mappings of the trial's earlier imports, oldest
    first. A log-rank trial gives its ``wave``, within which the order is free.
    """
    opened = open_as_remembered(source, reading, arm_names, remembered)
    table, reading, place = opened.table, opened.reading, len(opened.table.notes)
    draft = Draft(_body(source, opened), table.merged, Arms(arm_names, reading, picked), reading, opened.memory, unit)
    try:
        found, mapping, skipped = _read(source, opened, draft, unit, progress, lives=wave is not None)
    except InputError as error:
        if opened.memory and error.code in ("wrong_decimal_mark", "bad_date"):
            raise InputError(error.message + " " + REMEMBERED, code=error.code) from None
        raise
    if arm_names:
        _require_exact(found)
    table.notes[place:place] = mapping.describe()[:1]
    table.notes += mapping.describe()[1:]
    told = mapping.having(Part.STATUS, Part.ARM_STATUS, Part.COUNT, Part.FAILED_COUNT, Part.UPPER)
    tally = tallies(found) if censoring or told or any(each.value.censored for each in found) else ""
    choices = table.notes + table.omissions()
    notes = [*table.notes, *filter(None, [tally]), *table.omissions(), *skipped, *opened.notes]
    orders = [each.date_order for each in mapping.having(Part.TIME)]
    settled = {name: it for name, it in (("decimal", mapping.decimal), ("date_order", next(iter(orders), None))) if it}
    observations = Observations(found, notes, settled, choices, tally, mapping)
    # Without a trial, it is for the analysis to say what the order means for it.
    for arm, rows in observations.by_arm().items() if arm_names else ():
        values = [row.value for row in rows]
        if wave is None and (finding := too_orderly(arm, values)):
            notes.append(f"{finding} The stop depends on the order: use that in which the units started.")
        elif wave and len(values) > wave and (finding := arrangement(values)):
            notes.append(
                f"The values of {quoted(arm)} are {finding}. Within a wave of {wave:,} that does no harm. But waves "
                "form in the file's order, and the error rates do not hold if the lives chose their wave: use the "
                "order in which the units started."
            )
    return observations


def _read(
    source: Source, opened: Opened, draft: Draft, unit: str | None, progress: Progress, *, lives: bool
) -> tuple[list[Found], ColumnMapping, list[str]]:
    """With the note of any blank cells. ``lives`` cannot be negative."""
    table, reading = opened.table, draft.reading
    columns = (replace(c, unit=unit) if c.part in (Part.VALUE, Part.UPPER) else c for c in find_columns(draft))
    mapping = opened.mapping(source, columns)
    if not mapping.lanes():
        raise _no_values(source, reading)
    for column in () if reading.value_column else mapping.having(Part.VALUE, Part.SURVIVOR_AGE):
        table.require_shown_column(column.index)
    if reading.arm:
        draft.arms.require(reading.arm)
    units, screen = StatedUnits(table, draft, mapping, unit, opened.given), Screen(table, draft, mapping)
    units.check_columns()
    labels = Labels(draft.arms, reading.skip_other_arms)
    rows = sort_rows(table, screen.rows(labels, opened.gaps), mapping, labels)
    if mapping.having(Part.ARM) and draft.arms.picked and not reading.arm:
        draft.arms.require_picked(labels.groups)
    units.check_cells(rows.read)
    mapping = _with_spellings(units.mapping(), draft, rows.read)
    screen.require_whole(rows.read, mapping.decimal or ".")
    ages = read_ages(table, rows.read, mapping, progress)
    ask_about_layout(draft, mapping, rows.read)
    # Each value of a growing file is the last for a while, and one of them may well be the sum of those above.
    if not source.growing:
        screen.without_closing_totals(rows.read, ages)
    ask_about_columns(draft, mapping, rows)
    statuses = Statuses(draft, mapping, rows, ages)
    mapping = with_waived_codes(draft, statuses, rows.read, opened.given)
    ask_about_signs(draft, mapping, rows.read, ages)
    require_ages(rows, mapping)
    if lives:
        require_lives(rows.read, ages, mapping)
    screen.account_for_cells(mapping)
    if not (found := read_units(table, rows.read, ages, mapping)):
        raise _no_values(source, reading)
    return found, mapping, note_blanks(rows)


def _body(source: Source, opened: Opened) -> Body:
    body, reading = opened.body, opened.reading
    if not body.sample:
        raise InputError(
            "{file!r} has no rows of values. Check that it is the right file, and saved.",
            code="no_rows",
            file=source.name,
        )
    (number, cells), *others = body.sample
    alone = reading.arm and not (others or body.header or reading.value_column or source.growing)
    if alone and len(cells) > 1 and all(map(is_numeric, cells)):
        opened.table.notes.append("Its one line is read as a list of values.")
        rows: list[Row] = [(number, [cell]) for cell in cells]
        return Body([], rows[:300], iter(rows))
    return body


def _with_spellings(mapping: ColumnMapping, draft: Draft, entries: Sequence[Entry]) -> ColumnMapping:
    """With the decimal mark and the order of dates, as far as the cells have needed them so far."""
    reading, memory = draft.reading, draft.memory
    # A file that is saved in another form may spell them differently too.
    memory = memory if memory and memory.delimiter == mapping.delimiter else None
    mark = reading.decimal or (memory.decimal if memory else None)
    if not mark:
        cells = [(each.row, unmarked(each.cell)) for each in entries]
        cells += [(each.row, at(each.cells, lower.index)) for lower in mapping.having(Part.LOWER) for each in entries]
        mark = find_decimal_mark(cells, mapping.delimiter)
        mark = mark if any(isinstance(cell, str) and mark in cell for _, cell in cells) else None
    earlier = memory.having(Part.TIME) if memory else []
    order = reading.date_order or next((each.date_order for each in earlier), None)
    times = mapping.having(Part.TIME)
    order = order or find_date_order(
        (each.row, at(each.cells, time.index))
        for time in times
        for each in entries
        if time.of in (None, each.lane.index)
    )
    columns = tuple(replace(each, date_order=order) if each in times else each for each in mapping.columns)
    return replace(mapping, decimal=mark, columns=columns)


def _require_exact(found: Sequence[Found]) -> None:
    for each in found:
        if each.lower:
            raise InputError(
                "In row {row}, the unit failed between the ages {lower} and {upper}, and a trial of values needs the "
                "age of each failure. For failures that are found at inspections, create a log-rank life test with "
                "{inspected}.",
                code="interval_censored",
                row=each.row,
                lower=each.lower.digits,
                upper=each.value.digits,
                inspected=Option("inspected"),
            )


def _no_values(source: Source, reading: Reading) -> NoRows:
    of_arm = f" for {quoted(reading.arm)}" if reading.arm else ""
    return NoRows("{file!r} has no values{of_arm}.", code="no_values", file=source.name, of_arm=of_arm)
