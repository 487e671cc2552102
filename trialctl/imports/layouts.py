"""Which columns hold the arms, the values, and the time, note and id of each."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key, quoted
from trialctl.imports.arms import Arms
from trialctl.imports.companions import Beside, Companions
from trialctl.imports.headings import WORDS, names_a_grouping, names_a_level, names_an_ending
from trialctl.imports.number_groups import numbered_groups
from trialctl.imports.settings import Reading
from trialctl.imports.value_columns import value_column
from trialctl.imports.wide import column_for_each_arm, column_under_each_arm, picked_columns
from trialctl.tables.cells import Cell, at, heading_key, is_missing, is_numeric, is_quantity, key_of, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.headers import Body


class Layout(NamedTuple):
    """``values`` maps each value column to its arm, or to None where the ``arm`` column says.

    Where each arm has its own column of times, say, ``own`` maps a value column and ``time`` to that column.
    ``groupings`` are columns that are not read, and that would split the one arm's values if they varied.
    ``companions`` has each value column's status and count.
    """

    values: dict[int, str | None]
    arm: int | None
    time: int | None
    clock: int | None
    note: int | None
    id: int | None
    own: dict[tuple[int, int | None], int]
    groupings: list[int]
    companions: dict[int, Beside]

    def beside(self, value: int, column: int | None) -> int | None:
        return self.own.get((value, column), column)

    def columns(self) -> set[int | None]:
        """All that are read."""
        shared = (self.arm, self.time, self.clock, self.note, self.id)
        return {*self.values, *(self.beside(value, column) for value in self.values for column in shared)}

    def describe(self, body: Body, statuses: Collection[int]) -> str:
        parts = [] if self.arm is None else [f"arms from {body.name(self.arm)}"]
        for column, arm in self.values.items():
            parts.append(f"values{'' if arm is None else f' of {quoted(arm)}'} from {body.name(column)}")
        for what, role in {"times": self.time, "times of day": self.clock, "notes": self.note, "ids": self.id}.items():
            columns = sorted({c for value in self.values if (c := self.beside(value, role)) is not None})
            parts += [f"{what} from {' and '.join(map(body.name, columns))}"] if columns else []
        counts = {count for value in self.values if (count := self.companions[value].counts) is not None}
        for what, used in {"status": statuses, "counts": counts}.items():
            parts += [f"{what} from {' and '.join(map(body.name, sorted(used)))}"] if used else []
        return f"Columns: {', '.join(parts)}{body.unread({*self.columns(), *statuses, *counts})}."


def heading_counter(arms: Arms, reading: Reading) -> Callable[[list[Cell]], int]:
    given: tuple[str | None, ...]
    given = (reading.arm_column, reading.value_column, reading.time_column, reading.note_column, reading.id_column)
    given += (reading.status_column, reading.count_column)
    words = {heading_key(name) for name in given if name and not name.isdigit()}.union(*WORDS.values())

    def count(cells: list[Cell]) -> int:
        named = {arm for cell in cells if (arm := arms.heading(cell))}
        plain = sum(isinstance(cell, str) and heading_key(cell) in words for cell in cells)
        # One arm's name beside a number is a row of data, and both arms' names make a header.
        return 2 + plain if len(named) > 1 else 0 if any(map(is_numeric, cells)) else plain

    return count


def find_layout(body: Body, arms: Arms, reading: Reading) -> Layout:
    for cell in body.header:
        if not arms.names and key_of(cell) in map(name_key, arms.picked):
            arms.require(cell)
    companions = Companions(body, arms, reading)
    header, taken = body.header, set(companions.aside)
    keys = [heading_key(at(header, column)) for column in range(body.width)]

    def pick(role: str, fits: Callable[[int], bool] = lambda column: True) -> int | None:
        wanted = getattr(reading, f"{role}_column")
        if wanted is None:
            named = [c for c, key in enumerate(keys) if key in WORDS[role] and c not in taken | reserved and fits(c)]
            found = named[0] if named else None
        else:
            found = None if wanted.lower() == "none" else body.column(wanted, Option(f"{role}_column"))
        if found is not None:
            taken.add(found)
        return found

    def dated(column: int) -> bool:
        return body.share(column, looks_like_date) > 0.5 or (keys[column] in ("date", "datum") and body.filled(column))

    by_arm = {
        column: name for column, cell in enumerate(header) if column not in taken and (name := arms.heading(cell))
    }
    reserved = set(by_arm)
    if reading.value_column and not body.groups:
        reserved.add(body.column(reading.value_column, Option("value_column")))
    time, note = pick("time", dated), pick("note")
    # The ids in trialctl's own CSV belong to whole entries, not to rows.
    entry_id = pick("id", lambda column: body.filled(column) and "entered as" not in keys)
    # Ids that are not read are still no values.
    taken.update(c for c, key in enumerate(keys) if key in WORDS["id"] and c not in reserved)
    clocks = [c for c, key in enumerate(keys) if key == "time" and c != time and c not in reserved]
    clock = next((column for column in clocks if body.share(column, _is_clock) > 0.5), None)
    if time is not None and clock is not None:
        taken.add(clock)
    headed = bool(body.groups) or len(set(by_arm.values())) > 1
    arm = None if headed and not reading.arm_column else _arm_column(body, arms, reading, keys, taken)
    free = [column for column in range(body.width) if column not in taken and column != arm]
    named = any(keys[column] in WORDS["value"] for column in free)
    values: dict[int, str | None]
    groupings: list[int] = []
    if arm is None and body.groups:
        every = column_under_each_arm(body, arms, reading, free)
        values = dict(picked_columns(every, arms, reading))
    elif arm is None and not reading.value_column and (by_arm or not (arms.names or reading.arm or named)):
        every = column_for_each_arm(body, arms, reading, free)
        values = dict(picked_columns(every, arms, reading))
    else:
        if reading.value_column:
            value = body.column(reading.value_column, Option("value_column"))
        else:
            value = value_column(body, free, arm)
        values = {value: None if arm is not None else _arm_of_column(body, arms, reading, value, by_arm)}
        every = by_arm if value in by_arm else {}
        if arm is None and reading.arm and not reading.arm_column and value not in by_arm:
            groupings = [c for c in free if c != value and _may_group(body, c)]
    if reading.time_column is None and time is None:
        dates = [c for c in free if c not in values and body.share(c, looks_like_date) > 0.8]
        time = dates[0] if len(dates) == 1 else None
    clock = None if time is None else clock
    roles = {"time": time, "note": note, "id": entry_id if body.groups else None}
    found = [column for role, column in roles.items() if not getattr(reading, f"{role}_column")]
    own = _own_columns(body, list(values), sorted(every or by_arm or values), [*found, clock])
    # A date of failure is a status too, by the rows that have none.
    only_time = None if time is None or names_an_ending(keys[time]) else time
    beside = companions.beside({**every, **values}, {arm, only_time, clock, entry_id})
    return Layout(values, arm, time, clock, note, entry_id, own, groupings, beside)


def _own_columns(
    body: Body, values: list[int], every: list[int], roles: list[int | None]
) -> dict[tuple[int, int | None], int]:
    """Where a heading such as 'date' stands once for each arm. ``every`` has the value columns of all the arms."""
    own: dict[tuple[int, int | None], int] = {}
    for role in roles:
        alike = [c for c in range(body.width) if role is not None and body.key(c) == body.key(role) != ""]
        if len(alike) > 1 and body.groups:
            own |= {(v, role): c for v in values for c in alike if at(body.groups, c) == at(body.groups, v)}
        elif len(alike) == len(every) > 1:
            own |= {(value, role): column for value, column in zip(every, alike, strict=True)}
    return own


def _may_group(body: Body, column: int) -> bool:
    if body.header:
        return names_a_grouping(body.key(column))
    return column == 0 and body.share(column, _is_label) == 1 and _recurs(body, column, 1)


def _recurs(body: Body, column: int, times: int = 4) -> bool:
    """Whether each of its labels stands, on average, more than so many times."""
    return len({key_of(at(row, column)) for _, row in body.sample}) * times < len(body.sample)


def _arm_column(body: Body, arms: Arms, reading: Reading, keys: list[str], taken: set[int]) -> int | None:
    if reading.arm_column:
        return None if reading.arm_column.lower() == "none" else body.column(reading.arm_column, Option("arm_column"))
    free = [column for column in range(body.width) if column not in taken and body.filled(column)]
    named = [column for column in free if keys[column] in WORDS["arm"] and not arms.heading(body.header[column])]
    if not (named or arms.names or reading.arm):
        named = [column for column in free if keys[column].endswith(" group") and _recurs(body, column)]
    if len(free) < 2 and not named:
        return None
    if arms.names:
        found = [column for column in free if body.share(column, lambda cell: bool(arms.find(cell))) > 0.5]
        if not found:
            found = [c for c in free if body.share(c, lambda cell: bool(arms.find(cell)) and not is_numeric(cell))]
        if not found:
            # Two groups among several, all named by numbers.
            found = [c for c in free if _holds_each(body, c, arms, arms.names) and _recurs(body, c, 2)]
        # With --arm, a column that names no arm is about something else.
        found = found or ([] if reading.arm and "arm" not in keys else named)
    else:
        labels = [c for c in free if sum(_is_label(at(row, c)) for _, row in body.sample) > len(body.sample) / 2]
        found = named or [
            c for c in labels if 1 < len({key_of(at(row, c)) for _, row in body.sample}) < len(body.sample) / 2 + 1
        ]
        if arms.picked:
            found = [c for c in labels + named if _holds_each(body, c, arms, arms.picked)] or found
        found = sorted(set(found)) or numbered_groups(body, arms, reading, free)
    rivals = found
    found = [column for column in found if keys[column] == "arm"] or [c for c in found if c in named] or found
    if all(body.share(column, is_numeric) > 0.5 for column in found):
        found = [c for c in found if names_a_grouping(keys[c]) or names_a_level(keys[c])] or found
    if len(found) == 1 and arms.names:
        beside = [column for column in rivals if _starts_another_table(body, column, found[0])]
        if beside:
            raise InputError(
                "The file seems to hold tables side by side, with the arms in column {columns}. Read one at a time "
                "with {arm_column} and {value_column}.",
                code="tables_side_by_side",
                columns=body.either(found + beside),
                arm_column=Option("arm_column"),
                value_column=Option("value_column"),
            )
    if len(found) > 1:
        raise InputError(
            "The arms could be in column {columns}. Say which with {arm_column}.",
            code="ambiguous_arm_column",
            columns=body.either(found),
            arm_column=Option("arm_column"),
        )
    return found[0] if found else None


def _holds_each(body: Body, column: int, arms: Arms, names: list[str]) -> bool:
    labels = {key_of(arms.find(cell) or cell) for cell in {at(row, column) for _, row in body.sample}}
    return all(name_key(name) in labels for name in names)


def _starts_another_table(body: Body, column: int, first: int) -> bool:
    """Arms' names with numbers beside them, in more rows than a summary of two arms would take."""
    rows = [row for _, row in body.sample if at(row, column) != "" and is_numeric(at(row, column + 1))]
    differs = any(at(row, column) != at(row, first) for row in rows)
    return len(rows) > 2 and differs and body.share(column, is_numeric) < 0.5


def _arm_of_column(body: Body, arms: Arms, reading: Reading, column: int, by_arm: dict[int, str]) -> str:
    if reading.arm or column in by_arm:
        return arms.require(reading.arm or by_arm[column])
    if arms.names:
        raise InputError(
            "The file does not say which arm its values belong to. {arm:Add}, or {arm_column}.",
            code="no_arm_column",
            arm=Option("arm", "ARM"),
            arm_column=Option("arm_column"),
        )
    return arms.require(at(body.header, column) or "values")


def _is_label(cell: Cell) -> bool:
    return not (is_missing(cell) or is_numeric(cell) or is_quantity(cell) or looks_like_date(cell))


def _is_clock(cell: Cell) -> bool:
    return ":" in text_of(cell)[:3]
