"""The rule for asking: what is left out, and could change what the values mean, stops the import.

Columns that may be a status or a count are asked about where those are looked for.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import quoted, shorten
from trialctl.core.values import Value
from trialctl.imports import vocabulary as words
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.finder import may_count
from trialctl.imports.detection.layouts import holds_ages, lies_below, second_bound
from trialctl.imports.detection.profiles import MOST_CODES, Profile, either, is_label
from trialctl.imports.detection.statuses import Statuses, largest_tied
from trialctl.imports.entries import Entries, Entry
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.tables.cells import at, cell_error, is_missing, key_of, listed, text_of


def ask_about_layout(draft: Draft, mapping: ColumnMapping, entries: Sequence[Entry]) -> None:
    """Whether the numbers that would be read are ages at all, and not counts, codes or a meter's readings."""
    reading, values = draft.reading, [draft.profiles[each.index] for each in mapping.having(Part.VALUE)]
    # Without a trial, any column of numbers is taken for an arm.
    loose = (Part.LEFT_OUT,) if draft.arms.names else (Part.LEFT_OUT, Part.VALUE)
    others = [draft.profiles[each.index] for each in mapping.having(*loose)]
    arms = [draft.profiles[each.index] for each in mapping.columns if each.arm]
    if mapping.having(Part.ARM_STATUS):
        arms = [each for each in arms if each not in values]
        crowded = any(sum(not is_missing(at(entry.cells, each.index)) for each in arms) > 1 for entry in entries)
        if crowded and not (reading.failed or reading.censored):
            raise _may_be_no_ages(arms)
    elif not reading.value_column:
        _ask_if_counts_or_codes(draft, [each for each in arms if draft.arms.heading(each.heading)], others)
    if not (draft.arms.names or draft.is_own):
        _ask_if_readings(values, others)


def _ask_if_counts_or_codes(draft: Draft, arms: list[Profile], others: list[Profile]) -> None:
    """Small whole numbers under the arms' names are in doubt beside a column of ages, and 0 and 1 always are."""
    small = [each for each in arms if each.share(lambda cell: len(words.code_of(cell)) == 1) > 0.5]
    small = [each for each in small if draft.arms.names or not words.names_an_age(each.key)]
    if len(small) < (1 if draft.arms.names else 2) or not set(small) & set(draft.having(Part.VALUE)):
        return
    codes = {code for each in small for code in each.codes}
    rest = [each for each in others if each not in small and holds_ages(each)]
    ages = [each for each in rest if words.names_an_age(each.key) and ("0" in codes or not each.counts_rows())]
    ages += [each for each in rest if not each.key and "0" in codes and not each.counts_rows()]
    if ages or (codes == {"0", "1"} and sum(each.present.total() for each in small) > 2):
        raise _may_be_no_ages(small)


def _may_be_no_ages(arms: list[Profile]) -> InputError:
    return InputError(
        "Column {columns} may hold counts or status codes, and not values. Codes need a column of ages, and either one "
        "code to a row or their meaning with {failed}. Otherwise read one {arm} at a time: give {value_column} the "
        "column of ages or values, and {failed_count_column} any counts of failures.",
        code="may_be_counts_or_codes",
        columns=either(arms),
        failed=Option("failed", "CODE"),
        arm=Option("arm"),
        value_column=Option("value_column"),
        failed_count_column=Option("failed_count_column"),
    )


def _ask_if_readings(values: list[Profile], others: list[Profile]) -> None:
    """A column of ends holds lives only if the starts beside it are all 0. A trial has its own check for a rig log."""
    ends = [each for each in values if words.rig_role(each.heading) in ("end", "failed", "removed")]
    starts = [each for each in others if words.rig_role(each.heading) == "start" and holds_ages(each)]
    for start, end in product(starts, ends):
        if start.codes != {"0"} and not words.names_an_age_at_entry(start.key) and lies_below(start, end):
            raise InputError(
                "Columns {column} and {other_column} seem to be each unit's start and end, which are not lives. Put "
                "the lives in a column, and name it with {value_column}. If each failure lies between the two, name "
                "them with {lower_column} and {upper_column}; if the ends are lives, {note_column:add}.",
                code="may_be_readings",
                column=start.name,
                other_column=end.name,
                value_column=Option("value_column"),
                lower_column=Option("lower_column"),
                upper_column=Option("upper_column"),
                note_column=Option("note_column", text_of(start.heading)),
            )


