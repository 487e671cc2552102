"""Which columns hold the values. Flags, row numbers and the numbers of units are numbers too."""

from collections.abc import Mapping

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import suggestion
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.profiles import Profile, either, has_digits
from trialctl.imports.mapping import Part
from trialctl.imports.unit_words import in_brackets, unit_of
from trialctl.imports.vocabulary import COUNTED, PLAINLY_VALUES, WORDS, code_of, names_a_measure
from trialctl.tables.cells import is_numeric, letter, text_of
from trialctl.tables.early import Unsettled


def columns_of_numbers(draft: Draft, free: list[Profile]) -> list[Profile]:
    """Those that could hold values. Beside a column such as 'hours', codes and serial numbers are passed over."""
    measured = any(each.is_measure for each in free)
    several = sum(each.numeric >= 0.5 for each in draft.profiles) > 1

    def could(profile: Profile) -> bool:
        if profile.key in WORDS["index"] or profile.numeric < 0.5:
            return False
        rows = len(profile.cells)
        counting = profile.whole in (list(range(rows)), list(range(1, rows + 1)))
        if counting and several and (rows > 5 or profile.key in COUNTED):
            return False
        return not (measured and (profile.is_serial or _is_code(draft, profile)))

    return [each for each in free if each.is_measure or could(each)]


def value_column(draft: Draft, free: list[Profile]) -> Profile:
    """The one column of values among those that are ``free``."""
    known = {each.index for each in draft.known(Part.VALUE) or ()}
    if len(found := [each for each in free if each.index in known]) == 1:
        return found[0]
    numeric = columns_of_numbers(draft, free)
    named = [each for each in free if each.key in WORDS["value"] or (draft.is_own and each.key == "age")]
    if len(named) == 1:
        found = _named_or_its_rivals(draft, named[0], [each for each in numeric if each not in named])
    else:
        left = [each for each in free if each.filled]
        left = [each for each in left if len(left) == 1 or not _numbers_rows(draft, each)]
        found = [each for each in numeric if each.heading != ""] or numeric or (left if len(left) == 1 else [])
        if any(names_a_measure(each.key) and not each.filled for each in free):
            found = [each for each in found if each in numeric and not each.is_serial]
    if len(found) > 1:
        found = _in_the_trials_unit(draft, found) or found
    if len(found) > 1:
        raise Unsettled(
            "The values could be in column {columns}. Say which with {value_column}, or, if each column is an arm, "
            "match its heading to the arm with {rename}.",
            code="ambiguous_value_column",
            columns=either(found),
            value_column=Option("value_column"),
            rename=Option("rename", "LABEL ARM"),
        )
    if not found:
        raise InputError(
            "No column of numbers was found. Check the file, or name the column with {value_column}.",
            code="no_value_column",
            value_column=Option("value_column"),
        )
    (profile,) = found
    flags = profile.is_flags and profile.key not in ("", *PLAINLY_VALUES) and not names_a_measure(profile.key)
    if flags or _numbers_rows(draft, profile):
        raise InputError(
            "Column {column} seems to hold {what}, and no other holds values. Check the file, or name the column of "
            "values with {value_column}.",
            code="no_value_column",
            column=profile.name,
            what="flags" if flags else "row numbers",
            value_column=Option("value_column"),
        )
    return profile


def column_for_each_arm(draft: Draft, free: list[Profile]) -> dict[Profile, str]:
    arms, numeric = draft.arms, columns_of_numbers(draft, free)
    if arms.names:
        by_arm = {each: arm for each in free if (arm := arms.heading(each.heading))}
    else:
        found = [each for each in numeric if each.heading != ""] or numeric
        found = found if len(found) > 1 else [value_column(draft, free)]
        by_arm = {each: arms.require(each.heading or f"column {each.index + 1}") for each in found}
    twice = len(set(by_arm.values())) < len(by_arm)
    if twice or (draft.body.header and len(by_arm) > 1 and all(_spreads(draft, each) for each in by_arm)):
        raise InputError(
            "An arm's name seems to head two columns. Give each column its own heading, or read one arm at a time "
            "with {value_column} and {arm}.",
            code="arm_heads_two_columns",
            value_column=Option("value_column"),
            arm=Option("arm"),
        )
    if len(by_arm) < len(arms.names):
        require_no_strangers(draft, [each for each in numeric if each not in by_arm])
    return by_arm


