"""Rows that are no observations, or are not whole: totals, a second table, uneven rows and a last line cut short."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import counted, name_key
from trialctl.core.values import Value
from trialctl.imports.detection.draft import Draft
from trialctl.imports.entries import Entry, Labels
from trialctl.imports.mapping import ColumnMapping, Part
from trialctl.imports.unit_words import unit_of
from trialctl.imports.vocabulary import BLANK, are_flags, code_of, outcome_of
from trialctl.tables.cells import Cell, Row, at, cell_error, is_missing, is_numeric, key_of, text_of, unmarked
from trialctl.tables.headers import SAMPLE
from trialctl.tables.last_lines import half_written, number_looks_cut, text_looks_cut
from trialctl.tables.table import Table
from trialctl.tables.totals import closing_summary, names_a_benchmark, totals_label


class Screen:
    """What is not certain is asked about, unless the user has said 'skip' or 'keep'."""

    def __init__(self, table: Table, draft: Draft, mapping: ColumnMapping) -> None:
        self._table, self._draft, self._mapping, self._choice = table, draft, mapping, draft.reading.totals
        body = self._body = draft.body
        self._arm = next((each.index for each in mapping.having(Part.ARM)), None)
        self._values = self._columns(Part.VALUE, Part.UPPER)
        self._notes = self._columns(Part.NOTE)
        statuses = (each.index for each in draft.known(Part.STATUS) or ())
        self._aside = {*self._values, *self._notes, *statuses, self._arm}
        self._latest: deque[Row] = deque(maxlen=SAMPLE)
        self._last_row = 0
        self._headless: list[tuple[int, int]] = []
        # A label that recurs in its column, such as an operator called Max, marks no total.
        self._usual = {each.index: each.present for each in draft.profiles}
        self._margin, self._numbered_to = self._numbering()
        self._width = len(body.header) or len(body.sample[0][1])
        even = [row for _, row in body.sample if len(row) <= self._width]
        self._seldom_wider = len(even) >= len(body.sample) / 2
        # Where the run of numbers that follows the values ends. A number there has been pushed along.
        self._after = max(self._values) + 1
        while sum(is_numeric(at(row, self._after)) for row in even) > len(even) / 2:
            self._after += 1

    def rows(self, labels: Labels, gaps: set[int]) -> Iterator[Row]:
        """Those that may hold observations. ``gaps`` are the rows that two empty ones set apart from those above."""
        table, body = self._table, self._body
        own = {body.key(c): c for c in range(len(body.header))} if self._draft.is_own else {}
        accounted = {each.index for each in self._mapping.columns if each.heading or each.part is not Part.LEFT_OUT}
        watched = self._arm is None and (len(self._values) > 1 or table.delimiter is None)
        watched = watched and self._choice != "keep" and self._draft.reading.hidden_rows != "skip"
        apart = False
        for number, row in body.rows:
            apart = apart or (
                watched and bool(self._latest) and not gaps.isdisjoint(range(self._last_row + 1, number + 1))
            )
            self._last_row, label = number, at(row, self._arm)
            if own and "void" in (at(row, own.get("use")), at(row, own.get("outcome"))):
                table.leave_out("void", number)
            elif own and at(row, own.get("outcome")) == "running" and at(row, own.get("age")) == "":
                table.leave_out("running, and not checked since it started", number)
            elif self._arm is not None and self._usual[self._arm][label] > 1 and labels.look_up(label)[1]:
                # Nothing in another group's row can be at fault.
                yield number, row
            elif self._is_total(number, row):
                table.leave_out("of totals", number)
            elif apart:
                self._ask_about_second_table(number, row)
                table.leave_out("of a second table", number)
            elif not self._is_even(number, row):
                table.leave_out("of uneven length", number)
            else:
                self._latest.append((number, row))
                self._headless += [(number, c) for c, cell in enumerate(row) if c not in accounted and cell != ""]
                yield number, row

    def account_for_cells(self, mapping: ColumnMapping) -> None:
        """Those under no heading, once it is known which columns are statuses."""
        statuses = {each.index for each in mapping.having(Part.STATUS)}
        for number, column in self._headless:
            if column not in statuses:
                self._table.leave_out("under no heading", number, column)

    def without_closing_totals(self, entries: list[Entry], ages: list[Value]) -> None:
        """A column's last values may sum it up. They need no label where the columns alone name the arms."""
        if (
            self._arm is not None
            or self._choice == "keep"
            or self._mapping.having(Part.ARM_STATUS, Part.LOWER, Part.FAILED_COUNT)
        ):
            return
        dropped: list[int] = []
        for lane in self._mapping.lanes():
            mine = [index for index, entry in enumerate(entries) if entry.lane.index == lane.index]
            beside = self._mapping.beside(lane, Part.LEFT_OUT, Part.NOTE)
            if not mine or ages[mine[-1]].censored:
                continue
            if any(outcome_of(code_of(at(entries[mine[-1]].cells, each.index))) for each in beside):
                continue
            kinds = closing_summary([entries[index].row for index in mine], [ages[index].number for index in mine])
            if kinds:
                first, names = entries[mine[-len(kinds)]], " and ".join(dict.fromkeys(filter(None, kinds)))
                what = (
                    "it is" if len(kinds) == 1 else f"it and what follows, to row {entries[mine[-1]].row}, seem to be"
                )
                self._ask(first.row, first.cells, first.column, f"{what} the {names} of those above")
                dropped += mine[-len(kinds) :]
        for index in sorted(dropped):
            self._table.leave_out("of totals", entries[index].row)
        for index in sorted(dropped, reverse=True):
            del entries[index], ages[index]

    def require_whole(self, entries: Sequence[Entry], mark: str) -> None:
        """A last line with no line end must look like those above it."""
        if not (self._table.unended and entries and entries[-1].row == self._last_row and len(self._latest) > 1):
            return
        *earlier, (number, row) = self._latest
        if earlier[-1][0] == number:
            return
        column, last = len(row) - 1, text_of(row[-1])
        aged = column in self._values + self._columns(Part.SURVIVOR_AGE, Part.LOWER)
        above = [text_of(cell) for _, cells in earlier if not is_missing(cell := at(cells, column))]
        if aged:
            # Decimals as many as the others have show a number to be whole. Nothing shows it of a whole number.
            unproved = (
                len(earlier) > 1 and mark not in last and all(at(cells, column + 1) != "" for _, cells in earlier)
            )
            bare = [text_of(unmarked(text)) for text in above]
            cut = not (is_missing(last) or last.endswith("+"))
            cut = cut and (number_looks_cut(text_of(unmarked(last)), bare, mark) or unproved)
        elif column == self._arm:
            keys = map(name_key, self._draft.arms.names)
            cut = any(key.startswith(key_of(last)) and key != key_of(last) != "" for key in keys)
        else:
            cut = column in self._columns(Part.TIME, Part.TIME_OF_DAY, Part.ID) and text_looks_cut(last, above)
        if cut:
            raise half_written(number, last)

    def _columns(self, *parts: Part) -> list[int]:
        return [each.index for each in self._mapping.having(*parts)]

    def _ask(self, number: int, row: list[Cell], column: int, finding: str) -> None:
        if self._choice != "skip":
            why = InputError(
                "{finding}. {skip:Add} to leave such rows out, or {keep} if they are observations.",
                code="may_be_totals",
                finding=finding,
                skip=Option("totals", "skip"),
                keep=Option("totals", "keep"),
            )
            raise cell_error(number, self._body.header, column, at(row, column), why)

    def _ask_about_second_table(self, number: int, row: list[Cell]) -> None:
        for column in self._values:
            if not is_missing(at(row, column)):
                self._ask(
                    number, row, column, "empty rows set it apart from those above, so it may start another table"
                )

    def _numbering(self) -> tuple[int | None, int]:
        """The first column, if it numbers or dates rows that name no arm, and the last sampled row that it does."""
        column = next((each.index for each in self._draft.profiles[: min(self._values)] if each.filled), None)
        labels = [(number, cell) for number, row in self._body.sample if not is_missing(cell := at(row, column))]
        numbered = [number for number, cell in labels if re.search(r"\d", text_of(cell))]
        words = sum(not (re.search(r"\d", text_of(cell)) or totals_label(cell)) for _, cell in labels)
        if column in self._aside or self._arm is not None or len(numbered) < max(2, words):
            return None, 0
        return column, numbered[-1]

    def _is_total(self, number: int, row: list[Cell]) -> bool:
        if self._choice == "keep":
            return False
        arms, odd = self._draft.arms, None
        for column, cell in enumerate(row):
            kind = totals_label(cell)
            if not kind or self._is_usual(column, cell) or arms.find(cell):
                continue
            if column in self._values and not any(map(is_numeric, row)):
                continue
            # Among units, 'min' is no minimum.
            if unit_of(text_of(cell)) and all(unit_of(text_of(each)) for each in self._usual.get(column, ())):
                continue
            if column in self._notes and (kind != "sure" or len(key_of(cell).split()) > 1):
                continue
            labelled = column == self._arm or not arms.find(at(row, self._arm))
            if not (kind == "sure" and labelled and column not in self._notes):
                self._ask(number, row, column, "this may mark a row of totals")
            return True
        if self._margin is not None and number > self._numbered_to and not is_missing(label := at(row, self._margin)):
            worded = re.fullmatch(r"(?>\D*?[^\W\d]{2})\D*", text_of(label))
            odd = self._margin if worded and not self._is_usual(self._margin, label) else None
        for column, cell in enumerate(row[: self._arm] if odd is None else ()):
            if column not in self._aside and names_a_benchmark(cell) and not self._is_usual(column, cell):
                odd = column
        if odd is None or not any(is_numeric(at(row, column)) for column in self._values):
            return False
        self._ask(number, row, odd, "this row may be no observation")
        return True

    def _is_usual(self, column: int, cell: Cell) -> bool:
        return self._usual.get(column, Counter())[cell] > 2

    def _is_even(self, number: int, row: list[Cell]) -> bool:
        """False for an uneven row that the user wants left out."""
        choice = self._draft.reading.uneven_rows
        if self._table.delimiter is None or len(row) == self._width or choice == "keep":
            return True
        doubt = self._doubt(number, row)
        if doubt and not choice:
            raise doubt
        return not doubt

    def _doubt(self, number: int, row: list[Cell]) -> InputError | None:
        delimiter, last = self._table.delimiter, max(self._values)
        if delimiter == " " and len(self._values + self._columns(Part.SURVIVOR_AGE, Part.LOWER, Part.ARM_STATUS)) > 1:
            return InputError(
                "Row {row} has {count} and the header {width}, and spaces do not show which column is empty. Separate "
                "the columns with commas or tabs.",
                code="short_row",
                row=number,
                count=counted(len(row), "cell"),
                width=self._width,
            )
        if len(row) < self._width:
            return None
        value, beside, pushed, extra = at(row, last), at(row, last + 1), at(row, self._after), row[self._width :]
        codes = set(map(code_of, extra)) - {BLANK}
        counts = self._columns(Part.COUNT, Part.FAILED_COUNT, Part.CENSORED_COUNT, Part.ARM_STATUS)
        status = self._width - 1 in self._columns(Part.LEFT_OUT, Part.NOTE) and not self._draft.is_off(Part.STATUS)
        if delimiter in (",", " ") and any(extra) and is_numeric(value) and text_of(beside)[:3].isdigit():
            why = "this may be one number cut in two"
        elif self._seldom_wider and is_numeric(beside) and (is_numeric(pushed) or is_missing(pushed)):
            why = "a stray cell may have pushed the value aside"
        elif (
            self._seldom_wider and codes and (counts or (status and (are_flags(codes) or any(map(outcome_of, codes)))))
        ):
            why = "a stray cell may have pushed the status or the count aside"
        else:
            return None
        error = InputError(
            "the row has more cells than the table, so {why}. Mend the row; or {keep:add} to read it as it stands, or "
            "{skip} to leave it out.",
            code="uneven_row",
            why=why,
            keep=Option("uneven_rows", "keep"),
            skip=Option("uneven_rows", "skip"),
        )
        return cell_error(number, self._body.header, last, f"{text_of(value)}{delimiter}{text_of(beside)}", error)
