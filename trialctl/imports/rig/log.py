"""The units of a rig log, in file order."""

from collections.abc import Iterator, Mapping, Sequence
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
from trialctl.imports.rig.columns import ENDS, READINGS, Columns, named_columns
from trialctl.imports.rig.headings import count_known, role_of
from trialctl.imports.rig.outcomes import Outcomes
from trialctl.imports.rig.readings import Readings
from trialctl.imports.settings import Reading
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Cell, Row, at, cell_error, is_missing, is_numeric, key_of, text_of
from trialctl.tables.early import NoRows
from trialctl.tables.headers import find_body
from trialctl.tables.last_lines import half_written, number_looks_cut, text_looks_cut
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table
from trialctl.tables.totals import totals_label


class Logged(NamedTuple):
    """The ``end`` of a running unit is the reading at which it was last seen running."""

    row: int
    arm: int
    unit: Unit
    checked: str | None
    note: str | None


class Log(NamedTuple):
    """``settled`` has the settings that its cells decided. The units ``aside``, by arm and key, are in the file but
    not in ``rows``, since they are known to be stored as it has them."""

    rows: list[Logged]
    has_checks: bool
    notes: list[str]
    settled: Mapping[str, str]
    aside: frozenset[tuple[int, str]] = frozenset()


def read_log(
    source: Source, reading: Reading, arm_names: Sequence[str], design: Design, progress: Progress = unwatched
) -> Log:
    arms, named = Arms(arm_names, reading), {name_key(name) for name in named_columns(reading).values()}
    if reading.arm:
        arms.require(reading.arm)
    table = open_table(source, reading, [*arm_names, *(reading.rename or ())])

    def known(cells: list[Cell]) -> int:
        return count_known(cells) + sum(key_of(cell) in named and not is_numeric(cell) for cell in cells)

    body = find_body(table, known, reading.header_row)
    if not body.sample:
        raise InputError(
            "{file!r} has no rows of units. Check that it is the right file, and saved.",
            code="no_rows",
            file=source.name,
        )
    columns = Columns(body, reading, arms, design)
    for column in columns.read:
        table.require_shown_column(column)
    rows = _Rows(table, columns, arms, reading)
    found = []
    for number, cells in rows.kept:
        found.append(rows.logged(number, cells))
        if not len(found) % 10_000:
            progress(len(found), len(rows.kept))
    if not found:
        raise NoRows(
            "{file!r} has no units{of_arm}.",
            code="no_values",
            file=source.name,
            of_arm=f" for {quoted(reading.arm)}" if reading.arm else "",
        )
    found = latest_rows(found) if source.growing else found
    _require_once(found, arm_names)
    notes = [*table.notes, columns.describe(), *rows.readings.notes(), *rows.outcomes.notes(), *table.omissions()]
    return Log(found, "checked" in columns.of, notes, rows.readings.settled)


