"""The units of a rig log, in file order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID, Unit
from trialctl.core.text import clean_name, clean_text, name_key, quoted
from trialctl.core.times import local
from trialctl.core.values import MAX_VALUES
from trialctl.imports.arms import Arms
from trialctl.imports.detection.logs import (
    ENDS,
    READINGS,
    VISITS,
    find_log_columns,
    has_sights,
    log_heading_counter,
    settle,
)
from trialctl.imports.detection.memory import open_as_remembered
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.rig.readings import INSPECTIONS, Readings, zone_of
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import BLANK, Outcome, code_of, outcome_of, tells_of_inspection
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Cell, Row, at, cell_error, is_missing, is_numeric, text_of
from trialctl.tables.early import NoRows
from trialctl.tables.headers import Body
from trialctl.tables.last_lines import half_written, number_looks_cut, text_looks_cut
from trialctl.tables.sources import Source
from trialctl.tables.table import Table
from trialctl.tables.totals import totals_label

_IMPLIED = {Part.FAILED_AT: FAILED, Part.REMOVED_AT: REMOVED}


class Logged(NamedTuple):
    """The ``end`` of a running unit is the reading at which it was last seen running. An inspected trial's own CSV
    names the visit that the unit's end was ``counted_at``, and that of the trial's ``last_look``. An inspected
    rig's log may say when a unit was last ``seen`` working."""

    row: int
    arm: int
    unit: Unit
    checked: str | None
    note: str | None
    counted_at: str | None = None
    last_look: str | None = None
    seen: str | None = None


class Log(NamedTuple):
    """The units ``aside``, by arm and key, are in the file but not in ``rows``, since they are known to be stored as
    it has them."""

    rows: list[Logged]
    mapping: ColumnMapping
    notes: list[str]
    aside: frozenset[tuple[int, str]] = frozenset()

    @property
    def settled(self) -> Mapping[str, str]:
        """The settings that its cells decided."""
        found = {"decimal": self.mapping.decimal, "date_order": self.mapping.having(Part.START)[0].date_order}
        return {name: setting for name, setting in found.items() if setting}


def read_log(
    source: Source,
    reading: Reading,
    arm_names: Sequence[str],
    design: Design,
    progress: Progress = unwatched,
    remembered: Sequence[ColumnMapping] = (),
) -> Log:
    """``remembered`` has the mappings of the trial's earlier imports, oldest first."""
    unit, outcome = reading.unit_column or reading.id_column, reading.outcome_column or reading.status_column
    reading = replace(reading, unit_column=unit, outcome_column=outcome, id_column=None, status_column=None)
    opened = open_as_remembered(source, reading, arm_names, remembered, log_heading_counter(reading))
    table, body, reading, arms = opened.table, opened.body, opened.reading, Arms(arm_names, opened.reading)
    if reading.arm:
        arms.require(reading.arm)
    if reading.time_zone:
        zone_of(reading.time_zone)
    if not body.sample:
        raise InputError(
            "{file!r} has no rows of units. Check that it is the right file, and saved.",
            code="no_rows",
            file=source.name,
        )
    draft = find_log_columns(opened, arms, design)
    mapping = opened.mapping(source, draft.columns)
    rows = list(_rows_of_units(table, body, mapping, arms, reading))
    if not rows:
        raise NoRows(
            "{file!r} has no units{of_arm}.",
            code="no_values",
            file=source.name,
            of_arm=f" for {quoted(reading.arm)}" if reading.arm else "",
        )
    mapping = settle(draft, mapping, rows, design, opened.memory)
    units, found = _Units(mapping, arms, reading, design), []
    for number, cells in rows:
        found.append(units.read(number, cells))
        if not len(found) % 10_000:
            progress(len(found), len(rows))
    found = latest_rows(found) if source.growing else found
    _require_once(found, arm_names)
    notes = [*table.notes, *mapping.describe(), *units.readings.notes(), *table.omissions()]
    return Log(found, mapping, notes + opened.notes)


