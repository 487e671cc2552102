"""How a rig log is read: which column holds what, and then what its cells mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option, joined, message
from trialctl.core.observed.register import FAILED
from trialctl.core.text import quoted
from trialctl.imports import vocabulary
from trialctl.imports.arms import Arms
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.rig.readings import INSPECTIONS, is_time_of_day, zone_under
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import BLANK, code_of, rig_role
from trialctl.tables.cells import Cell, Row, at, is_numeric, is_quantity, text_of
from trialctl.tables.dates import find_date_order, looks_like_date
from trialctl.tables.early import Unsettled
from trialctl.tables.headers import Body
from trialctl.tables.numbers import find_decimal_mark

ENDS = (Part.END, Part.FAILED_AT, Part.REMOVED_AT)
READINGS = (Part.START, *ENDS, Part.CHECKED)
_ROLES = {Part.FAILED_AT: "failed", Part.REMOVED_AT: "removed"}
# A log's ends may all be empty at first, so only its cells can say which of their columns is which.
_LASTING = (Part.ARM, Part.UNIT, Part.START, Part.CHECKED, Part.NOTE)


def named_columns(reading: Reading) -> list[tuple[str, str]]:
    """Each part that the user has named a column for, or 'none'. A time of day is 'start_time' or 'end_time'."""
    parts = ("arm", "unit", "start", "end", "failed_at", "start_time", "end_time", "outcome", "checked")
    same = {"unit": reading.id_column, "outcome": reading.status_column}
    named = [(part, str(given)) for part in parts if (given := getattr(reading, f"{part}_column") or same.get(part))]
    return named + [("note", each) for each in reading.note_columns]


def find_columns(
    body: Body, reading: Reading, arms: Arms, design: Design, before: ColumnMapping | None
) -> tuple[Column, ...]:
    """Those that the user names, then those that were read ``before`` under this header, then guesses."""
    found = _Finder(body, reading, design)
    for column in before.having(*_LASTING) if before else ():
        if column.part not in found.given and column.index not in found.columns:
            found.take(column.part, column.index)
    found.require_exact()
    # Units numbered 1 and 2 are not the arms of those names.
    labelled = [c for c in found.headed(None, "arm", "name") if body.share(c, lambda cell: bool(arms.find(cell))) > 0.5]
    found.guess(Part.ARM, [c for c in labelled if c in found.headed("arm")] or labelled or found.headed("arm"))
    found.guess(Part.UNIT, found.headed("unit") or found.headed("name"))
    for part in READINGS:
        if part not in ENDS or Part.END not in found.given:
            found.guess_reading(part)
    if not found.has(*ENDS) or Part.FAILED_AT in found.given:
        found.guess(Part.END, found.headed("seen"))
    # "Failed" over yes and no is an outcome.
    found.guess(Part.OUTCOME, found.headed("outcome") or [*filter(body.filled, found.headed("failed"))])
    found.guess(Part.NOTE, found.headed("note")[:1])
    found.require_enough()
    return tuple(found.columns.get(c) or Column(c, text_of(at(body.header, c))) for c in range(body.width))


class _Finder:
    def __init__(self, body: Body, reading: Reading, design: Design) -> None:
        self.body, self.reading, self.design = body, reading, design
        self.columns: dict[int, Column] = {}
        self.given = {part for part, _ in named_columns(reading)}
        self._roles = [rig_role(at(body.header, column)) for column in range(body.width)]
        self._clocks: dict[str, int] = {}
        for part, wanted in named_columns(reading):
            if wanted.lower() == "none":
                continue
            if (column := body.column(wanted, _option(part))) in self.columns:
                raise InputError(
                    "Column {column} is named twice. Give {option} another.",
                    code="column_named_twice",
                    column=body.name(column),
                    option=_option(part),
                )
            if part.endswith("_time"):
                self._clocks[part.removesuffix("_time")] = column
            self.take(Part.TIME_OF_DAY if part.endswith("_time") else Part(part), column)
        for dated in self.has(*READINGS):
            self._find_clock(dated, [])

    def has(self, *parts: Part) -> list[Column]:
        return [column for column in self.columns.values() if column.part in parts]

    def headed(self, *roles: str | None) -> list[int]:
        return [column for column, role in enumerate(self._roles) if role in roles and column not in self.columns]

    def take(self, part: Part, column: int, of: int | None = None) -> None:
        self.columns[column] = Column(column, text_of(at(self.body.header, column)), part, of=of)

    def guess(self, part: Part, columns: list[int]) -> None:
        if not columns or part in self.given or self.has(part):
            return
        if len(columns) > 1:
            raise InputError(
                "The {what} could be in column {columns}. Name it with {option}.",
                code="ambiguous_column",
                what=f"{part}s" if part in (Part.ARM, Part.UNIT, Part.START, Part.END, Part.OUTCOME) else "readings",
                columns=self.body.either(columns),
                option=_option(part),
            )
        self.take(part, columns[0])
        if part in READINGS:
            self._require_unit(self.columns[columns[0]])

    def guess_reading(self, part: Part) -> None:
        body, calendar = self.body, self.design.on_calendar
        headed = [c for c in self.headed(_ROLES.get(part, part)) if part not in _ROLES or self._holds_readings(c)]
        times = [c for c in headed if calendar and body.share(c, is_time_of_day) > 0.5]
        others = [c for c in headed if c not in times]
        # A log may give both the date and the meter.
        fitting = [c for c in others if body.filled(c) and (body.share(c, looks_like_date) > 0.5) == calendar]
        self.guess(part, fitting or (others if any(map(body.filled, others)) else others[:1]) or times)
        for dated in self.has(part):
            self._find_clock(dated, times)

    def _find_clock(self, dated: Column, times: list[int]) -> None:
        body, after = self.body, dated.index + 1
        if after in self.headed(None) and body.key(after) in ("", "time", "at", "clock", "time of day"):
            times = [*times, after]
        times = [c for c in times if c not in self.columns and body.share(c, is_time_of_day) > 0.5]
        if times and self.design.on_calendar and f"{dated.part}_time" not in self.given:
            self._clocks.setdefault(dated.part, times[0])
        if dated.part in self._clocks:
            self.take(Part.TIME_OF_DAY, self._clocks[dated.part], dated.index)

    def _holds_readings(self, column: int) -> bool:
        cells = {text_of(at(row, column)) for _, row in self.body.sample} - {""}
        tests = (is_numeric, is_quantity, looks_like_date, is_time_of_day)
        return not cells or (not cells <= {"0", "1"} and any(self.body.share(column, test) > 0.5 for test in tests))

    def _require_unit(self, column: Column) -> None:
        if not self.design.on_calendar and (theirs := vocabulary.other_unit(column.heading, self.design.unit)):
            raise InputError(
                "Column {column} seems to be in {theirs!r}, but the meter counts {unit!r}. Convert the readings; or, "
                "if it is the heading that is wrong, name the column with {option}.",
                code="unit_mismatch",
                column=self.body.name(column.index),
                theirs=theirs,
                unit=self.design.unit,
                option=_option(column.part),
            )

    def require_exact(self) -> None:
        """Naming a column of ends says that they are exact, unless its own heading denies it."""
        found = [c for c, role in enumerate(self._roles) if role == "inspected" and self._holds_readings(c)]
        if any(map(self._holds_readings, self.headed("failed", "end"))):
            found += self.headed("seen")
        exact = self.has(Part.FAILED_AT) or self.has(Part.END)
        if found and (not exact or exact[0].index in found):
            raise InputError(
                "Column {column} shows that failures were found at inspections. {why} If another column has the "
                "moment of each failure, name it with {end_column}, or with {failed_at} if it has only those.",
                code="interval_censored",
                column=self.body.name(found[0]),
                why=INSPECTIONS,
                end_column=Option("end_column"),
                failed_at=Option("failed_at_column"),
            )

    def require_enough(self) -> None:
        if not self.has(Part.START, *ENDS):
            raise InputError(
                "This trial is a life test, and takes a rig log: a row for each unit, with columns for arm, unit, "
                "start, end and outcome. The file has no column of starts or ends, and plain values do not say when a "
                "unit ran. Import those into a trial of values, or name the columns with {start_column} and "
                "{end_column}.",
                code="not_a_rig_log",
                start_column=Option("start_column"),
                end_column=Option("end_column"),
            )
        needs = {
            "arm": self.has(Part.ARM) or self.reading.arm,
            "unit": self.has(Part.UNIT),
            "start": self.has(Part.START),
            "end": self.has(*ENDS),
            "outcome": self.has(Part.OUTCOME, *_ROLES),
        }
        if lacking := [part for part, met in needs.items() if not met]:
            hints = {
                "arm": message(" If all the units are of one arm, {arm:add}.", arm=Option("arm")),
                "outcome": message(" If a column says when units failed, {it:add}.", it=_option(Part.FAILED_AT)),
            }
            headings = ", ".join(quoted(text_of(cell)) for cell in self.body.header[:12] if cell != "")
            raise InputError(
                "A life test takes a rig log, and no column was found for each row's {lacking} among the headings "
                "({headings}). Add it, or name it with {options}.{hints}",
                code="missing_column",
                lacking=" or ".join(lacking),
                headings=headings or "none",
                options=joined(" and ", [message("{option}", option=_option(part)) for part in lacking]),
                hints=joined("", [hints[part] for part in lacking if part in hints]),
            )


def settle(
    mapping: ColumnMapping, rows: Sequence[Row], reading: Reading, design: Design, before: ColumnMapping | None
) -> ColumnMapping:
    """With the codes, the decimal mark, the date order and the zones. What no cell depends on stays open."""
    readings = mapping.having(*READINGS)
    cells = [(number, cell) for number, row in rows for each in readings if (cell := at(row, each.index)) != ""]
    earlier = before.having(Part.START)[0] if before and before.having(Part.START) else Column(0, "")
    columns = list(mapping.columns)
    if design.on_calendar:
        order = reading.date_order or _date_order(cells, earlier.date_order)
        for each in readings:
            zone = reading.time_zone or zone_under(each.heading, earlier.zone)
            columns[each.index] = replace(each, date_order=order, zone=zone)
    else:
        mark = reading.decimal or (before.decimal if before and before.delimiter == mapping.delimiter else None)
        if not mark and any(isinstance(cell, str) and ("." in cell or "," in cell) for _, cell in cells):
            mark = find_decimal_mark(cells, mapping.delimiter)
        mapping = replace(mapping, decimal=mark)
    # With no column of outcomes, an empty cell of failures or removals is all that a row says of its end.
    coded = (mapping.having(Part.OUTCOME) or mapping.having(*_ROLES))[0]
    seen = {code_of(at(row, coded.index)) for _, row in rows} if coded.part is Part.OUTCOME else {BLANK}
    columns[coded.index] = replace(columns[coded.index], codes=_codes(coded, seen, reading, before))
    mapping = replace(mapping, columns=tuple(columns))
    _ask_about_the_rest(mapping, rows, reading)
    return mapping


def _date_order(cells: list[tuple[int, Cell]], before: str | None) -> str | None:
    try:
        return find_date_order(cells) or before
    except Unsettled:
        if not before:
            raise
        return before


def _codes(column: Column, seen: set[str], reading: Reading, before: ColumnMapping | None) -> Mapping[str, str]:
    """Under a heading such as 'Failed', yes is a failure. No leaves open whether the unit is still on the rig."""
    known = dict.fromkeys(("yes", "y", "true", "1"), FAILED) if rig_role(column.heading) == "failed" else {}
    codes = {code: meaning for code in seen if (meaning := known.get(code) or vocabulary.rig_outcome(code))}
    for earlier in before.columns if before else ():
        if earlier.index == column.index:
            codes |= earlier.codes
    for outcome in ("failed", "removed", "running"):
        codes |= {code_of(code): outcome for code in getattr(reading, outcome)}
    return dict(sorted(codes.items()))


def _ask_about_the_rest(mapping: ColumnMapping, rows: Sequence[Row], reading: Reading) -> None:
    """A column that is left out must not count units, age them before their start, or tell survivors from failures."""
    failed = [
        row
        for _, row in rows
        if any(code_of(at(row, each.index)) != BLANK for each in mapping.having(Part.FAILED_AT))
        or any(each.codes.get(code_of(at(row, each.index))) == FAILED for each in mapping.having(Part.OUTCOME))
    ]
    for column in mapping.having(Part.LEFT_OUT):
        key, codes = vocabulary.words_of(column.heading), {code_of(at(row, column.index)) for _, row in rows}
        if vocabulary.names_a_count(key) and codes - {BLANK, "1"} and not reading.count_column:
            raise InputError(
                "Column {column} may say how many units each row stands for, and a log needs a row for each unit. If "
                "each row is one unit, {no_count_column:add}.",
                code="ambiguous_count_column",
                column=column.name,
                no_count_column=Option("count_column", "none"),
            )
        if vocabulary.names_an_entry_age(key) and codes - {BLANK, "0"}:
            raise InputError(
                "Column {column} may say that units were used before their start, and a life test takes new units "
                "only. If it means something else, {note_column:add} to keep it as a note.",
                code="late_entry",
                column=column.name,
                note_column=Option("note_column", column.heading),
            )
        marks = {code_of(at(row, column.index)) for row in failed} - {BLANK}
        flags = len(marks) > 1 and vocabulary.are_flags(marks) and vocabulary.names_an_outcome(key)
        told = any(vocabulary.is_plain(code) and vocabulary.tells_of_survival(code) for code in marks)
        if (flags or told) and not (reading.outcome_column or reading.status_column):
            raise InputError(
                "Column {column} may say that some units which are read as failed did not fail. Name the column of "
                "outcomes with {outcome_column}, or give that 'none'.",
                code="ambiguous_status_column",
                column=column.name,
                outcome_column=Option("outcome_column"),
            )


def _option(part: str) -> Option:
    return Option("end_column" if part == Part.REMOVED_AT else f"{part}_column")
