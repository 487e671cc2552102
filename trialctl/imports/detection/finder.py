"""Gives each column of a table of values its part. Only the status waits for the whole file."""

from collections.abc import Callable

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key
from trialctl.imports import vocabulary as words
from trialctl.imports.arms import Arms
from trialctl.imports.detection import ages, layouts
from trialctl.imports.detection.draft import NAMED_PARTS, Draft, names_given
from trialctl.imports.detection.groups import arm_column
from trialctl.imports.detection.profiles import Profile, Sign, is_clock
from trialctl.imports.mapping import Column, Part
from trialctl.imports.settings import Reading
from trialctl.imports.vocabulary import WORDS
from trialctl.tables.cells import Cell, heading_key, is_missing, is_numeric, key_of, text_of


def heading_counter(arms: Arms, reading: Reading) -> Callable[[list[Cell]], int]:
    """Counts the cells of a row that would be at home in the header."""
    given = [name for part in NAMED_PARTS for name in names_given(reading, part)]
    known = {heading_key(name) for name in given if not name.isdigit()}.union(*WORDS.values())

    def count(cells: list[Cell]) -> int:
        named = {arm for cell in cells if (arm := arms.heading(cell))}
        plain = sum(isinstance(cell, str) and heading_key(cell) in known for cell in cells)
        # One arm's name beside a number is a row of data, and both arms' names make a header.
        return 2 + plain if len(named) > 1 else 0 if any(map(is_numeric, cells)) else plain

    return count


def find_columns(draft: Draft) -> tuple[Column, ...]:
    """A column that is left out has an ``arm`` if it is that of an arm not read, and else may say what it is ``of``."""
    arms = draft.arms
    for each in () if arms.names else draft.profiles:
        if key_of(each.heading) in map(name_key, arms.picked):
            arms.require(each.heading)
    upper = layouts.find_bounds(draft)
    counted = layouts.find_counts_at_ages(draft)
    by_arm = [] if upper or counted else layouts.find_statuses_by_arm(draft)
    survivors = {} if upper or counted or by_arm else layouts.find_survivors(draft)
    counts = _set_aside(draft, upper)
    _take_times_notes_and_ids(draft)
    if by_arm:
        _take_statuses_by_arm(draft, by_arm)
    else:
        _take_arms_and_values(draft, upper)
    if draft.known(Part.TIME) is None and not draft.having(Part.TIME):
        dates = [each for each in draft.free() if each.dated > 0.8]
        if len(dates) == 1 and not (draft.memory or draft.is_own):
            draft.take(dates[0], Part.TIME)
    _take_time_of_day(draft)
    lanes = [draft.profiles[each.index] for each in draft.columns if each.arm or each.part in (Part.VALUE, Part.UPPER)]
    lanes = [] if by_arm else sorted(lanes, key=lambda each: each.index)
    for value in draft.having(Part.VALUE):
        if value.index in survivors:
            draft.take(survivors[value.index], Part.SURVIVOR_AGE, of=value.index)
    _give_each_arm_its_own(draft, lanes)
    _take_counts(draft, counts, lanes)
    used = {column.index for column in draft.columns}
    for each in draft.profiles:
        if each.index not in used:
            draft.take(each, Part.LEFT_OUT, of=owner(draft, each, lanes))
    return tuple(sorted(draft.columns, key=lambda column: column.index))


def _set_aside(draft: Draft, upper: Profile | None) -> list[Profile]:
    """What may be a status, a count or an earlier age is not taken for arms or values. Gives the counts."""
    free = [each for each in draft.free() if not _holds_arms(draft, each)]
    counts = [each for each in free if may_count(draft, each)]
    statuses = [each for each in free if each.sign >= Sign.LIKELY and each.key not in WORDS["note"]]
    earlier = [each for each in free if words.names_an_age_at_entry(each.key) and each.amounts > 0.5]
    if any(each.is_measure and not words.names_a_lone_lower_bound(each.key) for each in free):
        earlier += [each for each in free if words.names_a_lone_lower_bound(each.key)]
    for group in (statuses, counts, earlier):
        # A column of numbers is the values, whatever its heading, if no other could be.
        others = upper or any(_may_hold_values(draft, each) for each in draft.free(Part.VALUE) if each not in group)
        draft.aside.update(each.index for each in group if others or each.numeric < 0.5)
    counts = [each for each in counts if each not in statuses or max(each.whole, default=0) > 2]
    return [each for each in counts if each.index in draft.aside]


