"""The layouts that take several columns to say what became of a unit: each is known by its headings and its shape."""

import re
from collections.abc import Callable

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports import vocabulary as words
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.profiles import Profile, Sign
from trialctl.imports.mapping import Part
from trialctl.imports.vocabulary import FAILED_WORDS, SURVIVED_WORDS, WORDS
from trialctl.tables.cells import Cell, is_missing, text_of


def find_bounds(draft: Draft) -> Profile | None:
    """The column of upper bounds, where failures lie between two ages and no other column has the values."""
    if draft.is_off(Part.LOWER) or draft.is_off(Part.UPPER):
        return None
    named = draft.named.get(Part.VALUE, [])
    free = [each for each in draft.free(Part.VALUE) if not _heads_an_arm(draft, each)]
    lower = _first(draft, Part.LOWER, [each for each in free if each.amounts > 0.5], words.names_a_lower_bound)
    upper = _first(draft, Part.UPPER, free, words.names_an_upper_bound)
    if draft.known(Part.LOWER) or draft.known(Part.UPPER):
        upper = upper or next((each for each in named if each is not lower), None)
        lower = lower or next((each for each in named if each is not upper), None)
        if not (lower and upper):
            raise InputError(
                "A failure between two ages needs both. Name their columns with {lower_column} and {upper_column}.",
                code="one_bound",
                lower_column=Option("lower_column"),
                upper_column=Option("upper_column"),
            )
    elif not (lower and upper and lies_below(lower, upper)) or any(
        each not in (lower, upper) for each in named or filter(_is_plainly_values, free)
    ):
        return None
    elif lower.key == "left":
        # As likely the names of two arms.
        raise second_bound(lower, upper)
    draft.take(lower, Part.LOWER, of=upper.index)
    draft.aside.add(upper.index)
    return upper


def lies_below(lower: Profile, upper: Profile) -> bool:
    pairs = [(_size(low), _size(high)) for low, high in zip(lower.cells, upper.cells, strict=True)]
    rises = [low <= high for low, high in pairs if low is not None and high is not None]
    # A slip must get its error, and not change the layout.
    return sum(rises) >= 0.9 * len(rises) and lower.meets(upper)


def second_bound(lower: Profile, upper: Profile) -> InputError:
    return InputError(
        "Each failure may lie between the ages in columns {column} and {other_column}. If so, name them with "
        "{lower_column} and {upper_column}; if not, {no_lower_column:add}.",
        code="may_be_bounds",
        column=lower.name,
        other_column=upper.name,
        lower_column=Option("lower_column"),
        upper_column=Option("upper_column"),
        no_lower_column=Option("lower_column", "none"),
    )


def find_counts_at_ages(draft: Draft) -> bool:
    """Whether a row is an age, with how many units failed and how many were censored at it."""
    reading, parts = draft.reading, (Part.FAILED_COUNT, Part.CENSORED_COUNT)
    free = [each for each in draft.free(Part.STATUS) if each.whole or not each.present]
    failed = _first(draft, Part.FAILED_COUNT, free, words.names_a_count_of_failed)
    censored = _first(draft, Part.CENSORED_COUNT, free, words.names_a_count_of_censored)
    if not any(map(draft.known, parts)):
        aged = draft.known(Part.VALUE) or any(words.names_an_age(each.key) and each.filled for each in draft.free())
        if not (failed and censored and aged and failed.meets(censored)) or draft.is_off(Part.COUNT):
            return False
        rows = {tuple(map(words.code_of, cells)) for cells in zip(failed.cells, censored.cells, strict=True)}
        if rows <= {("0", "1"), ("1", "0"), (words.BLANK, words.BLANK)}:
            return False
        numbers = failed.whole + censored.whole
        if reading.status_column or reading.failed or reading.censored or min(numbers) != 0 or max(numbers) < 2:
            raise may_be_counts([failed, censored])
    for profile, part in zip((failed, censored), parts, strict=True):
        if profile:
            draft.take(profile, part)
    return True


def may_be_counts(profiles: list[Profile]) -> InputError:
    return InputError(
        "Column {columns} may say how many units each row stands for. If so, name it with {count_column}, or with "
        "{failed_count_column} or {censored_count_column} if it counts only those; if each row is one unit, "
        "{no_count_column:add}.",
        code="ambiguous_count_column",
        columns=" or ".join(each.name for each in profiles[:6]),
        count_column=Option("count_column"),
        failed_count_column=Option("failed_count_column"),
        censored_count_column=Option("censored_count_column"),
        no_count_column=Option("count_column", "none"),
    )


