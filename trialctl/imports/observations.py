"""Each arm's values from a table, in file order. Whatever is left out is either said or refused."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import clean_name, clean_text, quoted
from trialctl.core.times import to_utc
from trialctl.core.values import MAX_VALUES, Value
from trialctl.imports.arms import Arms
from trialctl.imports.headings import other_unit
from trialctl.imports.layouts import Layout, find_layout, heading_counter
from trialctl.imports.settings import Reading
from trialctl.imports.shapes import Shape
from trialctl.imports.total_rows import TotalRows
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Cell, Row, at, cell_error, heading_key, is_missing, is_numeric, key_of, text_of
from trialctl.tables.dates import find_date_order, read_date
from trialctl.tables.headers import SAMPLE, Body, find_body
from trialctl.tables.numbers import find_decimal_mark, read_number
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table


class Found(NamedTuple):
    row: int
    arm: str
    value: Value
    observed_at: str | None
    note: str | None
    id: str | None


class Observations(NamedTuple):
    """``notes`` says how the file was read."""

    found: list[Found]
    notes: list[str]

    def by_arm(self) -> dict[str, list[Found]]:
        arms: dict[str, list[Found]] = {}
        for each in self.found:
            arms.setdefault(each.arm, []).append(each)
        return arms


class _Raw(NamedTuple):
    row: int
    column: int
    arm: str
    cell: Cell
    time: Cell
    note: Cell
    id: Cell


def read_observations(
    source: Source,
    reading: Reading,
    arm_names: Sequence[str] = (),
    progress: Progress = unwatched,
    *,
    unit: str | None = None,
) -> Observations:
    """With ``arm_names``, every label must be one of them. Without, the file names its own arms.

    With the trial's ``unit``, a value may be written with a unit or as a duration.
    """
    arms = Arms(arm_names, reading)
    table = open_table(source, reading, [*arm_names, *(reading.rename or ())])
    is_arm = (lambda cell: bool(arms.heading(cell))) if arm_names else None
    body = find_body(table, heading_counter(arms, reading), reading.header_row, is_arm)
    body = _turned_if_one_line(body, table, reading)
    if not body.sample:
        raise InputError(f"{quoted(source.name)} has no rows of values. Check that it is the right file, and saved.")
    layout = find_layout(_with_merged_labels(body, table), arms, reading)
    for column in () if reading.value_column else layout.values:
        table.require_shown_column(column)
        heading = text_of(at(body.header, column))
        if (theirs := other_unit(heading, unit)) and not arms.find(heading) and body.share(column, is_numeric):
            raise InputError(
                f"Column {body.name(column)} seems to be in {quoted(theirs)}, but the unit here is {quoted(unit)}. "
                "Convert the values; or, if it is the heading that is wrong, name the column with --value-column."
            )
    table.notes.append(layout.describe(body))
    found = _Walk(table, body, layout, arms, reading).found(unit, progress) if layout.values else []
    if not found:
        raise InputError(f"{quoted(source.name)} has no values{f' for {quoted(reading.arm)}' if reading.arm else ''}.")
    return Observations(found, table.notes + table.omissions())


def _with_merged_labels(body: Body, table: Table) -> Body:
    """A label merged down over several rows belongs to each of them. A number does not."""
    labels = {place: cell for place, cell in table.merged.items() if not is_numeric(cell)}
    sample = [(number, [labels.get((number, c), cell) for c, cell in enumerate(row)]) for number, row in body.sample]
    return body._replace(sample=sample)


def _turned_if_one_line(body: Body, table: Table, reading: Reading) -> Body:
    """A lone line of numbers for one arm is a list of values."""
    if reading.arm and not reading.value_column and not body.header and len(body.sample) == 1:
        number, cells = body.sample[0]
        if len(cells) > 1 and all(map(is_numeric, cells)):
            table.notes.append("Its one line is read as a list of values.")
            rows: list[Row] = [(number, [cell]) for cell in cells]
            return Body([], rows[:300], iter(rows))
    return body


class _Walk:
    def __init__(self, table: Table, body: Body, layout: Layout, arms: Arms, reading: Reading) -> None:
        self.table, self.body, self.layout, self.arms, self.reading = table, body, layout, arms, reading
        self.header = body.header
        self._skip = table.leave_out
        self._shape = Shape(table.delimiter, body, layout, reading)
        self._latest: deque[Row] = deque(maxlen=SAMPLE)
        self._accounted = layout.columns() | {column for column, cell in enumerate(self.header) if cell != ""}
        self._last_row = 0
        self._groups: dict[int, Cell] = {}
        self._totals = TotalRows(body, layout, arms, reading.totals)

    def _cells(self) -> Iterator[_Raw]:
        layout = self.layout
        only = self.reading.arm and self.arms.require(self.reading.arm)
        labels: dict[Cell, str] = {}
        holes: dict[str, _Raw] = {}
        count = 0
        for number, row in self._rows():
            for column, arm in layout.values.items():
                cell = at(row, column)
                label = self.table.merged.get((number, layout.arm or 0), at(row, layout.arm)) if arm is None else ""
                wanted = not only or (arm or labels.get(label) or self.arms.find(label)) in (only, None)
                if wanted and not is_missing(cell):
                    self.table.require_shown_row(number)
                if arm is None:
                    if label not in labels and (found := self._arm(number, label, cell)):
                        labels[label] = found
                    arm = labels.get(label)
                if arm is None or (only and arm != only):
                    self._skip("with no arm and no value" if arm is None else "of another arm", number)
                    continue
                raw = self._raw(number, row, column, arm)
                if is_missing(cell):
                    # Beside a longer column, an empty cell is only padding.
                    if cell != "" or len(layout.values) == 1:
                        holes.setdefault(arm, raw)
                        self._skip("with a missing value", number)
                    elif all(at(row, each) == "" for each in layout.values):
                        self._skip("with no value", number)
                    continue
                if arm in holes and not self.reading.skip_missing:
                    why = "the value is missing, but later ones are not. Fill it in, or add --skip-missing."
                    raise self._error(holes[arm], why)
                count += 1
                if count > MAX_VALUES:
                    raise InputError(f"{quoted(self.table.name)} has more than {MAX_VALUES:,} values, the limit.")
                yield raw

    def _rows(self) -> Iterator[Row]:
        """Those that may hold observations."""
        header = self.header
        use = next((i for i, cell in enumerate(header) if heading_key(cell) == "use" and "entered_as" in header), None)
        for number, row in self.body.rows:
            self._last_row = number
            if at(row, use) == "void":
                self._skip("void", number)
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

    def _raw(self, number: int, row: list[Cell], column: int, arm: str) -> _Raw:
        layout = self.layout
        time, clock, note, key = (
            at(row, layout.beside(column, role)) for role in (layout.time, layout.clock, layout.note, layout.id)
        )
        if layout.clock is not None and time != "":
            time = f"{text_of(time).removesuffix(' 00:00:00')} {text_of(clock)}"
        return _Raw(number, column, arm, at(row, column), time, note, key)

    def _require_one_group(self, number: int, row: list[Cell]) -> None:
        for column in self.layout.groupings:
            cell = at(row, column)
            if cell != "" and key_of(first := self._groups.setdefault(column, cell)) != key_of(cell):
                raise InputError(
                    f"Column {self.body.name(column)} has both {quoted(text_of(first))} and, in row {number}, "
                    f"{quoted(text_of(cell))}, which may be different arms. Match each to its arm with --rename LABEL "
                    f"ARM, or add --arm-column none if every row is {quoted(self.reading.arm)}."
                )

    def found(self, unit: str | None, progress: Progress) -> list[Found]:
        layout, raws = self.layout, list(self._cells())
        mark = self.reading.decimal or find_decimal_mark(((r.row, r.cell) for r in raws), self.table.delimiter)
        if self.table.unended and raws and raws[-1].row == self._last_row:
            self._shape.require_whole(self._latest, mark, self.arms.names)
        order = self.reading.date_order or find_date_order((raw.row, raw.time) for raw in raws if raw.time != "")
        found = []
        for raw in raws:
            column, cell = raw.column, raw.cell
            try:
                value = read_number(cell, mark, unit)
                column, cell = layout.time or 0, raw.time
                observed = None if is_missing(cell) else to_utc(read_date(cell, order))
                column, cell = layout.note or 0, raw.note
                note = None if cell == "" else clean_text(text_of(cell), "note")
                column, cell = layout.id or 0, raw.id
                if cell == "" and layout.id is not None:
                    raise InputError("the id is missing. Fill it in, or add --id-column none.")
                key = None if cell == "" else clean_name(text_of(cell), "id")
            except InputError as error:
                raise cell_error(raw.row, self.header, column, cell, error) from None
            found.append(Found(raw.row, raw.arm, value, observed, note, key))
            if not len(found) % 10_000:
                progress(len(found), len(raws))
        if changed := next((each.value for each in found if each.value.text != each.value.digits), None):
            self.table.notes.append(f"Numbers such as {quoted(changed.text)} are read as {changed.digits}.")
        if first := next((pair for pair in zip(raws, found, strict=True) if pair[1].observed_at), None):
            self.table.notes.append(
                f"Times such as {quoted(text_of(first[0].time))} are read as {first[1].observed_at}."
            )
        return self._without_bare_totals(raws, found)

    def _error(self, raw: _Raw, why: str) -> InputError:
        return cell_error(raw.row, self.header, raw.column, raw.cell, why)

    def _arm(self, number: int, label: Cell, value: Cell) -> str | None:
        if label == "" and is_missing(value):
            return None
        try:
            if label == "":
                raise InputError("the value has no arm. Fill it in; or, if the row is a total, delete it.")
            return self.arms.require(label)
        except InputError as error:
            raise cell_error(number, self.header, self.layout.arm or 0, label, error) from None

    def _without_bare_totals(self, raws: list[_Raw], found: list[Found]) -> list[Found]:
        if self.layout.arm is not None or self.reading.totals == "keep":
            return found
        dropped = set()
        for column in self.layout.values:
            mine = [index for index, raw in enumerate(raws) if raw.column == column]
            rows, numbers = [raws[index].row for index in mine], [found[index].value.number for index in mine]
            if mine and self._totals.ends_in_total(column, rows, numbers, raws[mine[-1]].cell):
                dropped.add(mine[-1])
                self._skip("of totals", raws[mine[-1]].row)
        return [each for index, each in enumerate(found) if index not in dropped]