def _holds_arms(draft: Draft, profile: Profile) -> bool:
    find = draft.arms.find
    if find(profile.heading) or profile.key in WORDS["arm"]:
        return True
    labelled = profile.share(lambda cell: find(cell) and not is_numeric(cell)) > 0.5
    return labelled and (profile.share(find) == 1 or not any(map(words.is_plain, profile.codes)))


def _may_hold_values(draft: Draft, profile: Profile) -> bool:
    if profile.key and profile.is_serial and not draft.arms.find(profile.key):
        return False
    return profile.amounts >= 0.5 and not (draft.body.header and not profile.key and profile.counts_rows())


def may_count(draft: Draft, profile: Profile) -> bool:
    """Row numbers and serial numbers go under the same headings, but neither repeat nor stay small."""
    heading, whole, reading = draft.bare(profile), profile.whole, draft.reading
    if words.names_a_count(heading):
        return True
    if words.names_a_count_of_failed(heading) or words.names_a_count_of_censored(heading):
        aged = any(words.names_an_age(each.key) for each in draft.free(Part.VALUE)) or draft.known(Part.VALUE)
        if aged and max(whole, default=0) > 2 and not (reading.failed or reading.censored):
            return True
    if not words.may_name_a_count(heading) or set(whole) <= {1} or min(whole) < 0:
        return False
    if heading in WORDS["index"]:
        arm = next((each for each in draft.profiles if each is not profile and _holds_arms(draft, each)), None)
        # In a sheet that was sorted, each number still stands once, or once for each arm.
        shuffled = 5 < len(set(whole)) == max(whole) - min(whole) + 1 and max(profile.present.values()) <= 2
        return not (profile.counts_rows(arm) or shuffled) and (1 in whole or heading == "n")
    return 1 in whole or not heading.startswith("weight")


def _take_times_notes_and_ids(draft: Draft) -> None:
    def fits(profile: Profile, part: Part) -> bool:
        if part is Part.TIME:
            return profile.dated > 0.5 or (profile.key in ("date", "datum") and profile.filled)
        if part is Part.ID:
            # The ids in our own CSV belong to whole entries; and rows that were read without ids still are.
            return profile.filled and not draft.is_own and not (draft.memory and any(map(is_missing, profile.cells)))
        return True

    free = [each for each in draft.free() if not draft.arms.heading(each.heading)]
    for part in (Part.TIME, Part.NOTE, Part.ID):
        found = draft.known(part)
        if found is None:
            found = [each for each in free if each.key in WORDS[part] and fits(each, part)][:1]
        # Where each arm has its own, the first stands for them all.
        for profile in found if part is Part.NOTE and draft.reading.note_column else found[:1]:
            draft.take(profile, part)
    # Ids that are not read are still no values, nor are times of day beside a date.
    dated = draft.having(Part.TIME)
    draft.aside.update(each.index for each in free if each.key in WORDS["id"] or (dated and _is_time_of_day(each)))


def _take_time_of_day(draft: Draft) -> None:
    used = {column.index for column in draft.columns}
    clocks = draft.known(Part.TIME_OF_DAY) or list(filter(_is_time_of_day, draft.profiles))
    clocks = [each for each in clocks if each.index not in used]
    if clocks and draft.having(Part.TIME):
        draft.take(clocks[0], Part.TIME_OF_DAY)


def _is_time_of_day(profile: Profile) -> bool:
    return profile.key == "time" and profile.share(is_clock) > 0.5


def _take_statuses_by_arm(draft: Draft, columns: list[Profile]) -> None:
    arms = draft.arms
    draft.take(ages.value_column(draft, draft.free(Part.VALUE)), Part.VALUE)
    strangers = [each for each in columns if arms.names and not arms.heading(each.heading)]
    ages.require_no_strangers(draft, strangers)
    by_arm = {
        each: arms.heading(each.heading) or arms.require(each.heading) for each in columns if each not in strangers
    }
    ages.take_picked(draft, by_arm, Part.ARM_STATUS)
    for each in strangers:
        draft.take(each, Part.LEFT_OUT, text_of(each.heading))


