"""Reads each entry's cells by the mapping alone, and guesses nothing."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import clean_name, clean_text, counted, quoted
from trialctl.core.times import to_utc
from trialctl.core.values import MAX_VALUES, Value
from trialctl.imports.entries import Entries, Entry
from trialctl.imports.found import Found
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.vocabulary import (
    BLANK,
    are_flags,
    code_of,
    is_own_export,
    literal_code,
    outcome_of,
    tells_of_survival,
)
from trialctl.progress import Progress
from trialctl.tables.cells import Cell, at, cell_error, is_missing, is_numeric, letter, listed, text_of, unmarked
from trialctl.tables.dates import read_date
from trialctl.tables.numbers import read_number
from trialctl.tables.table import Table

_COUNTS = (Part.COUNT, Part.FAILED_COUNT, Part.CENSORED_COUNT)


def read_ages(table: Table, entries: Sequence[Entry], mapping: ColumnMapping, progress: Progress) -> list[Value]:
    """An age is censored if it is marked so, or stands in a column of survivors' ages or of lower bounds."""
    mark, unit = mapping.decimal or ".", mapping.having(Part.VALUE, Part.UPPER)[0].unit
    survivors = {each.index for each in mapping.having(Part.SURVIVOR_AGE, Part.LOWER)}
    ages, exact = [], is_own_export(mapping.header)
    for entry in entries:
        try:
            bare = unmarked(entry.cell)
            age = read_number(bare, mark, unit, exact=exact)
            if bare != entry.cell:
                age = age._replace(text=text_of(entry.cell), censored=True)
            elif _shows_a_survivor(table.signs.get((entry.row, entry.column)), mapping) or entry.column in survivors:
                age = age._replace(censored=True)
        except InputError as error:
            raise _at(mapping, entry, entry.column, error) from None
        ages.append(age)
        if not len(ages) % 10_000:
            progress(len(ages), len(entries))
    if changed := next((age for age in ages if age.text not in (age.marked, age.digits)), None):
        table.notes.append(f"Numbers such as {quoted(changed.text)} are read as {changed.marked}.")
    return ages


def require_ages(rows: Entries, mapping: ColumnMapping) -> None:
    """A unit with a status needs an age. Any other may lack one at its arm's end, or if the user says so."""
    lanes = {lane.index: Lane(mapping, lane) for lane in mapping.lanes()}
    last = {entry.arm: entry.row for entry in rows.read} if rows.ageless else {}
    for entry in rows.ageless:
        if lanes[entry.lane.index].has_status(entry):
            why = InputError(
                "the unit has a status but no age, and leaving it out would bias the result. Fill in the age at which "
                "it failed or, if it has not, its present age.",
                code="status_without_age",
            )
            raise _at(mapping, entry, entry.column, why)
    for entry in () if mapping.answers.get("skip_missing") else rows.ageless:
        # Beside a longer column, an empty cell is only padding.
        if entry.row < last.get(entry.arm, 0) and (entry.cell != "" or len(lanes) == 1):
            why = InputError(
                "the value is missing, but later ones are not. Fill it in, or {skip_missing:add}.",
                code="missing_value",
                skip_missing=Option("skip_missing"),
            )
            raise _at(mapping, entry, entry.column, why)


def require_lives(entries: Sequence[Entry], ages: Sequence[Value], mapping: ColumnMapping) -> None:
    for entry, age in zip(entries, ages, strict=True):
        if age.number < 0:
            why = InputError("this is negative, and the log-rank test compares lives. Mend it.", code="negative_life")
            raise _at(mapping, entry, entry.column, why)


def note_blanks(rows: Entries) -> list[str]:
    """A note of the blank cells that have values below them, and values of other columns beside them."""
    if not rows.ageless:
        return []
    last, filled = {each.lane.index: each.row for each in rows.read}, {each.row for each in rows.read}
    blank = [
        f"{letter(each.column)}{each.row}"
        for each in rows.ageless
        if each.cell == "" and each.row in filled and each.row < last.get(each.lane.index, 0)
    ]
    if not blank:
        return []
    return [f"Skipped: {counted(len(blank), 'blank cell')} above later values, which move up ({listed(blank, 5)})."]


