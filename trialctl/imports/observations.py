"""Each arm's values from a table, in file order."""

from collections.abc import Iterable, Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import clean_name, clean_text, quoted
from trialctl.core.times import to_utc
from trialctl.imports.arms import Arms
from trialctl.imports.found import Found, Observations
from trialctl.imports.layouts import Layout, find_layout, heading_counter
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.stated_units import StatedUnits
from trialctl.imports.status_words import code_of, is_plain
from trialctl.imports.survivor_columns import Pairs
from trialctl.imports.units_of_rows import expanded, tallies, with_statuses
from trialctl.imports.walk import Raw, Walk
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Row, cell_error, is_missing, is_numeric, text_of, unmarked
from trialctl.tables.dates import find_date_order, read_date
from trialctl.tables.early import NoRows
from trialctl.tables.headers import Body, find_body
from trialctl.tables.numbers import find_decimal_mark, read_number
from trialctl.tables.order import too_orderly
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table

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
) -> Observations:
    """With ``arm_names``, every label must be one of them. Without, the file names its own arms, of which
    only those ``picked`` are read, if any are. A row with a count gives that many values.

    With the trial's ``unit``, a value may be written with a unit or as a duration. With ``censoring``, the notes count
    the censored values even if there are none. Of the ``remembered`` mappings, oldest first, the last with the
    same header is used.
    """
    arms = Arms(arm_names, reading, picked)
    table = open_table(source, reading, [*arm_names, *(reading.rename or ())])
    is_arm = (lambda cell: bool(arms.heading(cell))) if arm_names else None
    body = find_body(table, heading_counter(arms, reading), reading.header_row, is_arm)
    body = body if source.growing else _turned_if_one_line(body, table, reading)
    if not body.sample:
        raise InputError(
            "{file!r} has no rows of values. Check that it is the right file, and saved.",
            code="no_rows",
            file=source.name,
        )
    place = len(table.notes)
    body, layout = _laid_out(table, body, arms, reading, unit)
    for column in () if reading.value_column else layout.values:
        table.require_shown_column(column)
    units = StatedUnits(table, body, layout, arms, unit, named=bool(reading.value_column))
    units.check_columns()
    found, settled, tally = list[Found](), dict[str, str](), ""
    if layout.values:
        walk = Walk(table, body, layout, arms, reading)
        raws = list(walk.cells(units.check_cell))
        if picked:
            arms.require_picked(walk.groups)
        if not arm_names and (reading.status_column or "").lower() != "none":
            _require_arms_not_outcomes(dict.fromkeys(raw.arm for raw in raws))
        found, settled = _found(walk, raws, unit, progress)
        # Each value of a growing file is the last for a while, and one of them may well be the sum of those above.
        raws, found = (raws, found) if source.growing else walk.without_bare_totals(raws, found)
        statuses = with_statuses(walk, raws, found)
        found = expanded(walk, raws, found)
        table.notes.insert(place, layout.describe(body, statuses))
        table.read_after_all({*statuses, *(each.counts for each in layout.companions.values())})
        if censoring or statuses or len(found) != len(raws) or any(each.value.censored for each in found):
            table.notes.append(tally := tallies(found))
    if not found:
        raise NoRows(
            "{file!r} has no values{of_arm}.",
            code="no_values",
            file=source.name,
            of_arm=f" for {quoted(reading.arm)}" if reading.arm else "",
        )
    notes = table.notes + table.omissions()
    parts = {layout.arm: Part.ARM, layout.time: Part.TIME, layout.note: Part.NOTE, layout.id: Part.ID}
    parts |= dict.fromkeys(layout.values, Part.VALUE)
    header = tuple(map(text_of, body.header))
    columns = tuple(
        Column(c, "".join(header[c : c + 1]), parts.get(c, Part.LEFT_OUT), layout.values.get(c))
        for c in range(body.width)
    )
    mapping = ColumnMapping(header=header, columns=columns, delimiter=table.delimiter, file=source.name)
    observations = Observations(found, notes, settled, [note for note in notes if note != tally], tally, mapping)
    # Without a trial, it is for the analysis to say what the order means for it.
    for arm, rows in observations.by_arm().items() if arm_names else ():
        if finding := too_orderly(arm, [row.value for row in rows]):
            observations.notes.append(f"{finding} The stop depends on the order: use that in which the units started.")
    return observations


