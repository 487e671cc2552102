"""Whether the values are in the trial's unit, by what the file says above them, beside them or in their format."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key, quoted
from trialctl.imports.detection.draft import Draft
from trialctl.imports.entries import Entry
from trialctl.imports.mapping import ColumnMapping, Part
from trialctl.imports.settings import Reading
from trialctl.imports.unit_words import UNIT_HEADING, Stated, alone, in_heading, unit_of
from trialctl.imports.vocabulary import WORDS, names_a_measure
from trialctl.tables.cells import Cell, at, is_missing, is_numeric, text_of
from trialctl.tables.table import Table

_NOMINAL = re.compile(r"\b(rated|nominal|target|expected|planned|claimed)\b")


class StatedUnits:
    """Where the trial's unit is none or unknown, the file's own units must still agree with one another.

    A column that the user has named is read as it stands, and the reading says what was overruled. Once remembered,
    that answer covers only the units that it overruled.
    """

    def __init__(self, table: Table, draft: Draft, mapping: ColumnMapping, unit: str | None, given: Reading) -> None:
        self._table, self._body, self._arms, self._mapping = table, draft.body, draft.arms, mapping
        self._name, self._own, self._named = unit, unit_of(unit or ""), bool(draft.reading.value_column)
        self._first: Stated | None = None
        self._given, self._memory = bool(given.value_column), draft.memory
        self._overruled: dict[int, set[str]] = {}
        self._values = [each.index for each in mapping.having(Part.VALUE, Part.UPPER, Part.SURVIVOR_AGE, Part.LOWER)]
        self._beside = {column: self._unit_columns(column) for column in self._values}

    def check_columns(self) -> None:
        for column in () if self._named else self._mapping.having(Part.VALUE):
            self._require_no_better(column.index)
        for index in self._values:
            for where, stated in self._above(index) if self._body.share(index, is_numeric) else ():
                self._hold(index, stated, where)
        for second in self._mapping.having(Part.SURVIVOR_AGE, Part.LOWER):
            theirs, ours = ({each.unit for each in self._in_headings(c or 0)} for c in (second.index, second.of))
            if theirs and ours and theirs != ours:
                raise InputError(
                    "Columns {column} and {other_column} differ in unit. Convert one.",
                    code="unit_mismatch",
                    column=self._body.name(second.of or 0),
                    other_column=second.name,
                )

    def check_cells(self, entries: Iterable[Entry]) -> None:
        seen: set[tuple[int, Cell]] = set()
        for entry in entries:
            for other in self._beside[entry.column]:
                if (entry.column, cell := at(entry.cells, other)) not in seen and is_numeric(entry.cell):
                    seen.add((entry.column, cell))
                    if stated := alone(text_of(cell)):
                        self._hold(entry.column, stated, f"column {self._body.name(other)} of row {entry.row}")

    def mapping(self) -> ColumnMapping:
        columns = (replace(each, waived=sorted(self._overruled.get(each.index, ()))) for each in self._mapping.columns)
        return replace(self._mapping, columns=tuple(columns))

    def _above(self, column: int) -> Iterator[tuple[str, Stated]]:
        body = self._body
        near = [("its heading", each) for each in self._in_headings(column)]
        if stated := alone(text_of(at(body.units, column))):
            near.append(("the row of units", stated))
        for number, text in self._table.formats.get(column, ()):
            if stated := alone(text):
                near.append((f"the format of its cell in row {number}", stated))
        yield from near
        for number, cells in () if near or self._beside[column] else reversed(body.titles):
            texts = [text_of(cell) for cell in cells if cell != ""]
            # A label reaches to the right, as a merged cell does, as far as the next.
            over = [text_of(cell) for cell in cells[: column + 1] if cell != ""][-1:]
            if texts and UNIT_HEADING.fullmatch(name_key(texts[0]).strip(":")):
                over = [" ".join(texts)]
            found = in_heading(over[0], title=True) if over and not any(map(is_numeric, cells)) else []
            if found:
                yield from ((f"row {number}", each._replace(sure=not each.unit.kind)) for each in self._telling(found))
                return

    def _in_headings(self, column: int) -> list[Stated]:
        found = []
        for cell in (at(self._body.header, column), at(self._body.groups, column)):
            if not self._arms.find(cell) or not self._arms.names:
                found += self._telling(in_heading(text_of(cell)))
        return found

    def _telling(self, found: list[Stated]) -> list[Stated]:
        """A heading that names the trial's unit is believed, whatever other unit it mentions."""
        own = [each for each in found if each.unit == self._own]
        return own + [each for each in found if not each.unit.kind] if own else found

    def _unit_columns(self, column: int) -> list[int]:
        """A column headed 'unit' may as well name the units on test, so its cells must be units too."""
        body, found = self._body, []
        arm, ids = ([each.index for each in self._mapping.having(part)] for part in (Part.ARM, Part.ID))
        for other in range(body.width):
            if other in self._values + arm + ids:
                continue
            headed = bool(UNIT_HEADING.search(body.key(other)))
            if not (headed or other == column + 1):
                continue
            cells = {text_of(cell) for _, row in body.sample if not is_missing(cell := at(row, other))}
            units = [text for text in cells if unit_of(text) and not is_numeric(text)]
            lettered = all(
                len(text) == 1 and (text.isupper() or not headed or len(units) < len(cells)) for text in units
            )
            if lettered or 2 * len(units) < len(cells):
                continue
            # It goes with the numbers on its left, if there are any.
            left = other - 1
            shared = left in self._values and left - 1 in self._values
            if shared or left in (column, -1, *ids) or body.share(left, is_numeric) < 0.5:
                found.append(other)
        return found

    def _hold(self, column: int, stated: Stated, where: str) -> None:
        if self._own:
            if stated.unit == self._own or not (stated.sure or stated.unit.kind == self._own.kind):
                return
            if not stated.unit.kind and stated.unit.power == self._own.power:
                return
            ours = f"the unit here is {quoted(self._name)}"
        else:
            first = self._first = self._first or (stated if stated.sure else None)
            if not (first and stated.sure) or first.unit == stated.unit or first.unit.kind != stated.unit.kind:
                return
            ours = f"other values are in {quoted(first.text)}"
        finding = f"Column {self._body.name(column)} seems to be in {quoted(stated.text)}, by {where}, but {ours}."
        if not (self._given or (self._memory and stated.text in self._memory.waived(column))):
            raise InputError(
                "{finding} Convert the values; or, if they are right as they stand, name the column with "
                "{value_column}.",
                code="unit_mismatch",
                finding=finding,
                value_column=Option("value_column"),
            )
        if column not in self._overruled:
            self._table.notes.append(f"{finding} It was named, so its numbers are read as they stand, not converted.")
        self._overruled.setdefault(column, set()).add(stated.text)

    def _require_no_better(self, column: int) -> None:
        """Numbers such as a lamp's watts must not stand in for lives that are yet to be written down."""
        body, key = self._body, self._body.key(column)
        plain = key in WORDS["value"] or names_a_measure(key) or self._says_own(column)
        if not self._name or self._arms.heading(at(body.header, column)) or (plain and not _NOMINAL.search(key)):
            return
        timed = self._own and self._own.kind in ("time", "repetition")
        for other in (each.index for each in self._mapping.having(Part.LEFT_OUT)):
            if at(body.groups, other) != at(body.groups, column):
                continue
            theirs = body.key(other)
            meant = self._says_own(other) or (timed and names_a_measure(theirs) and "time" not in theirs.split()[-1:])
            if meant and not body.share(other, lambda cell: any(map(str.isdigit, text_of(cell)))):
                raise InputError(
                    "Column {column} seems meant for the values, but has none, and the only numbers are in "
                    "{other_column}. Fill it in; or, if those are the values, name their column with {value_column}.",
                    code="empty_value_column",
                    column=body.name(other),
                    other_column=body.name(column),
                    value_column=Option("value_column"),
                )

    def _says_own(self, column: int) -> bool:
        heading, below = text_of(at(self._body.header, column)), text_of(at(self._body.units, column))
        if self._own:
            return unit_of(below) == self._own or any(each.unit == self._own for each in in_heading(heading))
        return name_key(self._name or "") in re.split(r"[\W_]+", name_key(heading))
