"""A table's rows, as the cells of each observation. Whatever is left out is either said or refused."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import quoted
from trialctl.core.values import MAX_VALUES
from trialctl.imports.arms import Arms
from trialctl.imports.found import Found
from trialctl.imports.layouts import Layout
from trialctl.imports.settings import Reading
from trialctl.imports.shapes import Shape
from trialctl.imports.status_words import Marks, code_of, outcome_of
from trialctl.imports.total_rows import TotalRows
from trialctl.tables.cells import Cell, Row, at, cell_error, heading_key, is_missing, key_of, text_of
from trialctl.tables.headers import SAMPLE, Body
from trialctl.tables.table import Table

_NAMED_GROUPS = 8


class Raw(NamedTuple):
    row: int
    column: int
    arm: str
    cell: Cell
    time: Cell
    note: Cell
    id: Cell
    marks: Marks
    units: Cell


class Walk:
    """For each value column, ``tallies`` counts the rows' marks. Like ``groups``, it covers arms that are not read."""

    def __init__(self, table: Table, body: Body, layout: Layout, arms: Arms, reading: Reading) -> None:
        self.table, self.body, self.layout, self.arms, self.reading = table, body, layout, arms, reading
        self.header = body.header
        self._skip = table.leave_out
        self._shape = Shape(table.delimiter, body, layout, reading)
        self._latest: deque[Row] = deque(maxlen=SAMPLE)
        self._accounted = layout.columns() | {column for column, cell in enumerate(self.header) if cell != ""}
        self._last_row = 0
        self._groups: dict[int, Cell] = {}
        self.groups: dict[str, None] = dict.fromkeys(arm for arm in layout.values.values() if arm)
        self.tallies: dict[int, Counter[Marks]] = {column: Counter() for column in layout.values}
        self._marks: dict[Marks, Marks] = {}
        self._strangers: list[str] = []
        self._labels = Counter(at(row, layout.arm) for _, row in body.sample)
        self._is_other = cache(self._other_group)
        self._totals = TotalRows(body, layout, arms, reading.totals)

    def cells(self, check: Callable[[int, list[Cell], int], None] | None = None) -> Iterator[Raw]:
        """``check`` is given the row's number, its cells and the column of each value that is read."""
        layout = self.layout
        if self.reading.arm:
            self.arms.require(self.reading.arm)
        labels: dict[Cell, str] = {}
        holes: dict[str, Raw] = {}
        count = 0
        for number, row in self._rows():
            for column, arm in layout.values.items():
                cell = at(row, column)
                label = self.table.merged.get((number, layout.arm or 0), at(row, layout.arm)) if arm is None else ""
                marks = tuple([at(row, each) for each in layout.companions[column].statuses])
                marks = self._marks.setdefault(marks, marks)
                other = arm is None and self._is_other(label)
                if not is_missing(cell):
                    self.tallies[column][marks] += 1
                    if not other:
                        self.table.require_shown_row(number)
                if other:
                    self._skip(other, number)
                    continue
                if arm is None:
                    if label not in labels and (found := self._arm(number, label, cell)):
                        labels[label] = found
                    arm = labels.get(label)
                if arm is None:
                    self._skip("with no arm and no value", number)
                    continue
                raw = self._raw(number, row, column, arm, marks)
                if is_missing(cell):
                    # Beside a longer column, an empty cell is only padding.
                    if cell != "" or len(layout.values) == 1:
                        holes.setdefault(arm, raw)
                        self._skip("with a missing value", number)
                    elif all(at(row, each) == "" for each in layout.values):
                        self._skip("with no value", number)
                    continue
                if arm in holes and not self.reading.skip_missing:
                    why = InputError(
                        "the value is missing, but later ones are not. Fill it in, or {skip_missing:add}.",
                        code="missing_value",
                        skip_missing=Option("skip_missing"),
                    )
                    raise self._error(holes[arm], why)
                count += 1
                if count > MAX_VALUES:
                    raise InputError(
                        "{file!r} has more than {limit:,} values, the limit.",
                        code="too_many_values",
                        file=self.table.name,
                        limit=MAX_VALUES,
                    )
                if check:
                    check(number, row, column)
                yield raw

    def _rows(self) -> Iterator[Row]:
        """Those that may hold observations."""
        header = self.header
        use = next((i for i, cell in enumerate(header) if heading_key(cell) == "use" and "entered_as" in header), None)
        for number, row in self.body.rows:
            self._last_row = number
            if at(row, use) == "void":
                self._skip("void", number)
            elif self._labels[label := at(row, self.layout.arm)] > 1 and self._is_other(label):
                # Nothing in another group's row can be at fault.
                yield number, row
            elif self._totals.is_total(number, row):
                self._skip("of totals", number)
            elif not self._shape.accepts(number, row):
                self._skip("of uneven length", number)
            else:
                self._latest.append((number, row))
                self._require_one_group(number, row)
                for column, cell in enumerate(row):
                    if column not in self._accounted and cell != "":
                        self._skip("under no heading", number, column)
                yield number, row

    def _raw(self, number: int, row: list[Cell], column: int, arm: str, marks: Marks) -> Raw:
        layout = self.layout
        time, clock, note, key = (
            at(row, layout.beside(column, role)) for role in (layout.time, layout.clock, layout.note, layout.id)
        )
        if layout.clock is not None and time != "":
            time = f"{text_of(time).removesuffix(' 00:00:00')} {text_of(clock)}"
        return Raw(
            number, column, arm, at(row, column), time, note, key, marks, at(row, layout.companions[column].counts)
        )

    def _other_group(self, label: Cell) -> str | None:
        """Why its rows are left out, if they are."""
        arm = self.arms.find(label) if self.arms.names or label == "" else self.arms.require(label)
        if arm:
            self.groups[arm] = None
            return None if self.arms.is_picked(arm) else "of another arm"
        if label == "" or not self.reading.skip_other_arms:
            return None
        self._strangers.append(text_of(label))
        return f"of the group {quoted(text_of(label))}" if len(self._strangers) <= _NAMED_GROUPS else "of other groups"

    def require_whole(self, raws: list[Raw], mark: str) -> None:
        if self.table.unended and raws and raws[-1].row == self._last_row:
            self._shape.require_whole(self._latest, mark, self.arms.names)

    def _require_one_group(self, number: int, row: list[Cell]) -> None:
        for column in self.layout.groupings:
            cell = at(row, column)
            if cell != "" and key_of(first := self._groups.setdefault(column, cell)) != key_of(cell):
                raise InputError(
                    "Column {column} has both {first!r} and, in row {row}, {cell!r}, which may be different arms. "
                    "Match each to its arm with {rename}, or {arm_column:add} if every row is {arm!r}.",
                    code="several_arms",
                    column=self.body.name(column),
                    first=text_of(first),
                    row=number,
                    cell=text_of(cell),
                    arm=self.reading.arm,
                    rename=Option("rename", "LABEL ARM"),
                    arm_column=Option("arm_column", "none"),
                )

    def _error(self, raw: Raw, why: InputError) -> InputError:
        return cell_error(raw.row, self.header, raw.column, raw.cell, why)

    def _arm(self, number: int, label: Cell, value: Cell) -> str | None:
        if label == "" and is_missing(value):
            return None
        try:
            if label == "":
                raise InputError(
                    "the value has no arm. Fill it in; or, if the row is a total, delete it.", code="missing_arm"
                )
            return self.arms.require(label)
        except InputError as error:
            hint = (
                message(
                    " To leave out the rows of other groups, {skip_other_arms:add}.",
                    skip_other_arms=Option("skip_other_arms"),
                )
                if label != ""
                else ""
            )
            why = InputError(error.message + hint, code=error.code)
            raise cell_error(number, self.header, self.layout.arm or 0, label, why) from None

    def without_bare_totals(self, raws: list[Raw], found: list[Found]) -> tuple[list[Raw], list[Found]]:
        if self.layout.arm is not None or self.reading.totals == "keep":
            return raws, found
        dropped: set[int] = set()
        for column in self.layout.values:
            mine = [index for index, raw in enumerate(raws) if raw.column == column]
            if not mine or found[mine[-1]].value.censored or any(outcome_of(code_of(m)) for m in raws[mine[-1]].marks):
                continue
            rows, numbers = [raws[index].row for index in mine], [found[index].value.number for index in mine]
            count = self._totals.closing_totals(column, rows, numbers, [raws[index].cell for index in mine])
            dropped.update(mine[len(mine) - count :])
        for index in sorted(dropped):
            self._skip("of totals", raws[index].row)
        for index in sorted(dropped, reverse=True):
            del raws[index], found[index]
        return raws, found