def _laid_out(table: Table, body: Body, arms: Arms, reading: Reading, unit: str | None) -> tuple[Body, Layout]:
    pairs = Pairs(table, body, arms, reading)
    if pairs.columns:
        joined = pairs.joined()
        layout = find_layout(_with_merged_labels(joined, table), arms, reading)
        # If the values are elsewhere, such a pair holds something else, such as counts.
        if layout.values.keys() & pairs.columns.values() or (layout.arm is None and arms.picked):
            pairs.account_for(layout, unit)
            pairs.require_none_dropped(joined, layout)
            return joined, layout
    layout = find_layout(_with_merged_labels(body, table), arms, reading)
    pairs.require_none_dropped(body, layout)
    return body, layout


def _with_merged_labels(body: Body, table: Table) -> Body:
    """A label merged down over several rows belongs to each of them. A number does not."""
    labels = {place: cell for place, cell in table.merged.items() if not is_numeric(cell)}
    sample = [(number, [labels.get((number, c), cell) for c, cell in enumerate(row)]) for number, row in body.sample]
    return body._replace(sample=sample)


def _turned_if_one_line(body: Body, table: Table, reading: Reading) -> Body:
    """A lone line of numbers for one arm is a list of values."""
    if reading.arm and not reading.value_column and not body.header and len(body.sample) == 1:
        number, cells = body.sample[0]
        if len(cells) > 1 and all(map(is_numeric, cells)):
            table.notes.append("Its one line is read as a list of values.")
            rows: list[Row] = [(number, [cell]) for cell in cells]
            return Body([], rows[:300], iter(rows))
    return body


def _found(walk: Walk, raws: list[Raw], unit: str | None, progress: Progress) -> tuple[list[Found], dict[str, str]]:
    layout, reading, table = walk.layout, walk.reading, walk.table
    mark = reading.decimal or find_decimal_mark(((raw.row, unmarked(raw.cell)) for raw in raws), table.delimiter)
    walk.require_whole(raws, mark)
    order = reading.date_order or find_date_order((raw.row, raw.time) for raw in raws if raw.time != "")
    found = []
    for raw in raws:
        column, cell = raw.column, raw.cell
        try:
            bare = unmarked(cell)
            value = read_number(bare, mark, unit)
            if bare != cell:
                value = value._replace(text=text_of(cell), censored=True)
            elif (shown := table.signs.get((raw.row, column))) and _shows_a_survivor(shown, reading):
                value = value._replace(censored=True)
            column, cell = layout.time or 0, raw.time
            observed = None if is_missing(cell) else to_utc(read_date(cell, order))
            column, cell = layout.note or 0, raw.note
            note = None if cell == "" else clean_text(text_of(cell), "note")
            column, cell = layout.id or 0, raw.id
            if cell == "" and layout.id is not None:
                raise InputError(
                    "the id is missing. Fill it in, or {id_column:add}.",
                    code="missing_id",
                    id_column=Option("id_column", "none"),
                )
            key = None if cell == "" else clean_name(text_of(cell), "id")
        except InputError as error:
            raise cell_error(raw.row, walk.header, column, cell, error) from None
        found.append(Found(raw.row, raw.arm, value, observed, note, key))
        if not len(found) % 10_000:
            progress(len(found), len(raws))
    rewritten = (each.value for each in found if each.value.text not in (each.value.marked, each.value.digits))
    if changed := next(rewritten, None):
        table.notes.append(f"Numbers such as {quoted(changed.text)} are read as {changed.marked}.")
    if first := next((pair for pair in zip(raws, found, strict=True) if pair[1].observed_at), None):
        table.notes.append(f"Times such as {quoted(text_of(first[0].time))} are read as {first[1].observed_at}.")
    settled = {"date_order": order} if order else {}
    return found, settled | ({"decimal": mark} if any(mark in each.value.text for each in found) else {})


def _shows_a_survivor(shown: str, reading: Reading) -> bool:
    """``shown`` is how the cell's format shows a number, with 0 in its place."""
    if unmarked(shown) != shown:
        return True
    if not reading.status_column:
        raise InputError(
            "its format shows a number as {shown!r}, so it may not be an age at failure. If the unit did not fail, "
            "write a + after its age; if it failed at this age, {status_column:add}.",
            code="format_may_mark_censoring",
            shown=shown.replace("0", "N", 1),
            status_column=Option("status_column", "none"),
        )
    return False


def _require_arms_not_outcomes(arms: Iterable[str]) -> None:
    for arm in arms:
        if is_plain(code_of(arm)):
            raise InputError(
                "{arm!r} says what became of a unit, so it is not taken for an arm. Put the ages in one column and "
                "these words in another, and name the groups, if any, with {arm_column}; or, if it is an arm, "
                "{status_column:add}.",
                code="arm_may_be_status",
                arm=arm,
                arm_column=Option("arm_column"),
                status_column=Option("status_column", "none"),
            )
