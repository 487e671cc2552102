"""How a rig log is read: which column holds what, and then what its cells mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.messages import Option, joined, message
from trialctl.core.observed.register import FAILED, RUNNING
from trialctl.core.text import quoted
from trialctl.imports import vocabulary
from trialctl.imports.arms import Arms
from trialctl.imports.detection.draft import NAMED_PARTS, Draft, names_given
from trialctl.imports.detection.memory import Opened
from trialctl.imports.detection.profiles import Profile, either
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.rig.readings import INSPECTIONS, is_time_of_day, zone_under
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import BLANK, code_of, rig_role
from trialctl.tables.cells import Cell, Row, at, is_numeric, key_of, text_of
from trialctl.tables.dates import find_date_order
from trialctl.tables.numbers import find_decimal_mark

ENDS = (Part.END, Part.FAILED_AT, Part.REMOVED_AT)
READINGS = (Part.START, *ENDS, Part.CHECKED)
# The visits that an inspected trial's own CSV names.
VISITS = (Part.COUNTED_AT, Part.LAST_LOOK)
_ROLES = {Part.FAILED_AT: "failed", Part.REMOVED_AT: "removed"}
_CLOCKS = ("", "time", "at", "clock", "time of day")
# A log's ends may all be empty at first, so only its cells can say which of their columns is which.
_LASTING = (Part.ARM, Part.UNIT, Part.START, Part.CHECKED, Part.NOTE)


def log_heading_counter(reading: Reading) -> Callable[[list[Cell]], int]:
    """Counts the cells of a row that would be at home in a log's header."""
    named = {key_of(name) for part in NAMED_PARTS for name in names_given(reading, part) if not is_numeric(name)}
    return lambda cells: vocabulary.count_rig_headings(cells) + sum(key_of(cell) in named for cell in cells)


def find_log_columns(opened: Opened, arms: Arms, design: Design) -> Draft:
    memory = opened.memory and replace(opened.memory, columns=tuple(opened.memory.having(*_LASTING)))
    draft = Draft(opened.body, opened.table.merged, arms, opened.reading, memory)
    finder = _Finder(draft, design)
    for part in (*_LASTING, Part.END, Part.FAILED_AT, Part.OUTCOME):
        for profile in draft.known(part) or ():
            finder.take(profile, part)
    finder.require_exact()
    for part in VISITS if design.inspected else ():
        finder.guess(part, [each for each in draft.free() if text_of(each.heading) == part][:1])
    # Units numbered 1 and 2 are not the arms of those names.
    grouping = finder.headed("arm")
    holding = [each for each in finder.headed(None, "arm", "name") if each.share(arms.find) > 0.5]
    finder.guess(Part.ARM, [each for each in holding if each in grouping] or holding or grouping)
    finder.guess(Part.UNIT, finder.headed("unit") or finder.headed("name"))
    for part in READINGS:
        finder.find_readings(part)
    if not draft.having(*ENDS) or draft.known(Part.FAILED_AT) or design.inspected:
        finder.guess(Part.END, finder.headed("seen"))
    # "Failed" over yes and no is an outcome.
    finder.guess(Part.OUTCOME, finder.headed("outcome") or [each for each in finder.headed("failed") if each.filled])
    finder.guess(Part.NOTE, finder.headed("note")[:1])
    finder.require_enough()
    for profile in draft.free():
        draft.take(profile, Part.LEFT_OUT)
    draft.columns.sort(key=lambda column: column.index)
    return draft


