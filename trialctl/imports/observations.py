"""Each arm's values from a table, in file order. Whatever is left out is either said or refused."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.text import clean_name, clean_text, counted, quoted
from trialctl.core.times import to_utc
from trialctl.core.values import MAX_VALUES, Value
from trialctl.imports.layouts import Arms, Layout, find_layout, heading_counter
from trialctl.imports.settings import Reading
from trialctl.progress import Progress, unwatched
from trialctl.tables.cells import Cell, Row, at, cell_error, heading_key, is_missing, is_numeric, key_of, text_of
from trialctl.tables.dates import find_date_order, read_date
from trialctl.tables.headers import Body, find_body
from trialctl.tables.numbers import find_decimal_mark, read_number
from trialctl.tables.sources import Source
from trialctl.tables.table import Table, open_table
from trialctl.tables.totals import sums_up, totals_label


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
    """With ``arm_names``, every label must be one of them. Without, the file names its own arms."""
    arms = Arms(arm_names, reading)
    table = open_table(source, reading, [*arm_names, *(reading.rename or ())])
    body = find_body(table, heading_counter(arms, reading), reading.header_row)
    body = _turned_if_one_line(body, table, reading)
    if not body.sample:
        raise InputError(f"{quoted(source.name)} has no rows of values. Check that it is the right file, and saved.")
    layout = find_layout(body, arms, reading)
    table.notes.append(layout.describe(body.header))
    walk = _Walk(table, body, layout, arms, reading)
    found = walk.convert(list(walk.cells()), progress)
    if not found:
        raise InputError(f"{quoted(source.name)} has no values{f' for {quoted(reading.arm)}' if reading.arm else ''}.")
    return Observations(found, table.notes + walk.omissions())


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
        self.skipped: dict[str, list[int]] = {}
        # A label that recurs in its column, such as an operator called Max, marks no total.
        self._usual = Counter((i, cell) for _, row in body.sample for i, cell in enumerate(row) if totals_label(cell))

    def cells(self) -> Iterator[_Raw]:
        layout, header = self.layout, self.header
        only = self.reading.arm and self.arms.require(self.reading.arm)
        use = next((i for i, cell in enumerate(header) if heading_key(cell) == "use" and "entered_as" in header), None)
        labels: dict[Cell, str] = {}
        holes: dict[str, _Raw] = {}
        count = 0
        for number, row in self.body.rows:
            if at(row, use) == "void":
                self._skip("void", number)
                continue
            if self._is_total(number, row):
                continue
            self._check_shape(number, row)
            time = at(row, layout.time)
            if layout.clock is not None and time != "":
                time = f"{text_of(time).removesuffix(' 00:00:00')} {text_of(at(row, layout.clock))}"
            for column, arm in layout.values.items():
                cell = at(row, column)
                if arm is None:
                    label = at(row, layout.arm)
                    if label not in labels and (found := self._arm(number, row, cell)):
                        labels[label] = found
                    arm = labels.get(label)
                if arm is None or (only and arm != only):
                    self._skip("with no arm and no value" if arm is None else "of another arm", number)
                    continue
                raw = _Raw(number, column, arm, cell, time, at(row, layout.note), at(row, layout.id))
                if is_missing(cell):
                    # Beside a longer column, an empty cell is only padding.
                    if cell != "" or len(layout.values) == 1:
                        holes.setdefault(arm, raw)
                        self._skip("with a missing value", number)
                    continue
                if arm in holes and not self.reading.skip_missing:
                    why = "the value is missing, but later ones are not. Fill it in, or add --skip-missing."
                    raise self._error(holes[arm], why)
                count += 1
                if count > MAX_VALUES:
                    raise InputError(f"{quoted(self.table.name)} has more than {MAX_VALUES:,} values, the limit.")
                yield raw

    def convert(self, raws: list[_Raw], progress: Progress) -> list[Found]:
        layout = self.layout
        mark = self.reading.decimal or find_decimal_mark(((r.row, r.cell) for r in raws), self.table.delimiter)
        order = self.reading.date_order or find_date_order((raw.row, raw.time) for raw in raws if raw.time != "")
        found = []
        for raw in raws:
            column, cell = raw.column, raw.cell
            try:
                value = read_number(cell, mark)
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

    def omissions(self) -> list[str]:
        return [
            f"Left out: {counted(len(rows), 'row')} {why} ({', '.join(map(str, rows[:5]))}{', ...' * (len(rows) > 5)})."
            for why, rows in self.skipped.items()
        ]

    def _skip(self, why: str, row: int) -> None:
        rows = self.skipped.setdefault(why, [])
        if rows[-1:] != [row]:
            rows.append(row)

    def _error(self, raw: _Raw, why: str) -> InputError:
        return cell_error(raw.row, self.header, raw.column, raw.cell, why)

    def _arm(self, number: int, row: list[Cell], value: Cell) -> str | None:
        label = at(row, self.layout.arm)
        if label == "" and is_missing(value):
            return None
        try:
            if label == "":
                raise InputError("the value has no arm. Fill it in; or, if the row is a total, delete it.")
            return self.arms.require(label)
        except InputError as error:
            raise cell_error(number, self.header, self.layout.arm or 0, label, error) from None

    def _check_shape(self, number: int, row: list[Cell]) -> None:
        width = len(self.header) or len(self.body.sample[0][1])
        if self.table.delimiter == " " and len(row) != width and len(self.layout.values) > 1:
            raise InputError(
                f"Row {number} has {counted(len(row), 'cell')} and the header {width}, and spaces do not show which "
                "column is empty. Separate the columns with commas or tabs."
            )
        if self.table.delimiter in (",", " ") and len(row) > width and any(cell != "" for cell in row[width:]):
            column = max(self.layout.values)
            if is_numeric(at(row, column)) and text_of(at(row, column + 1))[:3].isdigit():
                joined = f"{text_of(row[column])}{self.table.delimiter}{text_of(row[column + 1])}"
                why = "the row has more cells than the table, so this may be one number cut in two. Put it in quotes."
                raise cell_error(number, self.header, column, joined, why)

    def _is_total(self, number: int, row: list[Cell]) -> bool:
        if self.reading.totals == "keep":
            return False
        for column, cell in enumerate(row):
            if column in self.layout.values and not any(map(is_numeric, row)):
                continue
            kind = totals_label(cell)
            if not kind or self._usual[column, cell] > 2 or self.arms.find(cell):
                continue
            labelled = column == self.layout.arm or not self.arms.find(at(row, self.layout.arm))
            if column == self.layout.note and (kind != "sure" or len(key_of(cell).split()) > 1):
                continue
            if self.reading.totals == "skip" or (kind == "sure" and labelled and column != self.layout.note):
                self._skip("of totals", number)
                return True
            why = "this may mark a row of totals. Add --totals skip if so, or --totals keep if it is an observation."
            raise cell_error(number, self.header, column, cell, why)
        return False

    def _without_bare_totals(self, raws: list[_Raw], found: list[Found]) -> list[Found]:
        """A total needs no label where the columns alone name the arms."""
        if self.layout.arm is not None or self.reading.totals == "keep":
            return found
        dropped = set()
        for column in self.layout.values:
            mine = [index for index, raw in enumerate(raws) if raw.column == column]
            numbers: list[Decimal] = [found[index].value.number for index in mine]
            apart = len(mine) > 1 and raws[mine[-1]].row - raws[mine[-2]].row > max(
                1, raws[mine[1]].row - raws[mine[0]].row
            )
            if kind := sums_up(numbers, set_apart=apart):
                if self.reading.totals != "skip":
                    why = (
                        f"it is the {kind} of those above. Add --totals skip, or --totals keep if it is an observation."
                    )
                    raise self._error(raws[mine[-1]], why)
                dropped.add(mine[-1])
                self._skip("of totals", raws[mine[-1]].row)
        return [each for index, each in enumerate(found) if index not in dropped]