def find_statuses_by_arm(draft: Draft) -> list[Profile]:
    """Prism's layout: one column of ages, and each unit's status in the column of its arm."""
    if draft.known(Part.ARM) or draft.reading.status_column or draft.body.groups:
        return []
    free = [each for each in draft.free(Part.ARM_STATUS) if each.key]
    coded = [
        each
        for each in free
        if each.codes and (each.codes <= {"0", "1"} or all(map(words.outcome_of, each.codes)))
        if _heads_an_arm(draft, each) or not words.names_an_outcome(each.words)
    ]
    headed = [each for each in free if _heads_an_arm(draft, each) and (each in coded or not each.present)]
    if not (known := draft.known(Part.ARM_STATUS)):
        sparse = [each for each in coded if each in headed or each.present.total() < len(each.cells)]
        ages = [each for each in draft.free(Part.VALUE) if each not in coded and each.amounts > 0.5]
        ages = [each for each in ages if not (each.is_serial or _heads_an_arm(draft, each))]
        if not ages or any(each.key in WORDS["arm"] for each in free):
            return []
        filled = [sum(not is_missing(each.cells[row]) for each in sparse) for row in range(len(ages[0].cells))]
        one_each = filled.count(1) >= 0.75 * len(filled)
        all_coded = len(headed) > 1 and set(headed) <= set(coded) and (ages[0].is_measure or draft.known(Part.VALUE))
        if draft.arms.names and not (set(headed) & set(coded) and (one_each or all_coded)):
            return []
        if not draft.arms.names and not (len(sparse) > 1 and one_each):
            return []
        coded = sparse
    found = sorted({*(known or coded), *headed}, key=lambda each: each.index)
    draft.aside.update(each.index for each in found)
    return found


def find_survivors(draft: Draft) -> dict[int, Profile]:
    """Columns of survivors' ages, by the index of that of the failures', whose profile comes to stand for both."""
    if draft.reading.status_column or draft.is_own:
        return {}
    remembered = draft.memory.having(Part.SURVIVOR_AGE) if draft.memory else []
    pairs = {each.of: draft.profiles[each.index] for each in remembered if each.of is not None}
    for profile in draft.free(Part.VALUE):
        if _is_of_survivors(draft, profile) and (partner := _partner(draft, profile, pairs)):
            pairs[partner.index] = profile
    named = draft.named.get(Part.VALUE, [])
    for index, survivors in pairs.items():
        failures = draft.profiles[index]
        if survivors in named:
            raise InputError(
                "Column {column} has only the survivors' ages. Give {value_column} {other_column}, and both are read.",
                code="only_survivors",
                column=survivors.name,
                other_column=failures.name,
                value_column=Option("value_column"),
            )
        cells = [own if is_missing(age) else age for own, age in zip(failures.cells, survivors.cells, strict=True)]
        heading = failures.heading if failures in named else _heading_of_both(draft, failures, len(pairs))
        draft.profiles[index] = Profile(draft.body, index, cells, heading)
        draft.aside.add(survivors.index)
    return pairs


def holds_ages(profile: Profile) -> bool:
    return profile.key not in WORDS["note"] and profile.amounts > 0.5


def _is_of_survivors(draft: Draft, profile: Profile) -> bool:
    said = SURVIVED_WORDS.search(profile.words) and not _heads_an_arm(draft, profile)
    return bool(said) and (holds_ages(profile) or not profile.filled)


def _partner(draft: Draft, survivors: Profile, pairs: dict[int, Profile]) -> Profile | None:
    others = [
        each
        for each in draft.free(Part.VALUE)
        if each.key and each.group == survivors.group and each.index not in pairs
        if (holds_ages(each) or not each.filled) and not _is_of_survivors(draft, each)
    ]
    stem = SURVIVED_WORDS.sub(" ", survivors.words).split()
    alike = [each for each in others if FAILED_WORDS.sub(" ", each.words).split() == stem]
    apart = [each for each in others if each.filled and survivors.filled and not each.meets(survivors)]
    found = [each for each in alike if each in apart] or alike or apart
    partner = min(found, key=lambda each: (abs(each.index - survivors.index), each.index), default=None)
    if partner is None or partner in apart or (survivors.filled and not partner.filled):
        return partner
    # Beside each age, it holds flags; or, if another column gives the status, some planned end.
    flags = survivors.filled and all(re.fullmatch(r"-?\d", code) for code in survivors.codes)
    told = any(each.sign >= Sign.LIKELY for each in draft.profiles if each not in (survivors, partner))
    named = draft.named.get(Part.VALUE, [])
    chosen = survivors in named or (partner in named and not any(map(is_missing, survivors.cells)))
    return None if flags or told or chosen else partner


def _heading_of_both(draft: Draft, failures: Profile, pairs: int) -> Cell:
    """'new failed' heads the arm 'new'."""
    if draft.body.groups or _heads_an_arm(draft, failures):
        return failures.heading
    bare = FAILED_WORDS.sub("", text_of(failures.heading).replace("_", " "))
    bare = re.sub(r"\(\s*\)", "", bare).strip(" -:,")
    if bare and (draft.arms.heading(bare) or (not draft.arms.names and pairs > 1)):
        return bare
    return "values" if words.is_plain(words.code_of(failures.heading)) else failures.heading


def _first(draft: Draft, part: Part, free: list[Profile], names: Callable[[str], object]) -> Profile | None:
    found = draft.known(part)
    return next(iter([each for each in free if names(each.key)] if found is None else found), None)


def _heads_an_arm(draft: Draft, profile: Profile) -> bool:
    return bool((draft.arms.names or draft.arms.picked) and draft.arms.heading(profile.heading))


def _is_plainly_values(profile: Profile) -> bool:
    return profile.is_measure or (profile.key in WORDS["value"] and profile.amounts > 0.5)


def _size(cell: Cell) -> float | None:
    try:
        return float(text_of(cell).replace(",", "."))
    except ValueError:
        return None