class _Units:
    """Reads a row by the mapping alone."""

    def __init__(self, mapping: ColumnMapping, arms: Arms, reading: Reading, design: Design) -> None:
        self.mapping, self.arms, self.reading = mapping, arms, reading
        self.clock, self.readings = Clock.of(design), Readings(mapping.decimal, design)
        self.of = {column.part: column for column in mapping.columns}
        self.clocks = {column.of: column.index for column in mapping.having(Part.TIME_OF_DAY)}
        self.codes = {code: meaning for column in mapping.columns for code, meaning in column.codes.items()}
        self.notes, self.sights = mapping.having(Part.NOTE), has_sights(mapping, reading, design)

    def read(self, number: int, row: list[Cell]) -> Logged:
        try:
            return self._logged(number, row)
        except InputError as error:
            column, hint = self._last, ""
            if column.part is Part.CHECKED:
                template = " If this column is not the reading of the last check, {checked_column:add}."
                hint = message(template, checked_column=Option("checked_column", "none"))
            elif error.code == "unknown_arm":
                hint = message(" To leave out the rows of other groups, {it:add}.", it=Option("skip_other_arms"))
            why = InputError(error.message + hint, code=error.code)
            raise cell_error(number, [*self.mapping.header], column.index, at(row, column.index), why) from None

    def _cell(self, row: list[Cell], *parts: Part) -> Cell:
        """That of the first part which has a column. An error is about the cell that was last looked at."""
        for part in parts:
            if part in self.of:
                self._last: Column = self.of[part]
                return at(row, self._last.index)
        return ""

    def _logged(self, number: int, row: list[Cell]) -> Logged:
        label = text_of(self._cell(row, Part.ARM)) if Part.ARM in self.of else self.reading.arm
        if not label:
            raise InputError("the unit has no arm. Fill it in.", code="missing_arm")
        arm = self.arms.names.index(self.arms.require(label))
        name = clean_name(text_of(self._cell(row, Part.UNIT)), "unit's name")
        if not (start := self._reading(row, Part.START)):
            raise InputError("the unit has no start. Fill it in.", code="missing_start")
        ends = {part: end for part in ENDS if (end := self._reading(row, part))}
        checked, seen = self._reading(row, Part.CHECKED), ends.get(Part.END) if self.sights else None
        if Part.FAILED_AT in ends and self.reading.failed_at_column:
            ends = {Part.FAILED_AT: ends[Part.FAILED_AT]}
        if self.sights and Part.END in ends and len(ends) > 1:
            # A sight gives way to an end that followed it.
            sight = self.clock.ticks(ends[Part.END])
            if all(sight <= self.clock.ticks(each) for each in ends.values()):
                del ends[Part.END]
        end, outcome = next(iter(ends.values()), None), self._outcome(row, ends)
        if self.sights and outcome == FAILED and Part.FAILED_AT not in ends:
            end = None
        self._cell(row, *ends, *ENDS)
        if end is None and outcome in (FAILED, REMOVED):
            raise InputError(
                "the unit is logged as {outcome}, but has no end. Fill in when that happened.",
                code="missing_end",
                outcome=outcome,
            )
        if end is not None and outcome != VOID and self.clock.ticks(end) < self.clock.ticks(start):
            raise InputError(
                "unit {unit!r} ends before its start, {start}. An end is a reading of the same clock as the "
                "start, and not the unit's age.",
                code="ends_before_start",
                unit=name,
                start=local(start, exact=True),
            )
        counted_at, last_look = (self._reading(row, part) for part in VISITS)
        return Logged(
            number, arm, Unit(name, start, end, outcome), checked, self._note(row), counted_at, last_look, seen
        )

    def _reading(self, row: list[Cell], part: Part) -> str | None:
        if part not in self.of:
            return None
        cell, clock = self._cell(row, part), self.clocks.get(self.of[part].index)
        if not is_missing(cell):
            return self.readings.read(cell, None if clock is None else at(row, clock), self.of[part])
        if part is not Part.START and not is_missing(at(row, clock)):
            raise InputError("there is a time of day, but no date. Fill it in.", code="missing_date")
        return None

    def _outcome(self, row: list[Cell], ends: Mapping[Part, str]) -> str:
        """A column of failures or of removals says the outcome, and a column of outcomes must agree with it."""
        self._cell(row, *ENDS)
        code, implied = code_of(self._cell(row, Part.OUTCOME)), [part for part in ends if part in _IMPLIED]
        if len(implied) > 1 or len(set(map(self.clock.ticks, ends.values()))) > 1:
            raise InputError(
                "the unit has two ends. Keep one; or name the column to read with {end_column}, or the one that "
                "counts wherever it is filled with {failed_at}.",
                code="two_ends",
                end_column=Option("end_column"),
                failed_at=Option("failed_at_column"),
            )
        if code == BLANK and (implied or not ends):
            return _IMPLIED[implied[0]] if implied else RUNNING
        if code not in self.codes:
            raise _unclear(code)
        if implied and self.codes[code] not in (_IMPLIED[implied[0]], VOID):
            raise InputError(
                "the unit is logged as {outcome}, but column {column} says that it {what}. Mend the row; or, if that "
                "column holds every kind of end, name it with {end_column}.",
                code="outcome_conflict",
                outcome=self.codes[code],
                column=self.of[implied[0]].name,
                what="failed" if implied[0] is Part.FAILED_AT else "was removed",
                end_column=Option("end_column"),
            )
        return self.codes[code]

    def _note(self, row: list[Cell]) -> str | None:
        self._cell(row, Part.NOTE)
        texts = [(each, text) for each in self.notes if (text := text_of(at(row, each.index)))]
        note = "; ".join(f"{each.heading or each.name}: {text}" if self.notes[1:] else text for each, text in texts)
        return clean_text(note, "note") if note else None


