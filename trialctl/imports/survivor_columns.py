"""Ages in a pair of columns: one for the units that failed, and one for those that did not."""

import re
from collections.abc import Iterable, Iterator

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.imports.arms import Arms
from trialctl.imports.headings import WORDS, names_a_label, other_unit
from trialctl.imports.layouts import Layout
from trialctl.imports.settings import Reading
from trialctl.imports.status_columns import Sign, sampled_codes, sign_of, words_of_heading
from trialctl.imports.status_words import BLANK, code_of, is_plain
from trialctl.imports.unit_words import in_heading
from trialctl.tables.cells import Cell, Row, at, is_missing, is_numeric, is_quantity, text_of
from trialctl.tables.headers import Body
from trialctl.tables.table import Table

_SURVIVED = re.compile(
    r"\b((right )?(?<!not )cens(or(ed|ing)?)?|susp(ended|ensions?)?|surviv(ed|ors?)|run ?outs?|unfailed|not failed"
    r"|(still )?(running|working|alive)|withdrawn|removed|zensiert)\b"
)
_FAILED = re.compile(r"\b(fail(ed|ures?)?|uncensored|not censored|died|deaths?|exact|events?)\b")


class Pairs:
    """``columns`` maps each column of survivors' ages to that of the failures'."""

    def __init__(self, table: Table, body: Body, arms: Arms, reading: Reading) -> None:
        self._table, self._body, self._arms, self._reading = table, body, arms, reading
        # In trialctl's own CSV, a void value's number stands in another column.
        self._off = (reading.status_column or "").lower() == "none" or "entered_as" in body.header
        self.columns: dict[int, int] = {}
        for column in () if reading.status_column else range(len(body.header)):
            partner = self._partner(column) if self._is_of_survivors(column) else None
            if partner is not None:
                self.columns[column] = partner

    def joined(self) -> Body:
        """The table with each survivor's age moved in among the failures', and marked."""
        body = self._body
        header, groups = list(body.header), list(body.groups)
        for column, partner in self.columns.items():
            header[column], header[partner] = "", self._heading(partner)
            groups[column : column + 1] = [""] * (column < len(groups))
            if self._names(column):
                raise InputError(
                    "Column {column} has only the survivors' ages. Give {value_column} {other_column}, and both "
                    "are read.",
                    code="only_survivors",
                    column=body.name(column),
                    other_column=body.name(partner),
                    value_column=Option("value_column"),
                )
        sample = list(self._moved(body.sample, strict=False))
        return body._replace(header=header, groups=groups, sample=sample, rows=self._moved(body.rows, strict=True))

    def account_for(self, layout: Layout, unit: str | None) -> None:
        body = self._body
        for column, partner in self.columns.items():
            if partner not in layout.values:
                continue
            self._table.require_shown_column(column)
            headings = [" ".join(text_of(at(row, c)) for row in (body.header, body.units)) for c in (column, partner)]
            theirs, ours = ({each.unit for each in in_heading(heading)} for heading in headings)
            if theirs != ours and ((theirs and ours) or other_unit(headings[0], unit)):
                raise InputError(
                    "Columns {column} and {other_column} differ in unit. Convert one.",
                    code="unit_mismatch",
                    column=body.name(partner),
                    other_column=body.name(column),
                )
            self._table.formats.setdefault(partner, []).extend(self._table.formats.get(column, ()))
            self._table.notes.append(
                f"The ages in column {body.name(column)} are read as censored, among those in {body.name(partner)}."
            )

    def require_none_dropped(self, body: Body, layout: Layout) -> None:
        """Whatever its heading, a column that has numbers only where the values have none may hold survivors."""
        if layout.arm is not None:
            # A summary, or another group, may use the columns in its own way.
            body = body._replace(sample=[each for each in body.sample if self._is_read(at(each[1], layout.arm))])
        read = layout.columns() | {each.counts for each in layout.companions.values()}
        unread = [c for c in range(len(body.header)) if c not in read and body.key(c) and not self._off]
        for column in (c for c in unread if _holds_ages(body, c) and not names_a_label(body.key(c))):
            for value in filter(body.filled, layout.values):
                own = f" {words_of_heading(body, value)} " in f" {words_of_heading(body, column)} "
                under = at(body.groups, column) == at(body.groups, value) != ""
                sole = not body.groups and (layout.arm is not None or bool(self._reading.value_column))
                if (own or under or sole) and not self._is_arm(column) and not _both(body, column, value):
                    raise InputError(
                        "Column {column} has numbers only in rows where {other_column} has none. If they are the ages "
                        "of units that did not fail, leaving them out would bias the result. Put all the ages in one "
                        "column, with a + after each survivor's; or, if they are something else, {status_column:add}.",
                        code="may_be_survivors",
                        column=body.name(column),
                        other_column=body.name(value),
                        status_column=Option("status_column", "none"),
                    )

    def _is_read(self, label: Cell) -> bool:
        arm = self._arms.find(label) if self._arms.names else text_of(label)
        return bool(arm and self._arms.is_picked(arm))

    def _is_arm(self, column: int) -> bool:
        return bool(self._arms.names and self._arms.heading(at(self._body.header, column)))

    def _is_of_survivors(self, column: int) -> bool:
        body = self._body
        said = _SURVIVED.search(words_of_heading(body, column)) and not self._is_arm(column)
        return bool(said) and (_holds_ages(body, column) or not body.filled(column))

    def _partner(self, column: int) -> int | None:
        body = self._body
        others = [
            c
            for c in range(len(body.header))
            if at(body.groups, c) == at(body.groups, column)
            and body.key(c)
            and not (self._is_of_survivors(c) or c == column or c in self.columns.values())
            and (_holds_ages(body, c) or not body.filled(c))
        ]
        stem = _without(_SURVIVED, words_of_heading(body, column))
        alike = [c for c in others if _without(_FAILED, words_of_heading(body, c)) == stem]
        apart = [c for c in others if body.filled(c) and body.filled(column) and not _both(body, column, c)]
        if found := [c for c in alike if c in apart] or alike or apart:
            partner = min(found, key=lambda c: (abs(c - column), c))
            # Beside each age, it holds flags; or, if another column gives the status, some planned end.
            flags = all(re.fullmatch(r"-?\d", code) for code in sampled_codes(body, column) - {BLANK})
            rest = (c for c in range(body.width) if c not in (column, partner))
            told = any(sign_of(body, c, sampled_codes(body, c)) >= Sign.LIKELY for c in rest)
            always = all(not is_missing(at(row, column)) for _, row in body.sample)
            chosen = self._names(column) or (always and self._names(partner))
            beside = _both(body, column, partner) or not body.filled(column)
            if not (beside and (told or chosen or (flags and body.filled(column)))):
                return partner
        return None

    def _heading(self, partner: int) -> Cell:
        """'new failed' heads the arm 'new'."""
        body = self._body
        heading = body.header[partner]
        if body.groups or self._names(partner) or self._is_arm(partner):
            return heading
        bare = re.sub(r"\(\s*\)", "", re.sub(_FAILED.pattern, "", text_of(heading).replace("_", " "), flags=re.I))
        bare = bare.strip(" -:,")
        if bare and (self._arms.heading(bare) or (not self._arms.names and len(self.columns) > 1)):
            return bare
        return "values" if is_plain(code_of(heading)) else heading

    def _names(self, column: int) -> bool:
        wanted, body = self._reading.value_column, self._body
        return bool(wanted and not body.groups and body.column(wanted, Option("value_column")) == column)

    def _moved(self, rows: Iterable[Row], *, strict: bool) -> Iterator[Row]:
        for number, row in rows:
            cells = list(row)
            for column, partner in self.columns.items():
                age, failure = at(row, column), at(row, partner)
                if not is_missing(age):
                    if strict and not is_missing(failure) and failure != age:
                        raise self._two_ages(number, row, column)
                    cells += [""] * (partner + 1 - len(cells))
                    cells[partner] = age
                    if strict:
                        self._table.signs[number, partner] = self._table.signs.get((number, column), "0+")
                if column < len(cells):
                    cells[column] = ""
            # The last cell written stays the last, so that one cut short is still noticed.
            moved_last = len(row) - 1 in self.columns and not is_missing(row[-1]) and self._table.delimiter != " "
            yield number, cells[:-1] if moved_last and len(cells) == len(row) else cells

    def _two_ages(self, number: int, row: list[Cell], column: int) -> InputError:
        body, partner = self._body, self.columns[column]
        return InputError(
            "Column {column} seems to hold the ages of units that did not fail, but row {row} has both {age!r} in "
            "{other_column} and {other_age!r} there. Give each unit a row of its own, in the order in which they "
            "started. If that column holds codes, name it with {status_column}; if it is something else, "
            "{no_status_column:add}.",
            code="two_ages",
            column=body.name(column),
            row=number,
            age=text_of(row[partner]),
            other_column=body.name(partner),
            other_age=text_of(row[column]),
            status_column=Option("status_column"),
            no_status_column=Option("status_column", "none"),
        )


def _without(words: re.Pattern[str], heading: str) -> str:
    return " ".join(words.sub(" ", heading).split())


def _holds_ages(body: Body, column: int) -> bool:
    noted = body.key(column) in WORDS["note"]
    return not noted and body.share(column, lambda cell: is_numeric(cell) or is_quantity(cell)) > 0.5


def _both(body: Body, column: int, other: int) -> bool:
    """Whether any row fills both."""
    return any(not is_missing(at(row, column)) and not is_missing(at(row, other)) for _, row in body.sample)
