"""Which column says the arm of each row."""

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key
from trialctl.imports import vocabulary as words
from trialctl.imports.detection.ages import columns_of_numbers
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.profiles import MOST_CODES, Profile, either, is_label
from trialctl.imports.mapping import Part
from trialctl.tables.cells import is_numeric, key_of


def arm_column(draft: Draft, upper: Profile | None) -> Profile | None:
    """``upper`` stands for the values, where they lie between bounds."""
    arms = draft.arms
    free = [each for each in draft.free(Part.VALUE) if each.filled and each is not upper]
    named = [each for each in free if each.key in words.WORDS["arm"] and not arms.heading(each.heading)]
    if not (named or arms.names or draft.reading.arm):
        named = [each for each in free if each.key.endswith(" group") and each.recurs(4)]
    if len(free) < 2 and not (named or upper):
        return None
    rivals = _holding_the_arms(draft, free, named) if arms.names else _holding_labels(draft, free, named, upper)
    found = [each for each in rivals if each.key == "arm"] or [each for each in rivals if each in named] or rivals
    if all(each.numeric > 0.5 for each in found):
        found = list(filter(_names_groups, found)) or found
    if len(found) > 1:
        raise InputError(
            "The arms could be in column {columns}. Say which with {arm_column}.",
            code="ambiguous_arm_column",
            columns=either(found),
            arm_column=Option("arm_column"),
        )
    if arms.names and (beside := [each for each in rivals if _starts_another_table(draft, each, found[0])]):
        raise InputError(
            "The file seems to hold tables side by side, with the arms in column {columns}. Read one at a time "
            "with {arm_column} and {value_column}.",
            code="tables_side_by_side",
            columns=either(found + beside),
            arm_column=Option("arm_column"),
            value_column=Option("value_column"),
        )
    return next(iter(found), None)


def _holding_the_arms(draft: Draft, free: list[Profile], named: list[Profile]) -> list[Profile]:
    arms = draft.arms
    found = (
        [each for each in free if each.share(arms.find) > 0.5]
        or [each for each in free if each.share(lambda cell: arms.find(cell) and not is_numeric(cell))]
        # Two groups among several, all named by numbers.
        or [each for each in free if _holds_each(draft, each, arms.names) and each.recurs(2)]
    )
    # With one arm given, a column that names no arm is about something else.
    return found or ([] if draft.reading.arm and all(each.key != "arm" for each in draft.profiles) else named)


def _holding_labels(draft: Draft, free: list[Profile], named: list[Profile], upper: Profile | None) -> list[Profile]:
    labels = [each for each in free if each.share(is_label) * each.present.total() > len(each.cells) / 2]
    found = named or [each for each in labels if 1 < len(set(map(key_of, each.cells))) < len(each.cells) / 2 + 1]
    if picked := draft.arms.picked:
        found = [each for each in free if each in labels + named and _holds_each(draft, each, picked)] or found
    return found or _numbered_groups(draft, free, upper)


def _numbered_groups(draft: Draft, free: list[Profile], upper: Profile | None) -> list[Profile]:
    """Groups such as a dose or a voltage. Where one might as well be an arm's values, that is asked."""
    numeric = [each for each in free if each.numeric >= 0.5] + ([upper] if upper else [])
    if len(numeric) < 2:
        return []
    measures = [each for each in numeric if each is upper or words.names_a_measure(each.key)]
    few = [each for each in numeric if len(each.codes) <= min(MOST_CODES, each.present.total() / 2)]
    few = [each for each in few if each not in measures]
    if len(few) == len(numeric):
        few = list(filter(_names_groups, few))
    if picked := draft.arms.picked:
        holding = [each for each in few if set(map(words.code_of, picked)) <= each.codes]
        if draft.reading.arm:
            return [each for each in holding if _names_groups(each) or not words.are_flags(each.codes)]
        if holding:
            return holding
    few = [each for each in few if len(each.codes) > 1]
    named = list(filter(_names_groups, few))
    if 0 < len(named) < len(numeric) or (draft.reading.value_column and not upper):
        return named
    numbers = columns_of_numbers(draft, free)
    rivals = [each for each in few if each in numbers and not (draft.body.header and words.names_a_label(each.key))]
    if len(measures) == len(rivals) == 1:
        return rivals
    widest = max(len(each.codes) for each in numeric)
    if doubtful := [each for each in rivals if measures or 2 * len(each.codes) < widest]:
        raise InputError(
            "Column {columns} has few different numbers, which may be groups or codes and not values. Name the "
            "columns with {arm_column} and {value_column}; or, if each column is an arm, {no_arm_column:add}.",
            code="numbers_may_be_groups",
            columns=either(doubtful),
            arm_column=Option("arm_column"),
            value_column=Option("value_column"),
            no_arm_column=Option("arm_column", "none"),
        )
    return []


def _names_groups(profile: Profile) -> bool:
    return words.names_a_grouping(profile.key) or words.names_a_level(profile.key)


def _holds_each(draft: Draft, profile: Profile, names: list[str]) -> bool:
    return set(map(name_key, names)) <= {key_of(draft.arms.find(cell) or cell) for cell in set(profile.cells)}


def _starts_another_table(draft: Draft, profile: Profile, first: Profile) -> bool:
    """Arms' names with numbers beside them, in more rows than a summary of two arms would take."""
    for after in draft.profiles[profile.index + 1 : profile.index + 2]:
        rows = [row for row, cell in enumerate(profile.cells) if cell != "" and is_numeric(after.cells[row])]
        return len(rows) > 2 and profile.numeric < 0.5 and any(profile.cells[r] != first.cells[r] for r in rows)
    return False