def column_under_each_arm(draft: Draft, free: list[Profile]) -> dict[Profile, str]:
    arms, blocks = draft.arms, dict[str, list[Profile]]()
    strangers = []
    for each in (each for each in free if each.group != ""):
        if arm := arms.heading(each.group) if arms.names else arms.require(each.group):
            blocks.setdefault(arm, []).append(each)
        elif each.numeric >= 0.5:
            strangers.append(each)
    if len(blocks) < len(arms.names):
        require_no_strangers(draft, strangers)
    if named := draft.named.get(Part.VALUE):
        if len(named) == 1:
            return {named[0]: arms.require(draft.reading.arm or named[0].group)}
        wanted = {each.index for each in named}
        blocks = {arm: [each for each in block if each.index in wanted] for arm, block in blocks.items()}
    # An arm that has no values yet has no column to choose.
    return {value_column(draft, block): arm for arm, block in blocks.items() if any(each.filled for each in block)}


def require_no_strangers(draft: Draft, strangers: list[Profile]) -> None:
    if strangers and not (draft.reading.arm or draft.reading.skip_other_arms):
        first = strangers[0]
        raise InputError(
            "Column {column} holds numbers but is not headed by an arm.{hint} Use {rename} if it is one, {arm} to read "
            "one arm alone, or {skip_other_arms} to leave it out.",
            code="column_without_arm",
            column=letter(first.index) if first.group != "" else first.name,
            hint=suggestion(text_of(first.group or first.heading), draft.arms.names),
            rename=Option("rename", "LABEL ARM"),
            arm=Option("arm"),
            skip_other_arms=Option("skip_other_arms"),
        )


def take_picked(draft: Draft, by_arm: Mapping[Profile, str], part: Part) -> None:
    """The columns of the arms that are not picked are left out."""
    arms, wanted = draft.arms, draft.reading.arm
    if wanted and arms.require(wanted) not in by_arm.values():
        raise InputError(
            "No column is headed {wanted!r}. To use another for it, {value_column:add}.",
            code="arm_not_in_file",
            wanted=arms.require(wanted),
            value_column=Option("value_column"),
        )
    arms.require_picked(by_arm.values())
    for profile, arm in by_arm.items():
        draft.take(profile, part if arms.is_picked(arm) else Part.LEFT_OUT, arm)


def _named_or_its_rivals(draft: Draft, named: Profile, rivals: list[Profile]) -> list[Profile]:
    """A heading such as 'result' is believed, unless the cells under it are codes or words."""
    measures, code = [each for each in rivals if each.is_measure], _is_code(draft, named)
    if draft.is_own:
        code = False
    elif named.key in PLAINLY_VALUES:
        code = named.is_flags or (code and bool(measures) and len(named.cells) > 2)
    elif measures:
        # Readings can rise by one by chance, but row numbers start at 0 or 1.
        if (code and min(named.whole, default=0) <= 1) or (named.filled and not named.share(has_digits)):
            return measures
        code |= 0 < len(set(named.whole)) <= 3 and max(map(abs, named.whole)) < 10
    return sorted([named, *rivals], key=lambda each: each.index) if code else [named]


def _in_the_trials_unit(draft: Draft, rivals: list[Profile]) -> list[Profile]:
    """Those whose heading gives the trial's unit in brackets, if each of the others gives another kind of unit."""
    own, units = unit_of(draft.unit or ""), {each: in_brackets(text_of(each.heading)) for each in rivals}
    if own and all(unit and (unit == own or unit.kind not in (own.kind, "")) for unit in units.values()):
        return [each for each in rivals if units[each] == own]
    return []


def _is_code(draft: Draft, profile: Profile) -> bool:
    """A slip or two among flags does not make them values."""
    flags = profile.share(lambda cell: code_of(cell) in ("0", "1")) >= 0.75
    return flags or profile.counts_rows(*draft.having(Part.ARM))


def _numbers_rows(draft: Draft, profile: Profile) -> bool:
    headed = bool(draft.body.header) and len(draft.profiles) > 1
    return headed and profile.is_serial and profile.counts_rows(*draft.having(Part.ARM))


def _spreads(draft: Draft, profile: Profile) -> bool:
    """Whether a column of numbers with no heading runs down beside it."""
    for after in draft.profiles[profile.index + 1 : profile.index + 2]:
        beside = [cell for own, cell in zip(profile.cells, after.cells, strict=True) if own != ""]
        return after.heading == "" and sum(map(is_numeric, beside)) > len(beside) / 2
    return False