def ask_about_columns(draft: Draft, mapping: ColumnMapping, rows: Entries) -> None:
    for column in () if draft.is_own else mapping.having(Part.LEFT_OUT):
        if column.arm:
            continue
        profile = draft.profiles[column.index]
        _ask_if_ages_at_entry(profile, rows.read)
        _ask_if_arms(draft, mapping, profile, rows.read)
        for lane in mapping.having(Part.VALUE):
            _ask_if_lower_bounds(draft, profile, draft.profiles[lane.index])
            _ask_if_survivors(draft, mapping, profile, lane, rows)
    if not (draft.arms.names or draft.is_off(Part.STATUS)):
        for arm in dict.fromkeys(entry.arm for entry in rows.read):
            if words.is_plain(words.code_of(arm)):
                raise InputError(
                    "{arm!r} says what became of a unit, so it is not taken for an arm. Put the ages in one column and "
                    "these words in another, and name the groups, if any, with {arm_column}; or, if it is an arm, "
                    "{status_column:add}.",
                    code="arm_may_be_status",
                    arm=arm,
                    arm_column=Option("arm_column"),
                    status_column=Option("status_column", "none"),
                )


def ask_about_signs(draft: Draft, mapping: ColumnMapping, entries: Sequence[Entry], ages: Sequence[Value]) -> None:
    """Some programs write a survivor's age with a sign before it."""
    signs = [age.text[:1] if age.text.startswith(("+", "-", "−")) else "" for age in ages]
    told = draft.reading.status_column or mapping.having(Part.STATUS) or any(age.censored for age in ages)
    if told or len(set(signs)) != 2 or "" not in signs:
        return
    last = largest_tied(entries, [age._replace(number=age.number.copy_abs()) for age in ages])
    if last == list(map(bool, signs)):
        why = InputError(
            "only the largest values, which are tied, have a sign before them. If those units did not fail, "
            "write a + after each instead; if these are plain numbers, {status_column:add}.",
            code="sign_may_mark_censoring",
            status_column=Option("status_column", "none"),
        )
        entry = entries[last.index(True)]
        raise cell_error(entry.row, draft.body.header, entry.column, entry.cell, why)


def with_waived_codes(draft: Draft, statuses: Statuses, entries: Sequence[Entry], given: Reading) -> ColumnMapping:
    """An answer of 'none' for the status or the count covers only the codes that a column had when it was given."""
    mapping, columns = statuses.mapping(), []
    for column in mapping.columns:
        profile, option = draft.profiles[column.index], None
        if column.part in (Part.LEFT_OUT, Part.NOTE) and not column.arm:
            if draft.is_off(Part.COUNT) and may_count(draft, profile):
                option = "count_column"
            elif draft.is_off(Part.STATUS) and statuses.suspects(column):
                option = "status_column"
        if not option:
            columns.append(column)
            continue
        known = draft.memory.waived(column.index) if draft.memory else set()
        cells = {at(each.cells, column.index) for each in entries if column.of in (None, each.lane.index)}
        new = sorted(set(map(words.literal_code, cells)) - known)
        # A column of so many codes is free text or a measurement, in which only words of survival tell.
        telling = list(filter(words.tells_of_survival, new))
        new = telling if len(known) > MOST_CODES else [*new[: MOST_CODES + 1], *telling]
        if new and not getattr(given, option):
            raise InputError(
                "Column {column} was left out before, but now has {codes}, which may change what the values mean. "
                "Name it with {option}, or {none:add} again.",
                code="new_codes",
                column=profile.name,
                codes=listed([quoted(shorten(code, 40)) for code in dict.fromkeys(new)]),
                option=Option(option),
                none=Option(option, "none"),
            )
        columns.append(replace(column, waived=sorted({*known, *new})))
    return replace(mapping, columns=tuple(columns))