def _take_arms_and_values(draft: Draft, upper: Profile | None) -> None:
    arms, reading, body = draft.arms, draft.reading, draft.body
    headed = {each: name for each in draft.free(Part.VALUE) if (name := arms.heading(each.heading))}
    known = draft.known(Part.ARM)
    if known is not None:
        arm = next(iter(known), None)
    else:
        arm = None if body.groups or len(set(headed.values())) > 1 else arm_column(draft, upper)
    if arm:
        draft.take(arm, Part.ARM)
    free = [each for each in draft.free(Part.VALUE) if each is not arm]
    unnamed = not (arms.names or reading.arm or any(each.key in WORDS["value"] for each in free))
    if body.groups and not (arm or upper):
        ages.take_picked(draft, ages.column_under_each_arm(draft, free), Part.VALUE)
    elif (headed or unnamed) and not (arm or upper or reading.value_column or draft.having(Part.FAILED_COUNT)):
        ages.take_picked(draft, ages.column_for_each_arm(draft, free), Part.VALUE)
    else:
        value = upper or ages.value_column(draft, draft.free(Part.VALUE) if reading.value_column else free)
        draft.take(value, Part.UPPER if upper else Part.VALUE, None if arm else _only_arm(draft, value, upper))
        for other in headed if value in headed else ():
            if other is not value:
                draft.take(other, Part.LEFT_OUT, headed[other])


def _only_arm(draft: Draft, value: Profile, upper: Profile | None) -> str:
    arms = draft.arms
    if label := draft.reading.arm or arms.heading(value.heading):
        return arms.require(label)
    if arms.names:
        raise InputError(
            "The file does not say which arm its values belong to. {arm:Add}, or {arm_column}.",
            code="no_arm_column",
            arm=Option("arm", "ARM"),
            arm_column=Option("arm_column"),
        )
    return arms.require("values" if upper else value.heading or "values")


def _give_each_arm_its_own(draft: Draft, lanes: list[Profile]) -> None:
    """Where a heading such as 'date' stands once for each arm."""
    parts = {Part.TIME, Part.TIME_OF_DAY, Part.NOTE, *([Part.ID] if draft.body.groups else [])} - draft.named.keys()
    read = draft.having(Part.VALUE)
    for column in [each for each in draft.columns if each.part in parts]:
        alike = [each for each in draft.profiles if each.key == draft.profiles[column.index].key != ""]
        if draft.body.groups:
            own = {lane: each for lane in lanes for each in alike if each.group == lane.group}
        else:
            own = dict(zip(lanes, alike, strict=True)) if len(alike) == len(lanes) else {}
        if len(alike) > 1 and own:
            draft.columns.remove(column)
            for lane in (lane for lane in read if lane in own):
                draft.take(own[lane], column.part, of=lane.index)


def _take_counts(draft: Draft, found: list[Profile], lanes: list[Profile]) -> None:
    known = draft.known(Part.COUNT)
    read = {None, *(each.index for each in draft.having(Part.VALUE, Part.UPPER))}
    owners = {each: of for each in (found if known is None else known) if (of := owner(draft, each, lanes)) in read}
    for profile, of in owners.items():
        rivals = [each for each, other in owners.items() if other in (of, None)]
        running = profile.counts_rows() and len(profile.cells) > 2
        shared = len(lanes) > 1 and of is None
        if known is None and (len(rivals) > 1 or shared or running or not words.names_a_count(draft.bare(profile))):
            raise layouts.may_be_counts(rivals)
        if profile is rivals[0]:
            draft.take(profile, Part.COUNT, of=of)


def owner(draft: Draft, profile: Profile, lanes: list[Profile]) -> int | None:
    """The arm's column that it goes with: by a heading above both, by the arm's name, or by its place.

    It is None if it goes with all, and its own index if it stands under another group's name.
    """
    if len(lanes) < 2:
        return None
    if profile.group != "":
        return next((lane.index for lane in lanes if lane.group == profile.group), profile.index)
    names = {lane.index: words.all_words(lane.key) for lane in lanes}
    if named := [index for index, name in names.items() if name and f" {name} " in f" {profile.words} "]:
        return max(named, key=lambda index: len(names[index]))
    stem = profile.words.strip(" 0123456789")
    kin = [each for each in draft.profiles if each.index not in names and each.words.strip(" 0123456789") == stem]
    kin = [each for each in kin if each.filled or stem]
    if len(kin) == len(lanes) and profile in kin:
        return lanes[kin.index(profile)].index
    before = [index for index in names if index < profile.index]
    return before[-1] if before and all(index + 1 not in names for index in names) else None
