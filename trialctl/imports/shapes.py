"""Rows of text whose cells may not be where the header puts them, or may not be whole."""

from collections.abc import Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, name_key
from trialctl.imports.layouts import Layout
from trialctl.imports.settings import Reading
from trialctl.imports.status_words import BLANK, are_flags, code_of, outcome_of
from trialctl.tables.cells import Cell, Row, at, cell_error, is_missing, is_numeric, key_of, text_of, unmarked
from trialctl.tables.headers import Body
from trialctl.tables.last_lines import half_written, number_looks_cut, text_looks_cut

_UNEVEN = message(
    "Mend the row; or {keep:add} to read it as it stands, or {skip} to leave it out.",
    keep=Option("uneven_rows", "keep"),
    skip=Option("uneven_rows", "skip"),
)


class Shape:
    """The usual form of a table's rows."""

    def __init__(self, delimiter: str | None, body: Body, layout: Layout, reading: Reading) -> None:
        self.delimiter, self.body, self.layout, self.reading = delimiter, body, layout, reading
        self.width = len(body.header) or len(body.sample[0][1])
        self._seldom_wider = sum(len(row) > self.width for _, row in body.sample) <= len(body.sample) / 2
        self._last = max(layout.values)
        even = [row for _, row in body.sample if len(row) <= self.width]
        # Where the run of numbers that follows the values ends. A number there has been pushed along.
        self._after = self._last + 1
        while sum(is_numeric(at(row, self._after)) for row in even) > len(even) / 2:
            self._after += 1

    def accepts(self, number: int, row: list[Cell]) -> bool:
        """False for an uneven row that the user wants left out."""
        if self.delimiter is None or len(row) == self.width or self.reading.uneven_rows == "keep":
            return True
        doubt = self._doubt(number, row)
        if doubt and not self.reading.uneven_rows:
            raise doubt
        return not doubt

    def _doubt(self, number: int, row: list[Cell]) -> InputError | None:
        if self.delimiter == " " and len(self.layout.values) > 1:
            return InputError(
                "Row {row} has {count} and the header {width}, and spaces do not show which column is empty. Separate "
                "the columns with commas or tabs.",
                code="short_row",
                row=number,
                count=counted(len(row), "cell"),
                width=self.width,
            )
        if len(row) < self.width:
            return None
        value, beside, extra = at(row, self._last), at(row, self._last + 1), row[self.width :]
        pushed = at(row, self._after)
        joined = f"{text_of(value)}{self.delimiter}{text_of(beside)}"
        if self.delimiter in (",", " ") and any(extra) and is_numeric(value) and text_of(beside)[:3].isdigit():
            why = "this may be one number cut in two"
        elif self._seldom_wider and is_numeric(beside) and (is_numeric(pushed) or is_missing(pushed)):
            why = "a stray cell may have pushed the value aside"
        elif self._seldom_wider and self._may_shift_companions(extra):
            why = "a stray cell may have pushed the status or the count aside"
        else:
            return None
        error = InputError(
            "the row has more cells than the table, so {why}. {way_out}", code="uneven_row", why=why, way_out=_UNEVEN
        )
        return cell_error(number, self.body.header, self._last, joined, error)

    def _may_shift_companions(self, extra: list[Cell]) -> bool:
        codes = {code_of(cell) for cell in extra} - {BLANK}
        coded = are_flags(codes) or any(map(outcome_of, codes))
        return any(
            (codes and each.counts is not None) or (coded and self.width - 1 in each.statuses)
            for each in self.layout.companions.values()
        )

    def require_whole(self, rows: Sequence[Row], mark: str, arms: Sequence[str]) -> None:
        """``rows`` end with a line that has no line end."""
        *earlier, (number, row) = rows
        if not earlier or earlier[-1][0] == number:
            return
        layout, column, last = self.layout, len(row) - 1, text_of(row[-1])
        above = [text_of(cell) for _, cells in earlier if not is_missing(cell := at(cells, column))]
        short = len(earlier) > 1 and all(len(cells) > len(row) for _, cells in earlier)
        if column in layout.values:
            # Decimals as many as the others have show a number to be whole. Nothing shows it of a whole number.
            unproved = short and mark not in last and all(at(cells, column + 1) != "" for _, cells in earlier)
            bare = [text_of(unmarked(text)) for text in above]
            cut = not (is_missing(last) or last.endswith("+"))
            cut = cut and (number_looks_cut(text_of(unmarked(last)), bare, mark) or unproved)
        elif column == layout.arm:
            cut = any(name_key(arm).startswith(key_of(last)) and name_key(arm) != key_of(last) != "" for arm in arms)
        else:
            cut = column in (layout.time, layout.clock, layout.id) and text_looks_cut(last, above)
        if cut:
            raise half_written(number, last)