def _ask_if_ages_at_entry(profile: Profile, entries: Sequence[Entry]) -> None:
    if not words.names_an_age_at_entry(profile.key) or profile.amounts <= 0.5 or profile.dated > 0.5:
        return
    numbers_rows = profile.key == "entry" and (profile.counts_rows() or profile.whole == [1])
    if not numbers_rows and {words.code_of(at(each.cells, profile.index)) for each in entries} - {"0", words.BLANK}:
        raise InputError(
            "Column {column} may hold the age at which each unit entered the test. Late entry is not supported: every "
            "unit must be watched from age 0. If the values do count from the start of watching, keep that column as a "
            "note, with {note_column}.",
            code="late_entry",
            column=profile.name,
            note_column=Option("note_column", text_of(profile.heading)),
        )


def _ask_if_lower_bounds(draft: Draft, profile: Profile, values: Profile) -> None:
    named = words.names_a_lone_lower_bound(profile.key) and values.key not in words.PLAINLY_VALUES
    off = draft.is_off(Part.LOWER) or draft.is_off(Part.UPPER)
    if not named or off or len(profile.codes) < 2 or not holds_ages(profile):
        return
    # Bounds on both sides of a value are its limits or its error.
    both = any(words.names_an_upper_bound(each.key) for each in draft.profiles if each is not values)
    if lies_below(profile, values) and not both:
        raise second_bound(profile, values)


def _ask_if_arms(draft: Draft, mapping: ColumnMapping, profile: Profile, entries: Sequence[Entry]) -> None:
    """Where the user has given one arm for all the rows."""
    reading = draft.reading
    headed = any(each.group != "" or draft.arms.heading(each.heading) for each in draft.having(Part.VALUE))
    if not reading.arm or reading.arm_column or headed or mapping.having(Part.ARM, Part.ARM_STATUS):
        return
    labels = not draft.body.header and profile.index == 0 and profile.share(is_label) == 1 and profile.recurs(1)
    if not (labels or words.names_a_grouping(profile.key)):
        return
    filled = [(entry.row, cell) for entry in entries if (cell := at(entry.cells, profile.index)) != ""]
    for row, cell in filled:
        if key_of(cell) != key_of(filled[0][1]):
            raise InputError(
                "Column {column} has both {first!r} and, in row {row}, {cell!r}, which may be different arms. "
                "Match each to its arm with {rename}, or {arm_column:add} if every row is {arm!r}.",
                code="several_arms",
                column=profile.name,
                first=text_of(filled[0][1]),
                row=row,
                cell=text_of(cell),
                arm=reading.arm,
                rename=Option("rename", "LABEL ARM"),
                arm_column=Option("arm_column", "none"),
            )


def _ask_if_survivors(draft: Draft, mapping: ColumnMapping, profile: Profile, lane: Column, rows: Entries) -> None:
    """Whatever its heading, a column that has numbers only where the values have none may hold survivors."""
    values = draft.profiles[lane.index]
    if not rows.ageless or draft.is_off(Part.STATUS) or not profile.key or words.names_a_label(profile.key):
        return
    sole = not draft.body.groups and (mapping.having(Part.ARM) or draft.reading.value_column)
    if not (sole or f" {values.words} " in f" {profile.words} " or profile.group == values.group != ""):
        return
    beside = Profile(
        draft.body,
        profile.index,
        [at(each.cells, profile.index) for each in rows.ageless if each.lane.index == lane.index],
    )
    aged = [at(each.cells, profile.index) for each in rows.read if each.lane.index == lane.index]
    if holds_ages(beside) and aged and all(map(is_missing, aged)):
        raise InputError(
            "Column {column} has numbers only in rows where {other_column} has none. If they are the ages "
            "of units that did not fail, leaving them out would bias the result. Put all the ages in one "
            "column, with a + after each survivor's; or, if they are something else, {status_column:add}.",
            code="may_be_survivors",
            column=profile.name,
            other_column=values.name,
            status_column=Option("status_column", "none"),
        )
