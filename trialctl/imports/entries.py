"""A table's rows, sorted by the mapping into those of each arm. Whatever is left out is either said or refused."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import quoted
from trialctl.core.values import MAX_VALUES
from trialctl.imports.arms import Arms
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.vocabulary import is_endless
from trialctl.tables.cells import Cell, Row, at, cell_error, is_missing, text_of
from trialctl.tables.table import Table

_NAMED_GROUPS = 8


class Entry(NamedTuple):
    """What a row has for one of the mapping's lanes. Its age is ``cell``, in ``column``."""

    row: int
    cells: list[Cell]
    lane: Column
    arm: str
    column: int
    cell: Cell


class Entries(NamedTuple):
    """``others`` are of arms that are not read, and ``ageless`` have nothing where the age should be."""

    read: list[Entry]
    others: list[Entry]
    ageless: list[Entry]


class Labels:
    """The arm that each label of the arm column stands for. ``groups`` has all that were met."""

    def __init__(self, arms: Arms, skip_other_arms: bool) -> None:
        self._arms, self._skip_others, self._strangers = arms, skip_other_arms, 0
        self.groups: dict[str, None] = {}
        self.look_up = cache(self._look_up)

    def _look_up(self, label: Cell) -> tuple[str | None, str | None]:
        """The arm, if it is one, and why its rows are left out, if they are."""
        arms = self._arms
        if arm := arms.find(label) if arms.names or label == "" else arms.require(label):
            self.groups[arm] = None
            return arm, None if arms.is_picked(arm) else "of another arm"
        if label == "" or not self._skip_others:
            return None, None
        self._strangers += 1
        return None, f"of the group {quoted(text_of(label))}" if self._strangers <= _NAMED_GROUPS else "of other groups"

    def refusal(self, label: Cell) -> InputError:
        if label == "":
            return InputError(
                "the value has no arm. Fill it in; or, if the row is a total, delete it.", code="missing_arm"
            )
        hint = message(" To leave out the rows of other groups, {skip:add}.", skip=Option("skip_other_arms"))
        return InputError(self._arms.unknown(label).message + hint, code="unknown_arm")


def sort_rows(table: Table, rows: Iterable[Row], mapping: ColumnMapping, labels: Labels) -> Entries:
    found, header = Entries([], [], []), list[Cell](mapping.header)
    arm_column = next((each.index for each in mapping.having(Part.ARM)), None)
    ages = mapping.having(Part.VALUE, Part.UPPER)
    lanes = [
        (lane, ages[0] if lane.part is Part.ARM_STATUS else lane, *mapping.beside(lane, Part.SURVIVOR_AGE, Part.LOWER))
        for lane in mapping.lanes()
    ]
    coded = [each.index for each in mapping.columns if each.arm] if mapping.having(Part.ARM_STATUS) else []
    for number, cells in rows:
        arm, why_not, before = None, None, len(found.read)
        if arm_column is not None:
            label = table.merged.get((number, arm_column), at(cells, arm_column))
            arm, why_not = labels.look_up(label)
        for lane, values, *second in lanes:
            if coded and is_missing(at(cells, lane.index)):
                continue
            column = values.index if why_not or not second else _column_of_age(number, cells, values, second[0])
            entry = Entry(number, cells, lane, lane.arm or arm or "", column, at(cells, column))
            missing = is_missing(entry.cell)
            if why_not:
                found.others.extend([] if missing else [entry])
            elif not entry.arm and not (label == "" and missing):
                raise cell_error(number, header, arm_column or 0, label, labels.refusal(label))
            elif missing:
                found.ageless.append(entry)
                if entry.cell != "" or len(ages) == 1:
                    table.leave_out("with a missing value" if entry.arm else "with no arm and no value", number)
            else:
                table.require_shown_row(number)
                found.read.append(entry)
        if len(found.read) > MAX_VALUES:
            raise InputError(
                "{file!r} has more than {limit:,} values, the limit.",
                code="too_many_values",
                file=table.name,
                limit=MAX_VALUES,
            )
        if len(found.read) > before:
            continue
        if why_not or any(not is_missing(at(cells, index)) for index in coded):
            table.leave_out(why_not or "of another arm", number)
        elif all(at(cells, each.index) == "" for each in ages) and (coded or len(ages) > 1):
            table.leave_out("with no value", number)
        elif coded:
            why = InputError("this age has no status under any arm. Fill it in.", code="missing_status")
            raise cell_error(number, header, ages[0].index, at(cells, ages[0].index), why)
    return found


def _column_of_age(number: int, cells: list[Cell], values: Column, second: Column) -> int:
    """``second`` has the age of a unit that did not fail: it is a column of survivors' ages, or of lower bounds."""
    own, other = at(cells, values.index), at(cells, second.index)
    if second.part is Part.LOWER:
        return second.index if is_missing(own) or is_endless(own) else values.index
    if is_missing(other):
        return values.index
    if is_missing(own) or own == other:
        return second.index
    raise InputError(
        "Column {column} seems to hold the ages of units that did not fail, but row {row} has both {age!r} in "
        "{other_column} and {other_age!r} there. Give each unit a row of its own, in the order in which they "
        "started. If that column holds codes, name it with {status_column}; if it is something else, "
        "{no_status_column:add}.",
        code="two_ages",
        column=second.name,
        row=number,
        age=text_of(own),
        other_column=values.name,
        other_age=text_of(other),
        status_column=Option("status_column"),
        no_status_column=Option("status_column", "none"),
    )