class _Rows:
    def __init__(self, table: Table, columns: Columns, arms: Arms, reading: Reading) -> None:
        self.table, self.columns, self.arms, self.reading = table, columns, arms, reading
        self.header, self.clock = columns.body.header, Clock.of(columns.design)
        self.kept = list(self._of_units())
        cells = [(n, cell) for n, row in self.kept for role in READINGS if (cell := self._cell(row, role)) != ""]
        self.readings = Readings(cells, table.delimiter, reading, columns.design)
        self.outcomes = Outcomes(reading, role_of(self._cell(self.header, "outcome")) == "failed")

    def logged(self, number: int, row: list[Cell]) -> Logged:
        of, role = self.columns.of, "arm"
        try:
            label = self._text(row, role) if role in of else self.reading.arm
            if not label:
                raise InputError("the unit has no arm. Fill it in.", code="missing_arm")
            arm = self.arms.names.index(self.arms.require(label))
            role = "unit"
            name = clean_name(self._text(row, role), "unit's name")
            read: dict[str, str] = {}
            for role in READINGS:
                if not is_missing(cell := self._cell(row, role)):
                    clock = at(row, self.columns.clocks[role]) if role in self.columns.clocks else None
                    read[role] = self.readings.read(cell, clock, self._cell(self.header, role))
                elif role == "start":
                    raise InputError("the unit has no start. Fill it in.", code="missing_start")
                elif not is_missing(at(row, self.columns.clocks.get(role))):
                    raise InputError("there is a time of day, but no date. Fill it in.", code="missing_date")
            role = next(role for role in ("outcome", *ENDS) if role in of)
            end, outcome = self._end(row, read)
            role = next(role for role in (*(each for each in ENDS if each in read), *ENDS) if role in of)
            if end is None and outcome in (FAILED, REMOVED):
                raise InputError(
                    "the unit is logged as {outcome}, but has no end. Fill in when that happened.",
                    code="missing_end",
                    outcome=outcome,
                )
            if end is not None and outcome != VOID and self.clock.ticks(end) < self.clock.ticks(read["start"]):
                raise InputError(
                    "unit {unit!r} ends before its start, {start}. An end is a reading of the same clock as the "
                    "start, and not the unit's age.",
                    code="ends_before_start",
                    unit=name,
                    start=local(read["start"], exact=True),
                )
            role = "note"
            note = clean_text(text, "note") if (text := self._text(row, role)) else None
        except InputError as error:
            hint = {
                "checked": message(
                    " If this column is not the reading of the last check, {checked_column:add}.",
                    checked_column=Option("checked_column", "none"),
                ),
                "arm": message(
                    " To leave out the rows of other groups, {skip_other_arms:add}.",
                    skip_other_arms=Option("skip_other_arms"),
                )
                if label
                else "",
            }.get(role, "")
            why = InputError(error.message + hint, code=error.code)
            raise cell_error(number, self.header, of[role], self._cell(row, role), why) from None
        return Logged(number, arm, Unit(name, read["start"], end, outcome), read.get("checked"), note)

    def _end(self, row: list[Cell], read: dict[str, str]) -> tuple[str | None, str]:
        """A column of failures or of removals says the outcome, and a column of outcomes must agree with it."""
        ends = [role for role in ENDS if role in read]
        implied = [role for role in ends if role != "end"]
        if len(implied) > 1 or len({self.clock.ticks(read[role]) for role in ends}) > 1:
            raise InputError(
                "the unit has two ends. Keep one, or name the column to read with {end_column}.",
                code="two_ends",
                end_column=Option("end_column"),
            )
        end, cell = read[ends[0]] if ends else None, self._cell(row, "outcome")
        if implied and is_missing(cell):
            return end, implied[0]
        outcome = self.outcomes.read(cell, bool(ends))
        if implied and outcome not in (implied[0], VOID):
            raise InputError(
                "the unit is logged as {outcome}, but column {column} says that it {what}. Mend the row; or, if that "
                "column holds every kind of end, name it with {end_column}.",
                code="outcome_conflict",
                outcome=outcome,
                column=self.columns.body.name(self.columns.of[implied[0]]),
                what="failed" if implied[0] == FAILED else "was removed",
                end_column=Option("end_column"),
            )
        return end, outcome

    def _cell(self, row: list[Cell], role: str) -> Cell:
        return at(row, self.columns.of.get(role))

    def _text(self, row: list[Cell], role: str) -> str:
        return text_of(self._cell(row, role))

    def _of_units(self) -> Iterator[Row]:
        table, body, read = self.table, self.columns.body, self.columns.read
        rows = list(body.rows)
        if len(rows) > MAX_VALUES:
            raise InputError(
                "{file!r} has more than {limit:,} rows, the limit.",
                code="too_many_values",
                file=table.name,
                limit=MAX_VALUES,
            )
        if table.unended:
            self._require_whole(rows[-50:])
        for number, row in rows:
            if table.merged:
                row = [table.merged.get((number, c), at(row, c)) for c in range(max(body.width, len(row)))]
            if why := self._why_not(number, row):
                table.leave_out(why, number)
                continue
            table.require_shown_row(number)
            for column, cell in enumerate(row):
                if cell != "" and column not in read and at(self.header, column) == "":
                    table.leave_out("under no heading", number, column)
            yield number, row

    def _why_not(self, number: int, row: list[Cell]) -> str | None:
        reading, label = self.reading, self._text(row, "arm")
        arm = self.arms.find(label)
        if arm and not self.arms.is_picked(arm):
            return "of another arm"
        summed = not arm and reading.totals != "keep" and any(totals_label(cell) == "sure" for cell in row[:2])
        if summed and (is_missing(outcome := self._cell(row, "outcome")) or is_numeric(outcome)):
            return "of totals"
        if label and not arm and reading.skip_other_arms:
            return "of other groups"
        if self.table.delimiter and self.header and any(row[len(self.header) :]) and reading.uneven_rows != "keep":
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
        if all(is_missing(self._cell(row, role)) for role in ("start", *ENDS, "outcome")):
            return "with no start, end or outcome"
        return None

    def _require_whole(self, rows: list[Row]) -> None:
        *earlier, (number, row) = rows
        column, last = len(row) - 1, text_of(row[-1])
        above = [text_of(cell) for _, cells in earlier if not is_missing(cell := at(cells, column))]
        cut = column < max(self.columns.read) and all(len(cells) > len(row) for _, cells in earlier)
        if column in self.columns.read - {self.columns.of.get(role) for role in ("arm", "outcome", "note")}:
            mark = self.reading.decimal or ("," if any("," in text for text in above) else ".")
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
