"""Which of a table's rows sum up the others, by a label or by their numbers."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from trialctl.imports.arms import Arms
from trialctl.imports.layouts import Layout
from trialctl.tables.cells import Cell, at, cell_error, is_numeric, key_of
from trialctl.tables.headers import Body
from trialctl.tables.totals import sums_up, totals_label


class TotalRows:
    """``choice`` is the user's 'skip' or 'keep'. Without one, what is not certain is asked about."""

    def __init__(self, body: Body, layout: Layout, arms: Arms, choice: str | None) -> None:
        self.header, self.layout, self.arms, self.choice = body.header, layout, arms, choice
        # A label that recurs in its column, such as an operator called Max, marks no total.
        self._usual = Counter((i, cell) for _, row in body.sample for i, cell in enumerate(row) if totals_label(cell))

    def is_total(self, number: int, row: list[Cell]) -> bool:
        if self.choice == "keep":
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
            if self.choice == "skip" or (kind == "sure" and labelled and column != self.layout.note):
                return True
            why = "this may mark a row of totals. Add --totals skip if so, or --totals keep if it is an observation."
            raise cell_error(number, self.header, column, cell, why)
        return False

    def ends_in_total(self, column: int, rows: Sequence[int], numbers: Sequence[Decimal], last: Cell) -> bool:
        """A total needs no label where the columns alone name the arms."""
        apart = len(rows) > 1 and rows[-1] - rows[-2] > max(1, rows[1] - rows[0])
        kind = sums_up(numbers, set_apart=apart)
        if kind and self.choice != "skip":
            why = f"it is the {kind} of those above. Add --totals skip, or --totals keep if it is an observation."
            raise cell_error(rows[-1], self.header, column, last, why)
        return bool(kind)