class _Finder:
    def __init__(self, draft: Draft, design: Design) -> None:
        self.draft, self.design = draft, design
        role_of = vocabulary.inspected_role if design.inspected else rig_role
        self._roles = {each: role_of(each.heading) for each in draft.profiles}

    def headed(self, *roles: str | None) -> list[Profile]:
        return [each for each in self.draft.free() if self._roles[each] in roles]

    def take(self, profile: Profile, part: Part, of: int | None = None) -> None:
        if any(column.index == profile.index for column in self.draft.columns):
            raise InputError(
                "Column {column} is named for two purposes. Give each its own column.",
                code="column_named_twice",
                column=profile.name,
            )
        self.draft.take(profile, part, of=of)

    def guess(self, part: Part, found: list[Profile]) -> None:
        if not found or self.draft.is_off(part) or self.draft.having(part):
            return
        if len(found) > 1:
            raise InputError(
                "Column {columns} could be the one to read. Name it with {option}.",
                code="ambiguous_column",
                columns=either(found),
                option=_option(part),
            )
        metered = part in READINGS and not self.design.on_calendar
        if metered and (theirs := vocabulary.other_unit(text_of(found[0].heading), self.design.unit)):
            raise InputError(
                "Column {column} seems to be in {theirs!r}, but the meter counts {unit!r}. Convert the readings; or, "
                "if it is the heading that is wrong, name the column with {option}.",
                code="unit_mismatch",
                column=found[0].name,
                theirs=theirs,
                unit=self.design.unit,
                option=_option(part),
            )
        self.take(found[0], part)

    def find_readings(self, part: Part) -> None:
        """With their times of day, if those have a column."""
        draft, calendar = self.draft, self.design.on_calendar
        headed = [each for each in self.headed(_ROLES.get(part, part)) if part not in _ROLES or _holds_readings(each)]
        times = [each for each in headed if calendar and each.share(is_time_of_day) > 0.5]
        others = [each for each in headed if each not in times]
        # A log may give both the date and the meter.
        fitting = [each for each in others if each.filled and (each.dated > 0.5) == calendar]
        if part not in ENDS or Part.END not in draft.named:
            self.guess(part, fitting or (others if any(each.filled for each in others) else others[:1]) or times)
        for dates in draft.having(part) if calendar else ():
            beside = [each for each in self.headed(None) if each.index == dates.index + 1 and each.key in _CLOCKS]
            times = [each for each in times + beside if each is not dates and each.share(is_time_of_day) > 0.5]
            if name := getattr(draft.reading, f"{part}_time_column", None):
                option = _option(f"{part}_time")
                times = [] if name.lower() == "none" else [draft.profiles[draft.body.column(name, option)]]
            if times:
                self.take(times[0], Part.TIME_OF_DAY, dates.index)

    def require_exact(self) -> None:
        """Naming a column of ends says that they are exact, unless its own heading denies it."""
        found = [each for each, role in self._roles.items() if role == "inspected" and _holds_readings(each)]
        if not self.design.inspected and any(map(_holds_readings, self.headed("failed", "end"))):
            found += self.headed("seen")
        if not self.design.inspected:
            found += [each for each in self._roles if text_of(each.heading) in VISITS]
        exact = self.draft.having(Part.FAILED_AT) or self.draft.having(Part.END)
        if found and (not exact or exact[0] in found):
            raise InputError(
                "Column {column} shows that failures were found at inspections. {why} If another column has the "
                "moment of each failure, name it with {end_column}, or with {failed_at} if it has only those.",
                code="interval_censored",
                column=found[0].name,
                why=INSPECTIONS,
                end_column=Option("end_column"),
                failed_at=Option("failed_at_column"),
            )

    def require_enough(self) -> None:
        has = self.draft.having
        if not has(Part.START, *ENDS):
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
            "arm": has(Part.ARM) or self.draft.reading.arm,
            "unit": has(Part.UNIT),
            "start": has(Part.START),
            "end": has(*ENDS),
            "outcome": has(Part.OUTCOME, *_ROLES),
        }
        if lacking := [part for part, met in needs.items() if not met]:
            hints = {
                "arm": message(" If all the units are of one arm, {arm:add}.", arm=Option("arm")),
                "outcome": message(" If a column says when units failed, {it:add}.", it=_option(Part.FAILED_AT)),
            }
            headings = ", ".join(quoted(text_of(cell)) for cell in self.draft.body.header[:12] if cell != "")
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
    draft: Draft, mapping: ColumnMapping, rows: Sequence[Row], design: Design, before: ColumnMapping | None
) -> ColumnMapping:
    """With the codes, the decimal mark, the date order and the zones. What no cell depends on stays open."""
    reading, readings, columns = draft.reading, mapping.having(*READINGS, *VISITS), list(mapping.columns)
    cells = [(number, cell) for number, row in rows for each in readings if (cell := at(row, each.index)) != ""]
    earlier = before.having(*READINGS) if before else []
    # A file that is saved in another form may spell dates and numbers differently too.
    alike = before if before and before.delimiter == mapping.delimiter else None
    if design.on_calendar:
        order = reading.date_order or (earlier[0].date_order if alike and earlier else None) or find_date_order(cells)
        for each in readings:
            zone = reading.time_zone or zone_under(each.heading, earlier)
            columns[each.index] = replace(each, date_order=order, zone=zone)
    else:
        mark = reading.decimal or (alike.decimal if alike else None)
        if not mark and any(isinstance(cell, str) and ("." in cell or "," in cell) for _, cell in cells):
            mark = find_decimal_mark(cells, mapping.delimiter)
        mapping = replace(mapping, decimal=mark)
    # With no column of outcomes, an empty cell of failures or removals is all that a row says of its end.
    coded = (mapping.having(Part.OUTCOME) or mapping.having(*_ROLES))[0]
    seen = {code_of(at(row, coded.index)) for _, row in rows} if coded.part is Part.OUTCOME else {BLANK}
    usual = {}
    if design.inspected:
        found = {code: vocabulary.rig_outcome(code.removeprefix("found ")) for code in seen}
        usual = {code: outcome for code, outcome in found.items() if outcome}
        if BLANK in seen and has_sights(mapping, reading, design):
            usual[BLANK] = RUNNING
    columns[coded.index] = replace(columns[coded.index], codes=_codes(coded, seen, reading, before, usual))
    mapping = replace(mapping, columns=tuple(columns))
    _ask_about_the_rest(draft, mapping, rows)
    return mapping


