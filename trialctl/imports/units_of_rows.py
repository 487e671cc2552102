"""From rows to units: each value gets its status, and stands as many times as its row's count."""

import re
from collections import Counter
from functools import cache, partial

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import counted, quoted
from trialctl.core.values import MAX_VALUES
from trialctl.imports.found import Found
from trialctl.imports.status_hints import Unit, largest_tied
from trialctl.imports.status_words import BLANK, REST, Marks, literal_code
from trialctl.imports.statuses import Statuses
from trialctl.imports.walk import Raw, Walk
from trialctl.tables.cells import cell_error, listed, text_of


def with_statuses(walk: Walk, raws: list[Raw], found: list[Found]) -> set[int]:
    """Marks the censored ones among ``found``, and gives the columns that said so."""
    first: dict[int, dict[Marks, int]] = {column: {} for column in walk.layout.values}
    for raw in raws:
        first[raw.column].setdefault(raw.marks, raw.row)
    # Where values carry their own marks, a mere hint is no reason to ask.
    marked = any(each.value.censored for each in found)
    last = cache(lambda: largest_tied([(each.arm, each.value.number) for each in found]))

    def units(column: int) -> Counter[Unit]:
        rows = () if marked else zip(raws, last(), strict=True)
        return Counter(Unit(raw.arm, raw.marks, top) for raw, top in rows if raw.column == column)

    every = {
        column: Statuses(
            walk.body, walk.reading, walk.layout.companions[column], walk.tallies[column], rows, partial(units, column)
        )
        for column, rows in first.items()
    }
    used = {each.column: each for each in every.values() if each.column is not None}
    if raws and not used and (walk.reading.failed or walk.reading.censored):
        raise InputError(
            "No status column was found for {failed} or {censored}. Name it with {status_column}.",
            code="no_status_column",
            failed=Option("failed"),
            censored=Option("censored"),
            status_column=Option("status_column"),
        )
    if used:
        _require_codes_beside_rest(walk, {code for each in used.values() for code in each.codes()})
    elif not marked and not walk.reading.status_column:
        _require_no_signed_survivors(walk, raws, found)
    for index, raw in enumerate(raws if used else ()):
        statuses, value = every[raw.column], found[index].value
        censored = statuses.censored[raw.marks]
        if censored:
            found[index] = found[index]._replace(value=value._replace(censored=True))
        elif value.censored and censored is not None:
            why = InputError(
                "the value is written as censored, but its status says that it failed. Make them agree.",
                code="status_conflict",
            )
            raise cell_error(raw.row, walk.header, raw.column, raw.cell, why)
        elif censored is None and statuses.column is not None and not value.censored:
            raise statuses.no_status(raw.row)
    walk.table.notes.extend(each.key() for each in used.values())
    return set(used)


def _require_codes_beside_rest(walk: Walk, codes: set[str]) -> None:
    """Or a mistyped code would hand its rows to the other side."""
    sides = (walk.reading.failed, walk.reading.censored)
    for one, other in (sides, sides[::-1]):
        absent = [code for code in other if literal_code(code) not in {*codes, BLANK}]
        if absent and REST in map(literal_code, one):
            raise InputError(
                "No row has the status {status!r}. Check its spelling, or leave it out.",
                code="status_not_in_file",
                status=absent[0],
            )


def _require_no_signed_survivors(walk: Walk, raws: list[Raw], found: list[Found]) -> None:
    """Some programs write a survivor's age with a sign before it."""
    signs = [each.value.text[:1] if each.value.text.startswith(("+", "-", "−")) else "" for each in found]
    if len(set(signs)) == 2 and "" in signs:
        last = largest_tied([(each.arm, each.value.number.copy_abs()) for each in found])
        if last == list(map(bool, signs)):
            raw = raws[last.index(True)]
            why = InputError(
                "only the largest values, which are tied, have a sign before them. If those units did not fail, "
                "write a + after each instead; if these are plain numbers, {status_column:add}.",
                code="sign_may_mark_censoring",
                status_column=Option("status_column", "none"),
            )
            raise cell_error(raw.row, walk.header, raw.column, raw.cell, why)


def expanded(walk: Walk, raws: list[Raw], found: list[Found]) -> list[Found]:
    """The further units of a row with an id get that id with #2, #3 and so on."""
    columns = {column: walk.layout.companions[column].counts for column in walk.layout.values}
    if all(column is None for column in columns.values()):
        return found
    units: list[Found] = []
    for raw, each in zip(raws, found, strict=True):
        count = _count(walk, raw, columns[raw.column])
        if len(units) + count > MAX_VALUES:
            raise InputError(
                "By row {row}, the counts come to more than {limit:,} values, the limit. If each row is one unit, "
                "{count_column:add}.",
                code="too_many_values",
                row=raw.row,
                limit=MAX_VALUES,
                count_column=Option("count_column", "none"),
            )
        if not count:
            walk.table.leave_out("with a count of 0", raw.row)
        units.extend(each._replace(id=f"{each.id} #{n + 1}") if n and each.id else each for n in range(count))
    return units


def tallies(found: list[Found]) -> str:
    counts = Counter((each.arm, each.value.censored) for each in found)
    arms = [
        f"{counted(counts[arm, False], 'failure')} and {counts[arm, True]:,} censored for {quoted(arm)}"
        for arm in dict.fromkeys(arm for arm, _ in counts)
    ]
    return f"Found {listed(arms, 12)}."


def _count(walk: Walk, raw: Raw, column: int | None) -> int:
    if column is None:
        return 1
    whole = re.fullmatch(r"(\d{1,18})(?:[.,]00?)?", text_of(raw.units))
    if not whole:
        why = InputError(
            "a count is a whole number of units, in plain digits. Mend it, or {count_column:add}.",
            code="bad_count",
            count_column=Option("count_column", "none"),
        )
        raise cell_error(raw.row, walk.header, column, raw.units, why)
    return int(whole[1])