def _unclear(code: str) -> InputError:
    failed, removed, running = Option("failed"), Option("removed"), Option("running")
    if tells_of_inspection(code):
        return InputError(INSPECTIONS, code="interval_censored")
    if code == BLANK:
        return InputError(
            "the unit has an end, but no outcome. Fill it in, or say what an empty cell means, with {running} or "
            "{removed}.",
            code="missing_outcome",
            running=Option("running", BLANK),
            removed=Option("removed", BLANK),
        )
    if outcome_of(code) is Outcome.CENSORED:
        return InputError(
            "this does not say whether the unit was taken off or is still on the rig. Give the word to {removed} or "
            "{running}.",
            code="ambiguous_outcome",
            removed=removed,
            running=running,
        )
    return InputError(
        "this is not failed, removed or running. Mend it, or give the word to {failed}, {removed} or {running}.",
        code="unknown_outcome",
        failed=failed,
        removed=removed,
        running=running,
    )


def _rows_of_units(table: Table, body: Body, mapping: ColumnMapping, arms: Arms, reading: Reading) -> Iterator[Row]:
    """The table accounts for every other row, and for cells under no heading."""
    of = {column.part: column.index for column in mapping.columns}
    read = {column.index for column in mapping.columns if column.part is not Part.LEFT_OUT}
    telling = [column.index for column in mapping.having(Part.START, *ENDS, Part.OUTCOME)]

    def why_not(number: int, row: list[Cell]) -> str | None:
        label, outcome = at(row, of.get(Part.ARM)), at(row, of.get(Part.OUTCOME))
        arm = arms.find(label)
        if arm and not arms.is_picked(arm):
            return "of another arm"
        summed = not arm and reading.totals != "keep" and any(totals_label(cell) == "sure" for cell in row[:2])
        if summed and (is_missing(outcome) or is_numeric(outcome)):
            return "of totals"
        if label != "" and not arm and reading.skip_other_arms:
            return "of other groups"
        if table.delimiter and body.header and any(row[len(body.header) :]) and reading.uneven_rows != "keep":
            if reading.uneven_rows:
                return "of uneven length"
            raise InputError(
                "Row {row} has more cells than the header, so they may not be in their columns. Mend the row; or "
                "{keep:add} to read it as it stands, or {skip} to leave it out.",
                code="uneven_row",
                row=number,
                keep=Option("uneven_rows", "keep"),
                skip=Option("uneven_rows", "skip"),
            )
        return "with no start, end or outcome" if all(is_missing(at(row, column)) for column in telling) else None

    for column in read:
        table.require_shown_column(column)
    rows = list(body.rows)
    if len(rows) > MAX_VALUES:
        raise InputError(
            "{file!r} has more than {limit:,} rows, the limit.",
            code="too_many_values",
            file=table.name,
            limit=MAX_VALUES,
        )
    if table.unended:
        _require_whole(rows[-50:], mapping, max(read), reading)
    for number, row in rows:
        if table.merged:
            row = [table.merged.get((number, c), at(row, c)) for c in range(max(len(mapping.columns), len(row)))]
        if why := why_not(number, row):
            table.leave_out(why, number)
            continue
        table.require_shown_row(number)
        for column, cell in enumerate(row):
            if cell != "" and column not in read and at(body.header, column) == "":
                table.leave_out("under no heading", number, column)
        yield number, row


def _require_whole(rows: list[Row], mapping: ColumnMapping, last_read: int, reading: Reading) -> None:
    *earlier, (number, row) = rows
    column, last = len(row) - 1, text_of(row[-1])
    above = [text_of(cell) for _, cells in earlier if not is_missing(cell := at(cells, column))]
    cut = column < last_read and all(len(cells) > len(row) for _, cells in earlier)
    if any(each.index == column for each in mapping.having(Part.UNIT, Part.TIME_OF_DAY, *READINGS)):
        mark = reading.decimal or ("," if any("," in text for text in above) else ".")
        cut = cut or text_looks_cut(last, above) or (is_numeric(last) and number_looks_cut(last, above, mark))
    if cut:
        raise half_written(number, last)


def _require_once(rows: list[Logged], arms: Sequence[str]) -> None:
    first: dict[tuple[int, str], int] = {}
    for row, arm, unit, *_ in rows:
        if (earlier := first.setdefault((arm, name_key(unit.name)), row)) != row:
            raise InputError(
                "Rows {earlier} and {row} both have unit {unit!r} of {arm!r}. A log has one row for each unit, and a "
                "replacement needs a name of its own. If a spreadsheet has shortened the names, format their column "
                "as text.",
                code="duplicate_unit",
                earlier=earlier,
                row=row,
                unit=unit.name,
                arm=arms[arm],
            )


def latest_rows(rows: list[Logged]) -> list[Logged]:
    """A logger that only appends writes a running unit again, with the same start, when it has more to say."""
    kept: list[Logged] = []
    places: dict[tuple[int, str, str], int] = {}
    for row in rows:
        place = places.setdefault((row.arm, name_key(row.unit.name), row.unit.start), len(kept))
        if place < len(kept) and (kept[place].unit.outcome == RUNNING or kept[place].unit == row.unit):
            kept[place] = row
        else:
            kept.append(row)
    return kept