def has_sights(mapping: ColumnMapping, reading: Reading, design: Design) -> bool:
    """Whether an inspected rig's column of ends says only when each unit was last seen working."""
    roles = [vocabulary.inspected_role(column.heading) for column in mapping.having(Part.END)]
    return (
        bool(design.inspected) and roles == ["seen"] and bool(mapping.having(Part.FAILED_AT) or not reading.end_column)
    )


def _holds_readings(profile: Profile) -> bool:
    if not profile.present:
        return True
    return not profile.codes <= {"0", "1"} and max(profile.amounts, profile.dated, profile.share(is_time_of_day)) > 0.5


def _codes(
    column: Column, seen: set[str], reading: Reading, before: ColumnMapping | None, usual: Mapping[str, str]
) -> Mapping[str, str]:
    """Under a heading such as 'Failed', yes is a failure. No leaves open whether the unit is still on the rig."""
    known = dict.fromkeys(("yes", "y", "true", "1"), FAILED) if rig_role(column.heading) == "failed" else {}
    codes = dict(usual) | {
        code: meaning for code in seen if (meaning := known.get(code) or vocabulary.rig_outcome(code))
    }
    for earlier in before.columns if before else ():
        if earlier.index == column.index:
            codes |= earlier.codes
    for outcome in ("failed", "removed", "running"):
        codes |= {code_of(code): outcome for code in getattr(reading, outcome)}
    return dict(sorted(codes.items()))


def _ask_about_the_rest(draft: Draft, mapping: ColumnMapping, rows: Sequence[Row]) -> None:
    """A column that is left out must not count units, age them before their start, or tell survivors from failures."""
    failed = [
        row
        for _, row in rows
        if any(code_of(at(row, each.index)) != BLANK for each in mapping.having(Part.FAILED_AT))
        or any(each.codes.get(code_of(at(row, each.index))) == FAILED for each in mapping.having(Part.OUTCOME))
    ]
    for column in () if draft.is_own else mapping.having(Part.LEFT_OUT):
        key, codes = vocabulary.words_of(column.heading), {code_of(at(row, column.index)) for _, row in rows}
        if vocabulary.names_a_count(key) and codes - {BLANK, "1"} and not draft.is_off(Part.COUNT):
            raise InputError(
                "Column {column} may say how many units each row stands for, and a log needs a row for each unit. If "
                "each row is one unit, {no_count_column:add}.",
                code="ambiguous_count_column",
                column=column.name,
                no_count_column=Option("count_column", "none"),
            )
        # 'Hours at start' beside the dates is the rig's meter.
        if vocabulary.names_an_age_at_entry(key) and not rig_role(column.heading) and codes - {BLANK, "0"}:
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
        if (flags or told) and Part.OUTCOME not in draft.named:
            raise InputError(
                "Column {column} may say that some units which are read as failed did not fail. Name the column of "
                "outcomes with {outcome_column}, or give that 'none'.",
                code="ambiguous_status_column",
                column=column.name,
                outcome_column=Option("outcome_column"),
            )


def _option(part: str) -> Option:
    return Option("end_column" if part == Part.REMOVED_AT else f"{part}_column")