def read_units(table: Table, entries: Sequence[Entry], ages: Sequence[Value], mapping: ColumnMapping) -> list[Found]:
    """The further units of a row with a count and an id get that id with #2, #3 and so on."""
    lanes = {lane.index: Lane(mapping, lane) for lane in mapping.lanes()}
    found: list[Found] = []
    dated = False
    for entry, age in zip(entries, ages, strict=True):
        lane = lanes[entry.lane.index]
        unit = lane.read(entry, age)
        if unit.observed_at and not dated:
            table.notes.append(f"Times such as {quoted(text_of(lane.time_of(entry)))} are read as {unit.observed_at}.")
            dated = True
        if not lane.counts:
            found.append(unit)
            continue
        first = len(found)
        for column in lane.counts:
            count = lane.count(entry, column, MAX_VALUES - len(found))
            each = unit
            if column.part is Part.CENSORED_COUNT:
                each = unit._replace(value=(unit.lower or unit.value)._replace(censored=True), lower=None)
            numbers = range(len(found) - first, len(found) - first + count)
            found.extend(each._replace(id=f"{unit.id} #{n + 1}") if n and unit.id else each for n in numbers)
        if len(found) == first:
            table.leave_out("with a count of 0", entry.row)
    return found


class Lane:
    """The columns that go with one column of ages, or with one arm's column of statuses."""

    def __init__(self, mapping: ColumnMapping, lane: Column) -> None:
        def one(part: Part) -> Column | None:
            return next(iter(mapping.beside(lane, part)), None)

        self._mapping, self._lane = mapping, lane
        self._status = lane if lane.part is Part.ARM_STATUS else one(Part.STATUS)
        self._time, self._clock, self._id, self._lower = map(one, (Part.TIME, Part.TIME_OF_DAY, Part.ID, Part.LOWER))
        self._notes = mapping.beside(lane, Part.NOTE)
        own = mapping.header if is_own_export(mapping.header) else ()
        self._origin = [own.index(name) for name in ("position", "entered_at") if name in own]
        self.counts = [column for part in _COUNTS for column in mapping.beside(lane, part)]
        key = {literal_code(code): it for code, it in (self._status.codes if self._status else {}).items()}
        self._in_utc = lru_cache(lambda cell, order: to_utc(read_date(cell, order)))
        self._meaning = cache(lambda cell: key.get(literal_code(cell)) or key.get(code_of(cell)))

    def read(self, entry: Entry, age: Value) -> Found:
        cells, column = entry.cells, entry.column
        observed = note = key = lower = None
        try:
            if self._status:
                age = self._with_status(entry, age, self._status)
            if self._lower and column != self._lower.index:
                column = self._lower.index
                lower = self._lower_bound(at(cells, column), age)
            if self._time and not is_missing(time := self.time_of(entry)):
                column = self._time.index
                observed = self._in_utc(time, self._time.date_order)
            if filled := [each for each in self._notes if at(cells, each.index) != ""]:
                column = filled[0].index
                note = clean_text("; ".join(self._note(each, at(cells, each.index)) for each in filled), "note")
            if self._id:
                column = self._id.index
                key = _id_of(at(cells, column))
        except InputError as error:
            raise _at(self._mapping, entry, column, error) from None
        origin = tuple(text_of(at(cells, index)) for index in self._origin)
        return Found(entry.row, entry.arm, age, observed, note, key, lower, origin)

    def time_of(self, entry: Entry) -> Cell:
        time = at(entry.cells, self._time.index) if self._time else ""
        if self._clock and time != "":
            return f"{text_of(time).removesuffix(' 00:00:00')} {text_of(at(entry.cells, self._clock.index))}"
        return time

    def count(self, entry: Entry, column: Column, room: int) -> int:
        cell = at(entry.cells, column.index)
        if column.part is not Part.COUNT and is_missing(cell):
            return 0
        option = Option(f"{column.part}_column", "none")
        if not (whole := re.fullmatch(r"(\d{1,18})(?:[.,]00?)?", text_of(cell))):
            why = InputError(
                "a count is a whole number of units, in plain digits. Mend it, or {count_column:add}.",
                code="bad_count",
                count_column=option,
            )
            raise _at(self._mapping, entry, column.index, why)
        if int(whole[1]) > room:
            raise InputError(
                "By row {row}, the counts come to more than {limit:,} values, the limit. If each row is one unit, "
                "{count_column:add}.",
                code="too_many_values",
                row=entry.row,
                limit=MAX_VALUES,
                count_column=option,
            )
        return int(whole[1])

    def has_status(self, entry: Entry) -> bool:
        """Whether a row with no age says that a unit failed or survived. A word such as 'planned' does not."""
        mapping, cells = self._mapping, entry.cells
        columns = mapping.beside(self._lane, Part.STATUS, Part.NOTE, Part.LEFT_OUT, *_COUNTS[1:])
        if len(mapping.having(Part.VALUE)) > 1 or any(each.arm for each in mapping.having(Part.LEFT_OUT)):
            columns = [each for each in columns if each.of is not None]
        if mapping.answers.get("status_column", "").lower() == "none":
            return False
        for column in columns:
            code = code_of(cell := at(cells, column.index))
            if column.part in _COUNTS and code not in (BLANK, "0"):
                return True
            coded = cell != "" and (self._meaning(cell) or outcome_of(code) or is_numeric(code) or are_flags({code}))
            if tells_of_survival(code) or (column.part is Part.STATUS and coded):
                return True
        return self._lane.part is Part.ARM_STATUS

    def _with_status(self, entry: Entry, age: Value, status: Column) -> Value:
        meaning = self._meaning(at(entry.cells, status.index))
        if meaning == "censored":
            return age._replace(censored=True)
        if meaning and age.censored:
            raise InputError(
                "the value is written as censored, but its status says that it failed. Make them agree.",
                code="status_conflict",
            )
        return age

    def _lower_bound(self, cell: Cell, upper: Value) -> Value | None:
        """None for a failure whose age is known. With no lower bound, it lies between 0 and the upper one."""
        if is_missing(cell) and upper.censored:
            return None
        lower = read_number("0" if is_missing(cell) else cell, self._mapping.decimal or ".", self._lane.unit)
        if lower.number > upper.number or (upper.censored and lower.number < upper.number):
            raise InputError(
                "a failure lies above its lower bound and up to its upper one, and a survivor has no upper one, but "
                "this row has {upper}. Mend it.",
                code="bad_bounds",
                upper=upper.shown,
            )
        return lower if lower.number < upper.number else None

    def _note(self, column: Column, cell: Cell) -> str:
        return f"{column.heading or column.name}: {text_of(cell)}" if len(self._notes) > 1 else text_of(cell)


def _id_of(cell: Cell) -> str:
    if cell == "":
        raise InputError(
            "the id is missing. Fill it in, or {id_column:add}.",
            code="missing_id",
            id_column=Option("id_column", "none"),
        )
    return clean_name(text_of(cell), "id")


def _shows_a_survivor(shown: str | None, mapping: ColumnMapping) -> bool:
    """``shown`` is how the cell's format shows a number, with 0 in its place."""
    if shown and unmarked(shown) == shown and "status_column" not in mapping.answers:
        raise InputError(
            "its format shows a number as {shown!r}, so it may not be an age at failure. If the unit did not fail, "
            "write a + after its age; if it failed at this age, {status_column:add}.",
            code="format_may_mark_censoring",
            shown=shown.replace("0", "N", 1),
            status_column=Option("status_column", "none"),
        )
    return bool(shown and unmarked(shown) != shown)


def _at(mapping: ColumnMapping, entry: Entry, column: int, why: InputError) -> InputError:
    return cell_error(entry.row, list(mapping.header), column, at(entry.cells, column), why)
