"""Which of a table's rows sum up the others, by a label or by their numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.arms import Arms
from trialctl.imports.layouts import Layout
from trialctl.imports.unit_words import unit_of
from trialctl.tables.cells import Cell, at, cell_error, is_missing, is_numeric, key_of, text_of
from trialctl.tables.headers import Body
from trialctl.tables.totals import closing_summary, names_a_benchmark, totals_label


class TotalRows:
    """``choice`` is the user's 'skip' or 'keep'. Without one, what is not certain is asked about."""

    def __init__(self, body: Body, layout: Layout, arms: Arms, choice: str | None) -> None:
        self.header, self.layout, self.arms, self.choice = body.header, layout, arms, choice
        # A label that recurs in its column, such as an operator called Max, marks no total.
        self._usual = Counter((i, cell) for _, row in body.sample for i, cell in enumerate(row) if totals_label(cell))
        self._marks = Counter(cell for _, row in body.sample for cell in row if names_a_benchmark(cell))
        statuses = {column for each in layout.companions.values() for column in each.statuses if each.named}
        self._aside = {*layout.values, layout.arm, layout.note, *statuses}
        # Among units, 'min' is no minimum.
        self._units = {column for column in range(body.width) if _holds_units(body, column)}
        self._margin, self._numbered_to = self._numbering(body)

    def _numbering(self, body: Body) -> tuple[int | None, int]:
        """The first column, if it numbers or dates rows that name no arm, and the last sampled row that it does."""
        column = next((c for c in range(min(self.layout.values)) if body.filled(c)), None)
        labels = [(number, cell) for number, row in body.sample if not is_missing(cell := at(row, column))]
        numbered = [number for number, cell in labels if _has_digit(cell)]
        words = [cell for _, cell in labels if not _has_digit(cell) and not totals_label(cell)]
        if column in self._aside or self.layout.arm is not None or len(numbered) < max(2, len(words)):
            return None, 0
        return column, numbered[-1]

    def _odd_label(self, number: int, row: list[Cell]) -> int | None:
        """The column of a word such as 'Target', or of any word where the numbering of the rows has ended."""
        label = at(row, self._margin)
        if (
            number > self._numbered_to
            and re.fullmatch(r"(?>\D*?[^\W\d]{2})\D*", text_of(label))
            and not is_missing(label)
        ):
            return None if self._usual[self._margin or 0, label] > 2 else self._margin
        for column, cell in enumerate(row if self.layout.arm is None else row[: self.layout.arm]):
            if column not in self._aside and names_a_benchmark(cell) and self._marks[cell] <= 2:
                return column
        return None

    def is_total(self, number: int, row: list[Cell]) -> bool:
        if self.choice == "keep":
            return False
        for column, cell in enumerate(row):
            if column in self.layout.values and not any(map(is_numeric, row)):
                continue
            kind = totals_label(cell)
            if not kind or self._usual[column, cell] > 2 or self.arms.find(cell):
                continue
            if column in self._units and unit_of(text_of(cell)):
                continue
            labelled = column == self.layout.arm or not self.arms.find(at(row, self.layout.arm))
            if column == self.layout.note and (kind != "sure" or len(key_of(cell).split()) > 1):
                continue
            if self.choice == "skip" or (kind == "sure" and labelled and column != self.layout.note):
                return True
            why = InputError(
                "this may mark a row of totals. {skip:Add} if so, or {keep} if it is an observation.",
                code="may_be_totals",
                skip=Option("totals", "skip"),
                keep=Option("totals", "keep"),
            )
            raise cell_error(number, self.header, column, cell, why)
        odd = self._odd_label(number, row)
        if odd is None or not any(is_numeric(at(row, column)) for column in self.layout.values):
            return False
        if self.choice != "skip":
            why = InputError(
                "this row may be no observation. {skip:Add} to leave it out, or {keep} if it is one.",
                code="may_be_totals",
                skip=Option("totals", "skip"),
                keep=Option("totals", "keep"),
            )
            raise cell_error(number, self.header, odd, row[odd], why)
        return True

    def closing_totals(self, column: int, rows: Sequence[int], numbers: Sequence[Decimal], cells: list[Cell]) -> int:
        """How many of a column's last values sum it up. They need no label where the columns alone name the arms."""
        kinds = closing_summary(rows, numbers)
        if kinds and self.choice != "skip":
            what, them = ("it is", "it is an observation")
            if len(kinds) > 1:
                what, them = f"it and what follows, to row {rows[-1]}, seem to be", "they are observations"
            names = " and ".join(dict.fromkeys(filter(None, kinds)))
            why = InputError(
                "{what} the {names} of those above. {skip:Add}, or {keep} if {them}.",
                code="may_be_totals",
                what=what,
                names=names,
                them=them,
                skip=Option("totals", "skip"),
                keep=Option("totals", "keep"),
            )
            raise cell_error(rows[-len(kinds)], self.header, column, cells[-len(kinds)], why)
        return len(kinds)


def _holds_units(body: Body, column: int) -> bool:
    return all(unit_of(text_of(cell)) for cell in {at(row, column) for _, row in body.sample})


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, text_of(cell)))
