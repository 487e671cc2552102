"""The columns that qualify a value: whether its unit failed, and how many units its row stands for."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.messages import Option
from trialctl.core.text import name_key
from trialctl.imports.arms import Arms
from trialctl.imports.headings import WORDS, may_name_a_count, names_a_count, names_a_label, names_an_ending
from trialctl.imports.settings import Reading
from trialctl.imports.status_columns import MOST_CODES, Sign, sampled_codes, sign_of, words_of_heading
from trialctl.imports.status_words import BLANK, is_plain, tells_of_survival
from trialctl.imports.value_columns import counts_rows, whole_numbers
from trialctl.tables.cells import at, heading_key, is_numeric, is_quantity, key_of
from trialctl.tables.headers import Body


class Beside(NamedTuple):
    """For one value column. Any of ``statuses`` may be its status, which only the whole file can settle.

    They are ``named`` if the user chose them. The ``shared`` ones stand beside several arms' columns.
    """

    statuses: tuple[int, ...] = ()
    named: bool = False
    shared: frozenset[int] = frozenset()
    counts: int | None = None


class Companions:
    """``aside`` are the columns that must not be taken for arms or for values."""

    def __init__(self, body: Body, arms: Arms, reading: Reading) -> None:
        self.body, self.arms, self.reading = body, arms, reading
        self._statuses = self._named(reading.status_column, Option("status_column"))
        self._counts = self._named(reading.count_column, Option("count_column"))
        roles = {
            Option(name): getattr(reading, name) for name in ("arm_column", "value_column", "time_column", "id_column")
        }
        spoken = {c for option, wanted in roles.items() for c in self._named(wanted, option)}
        if both := spoken.intersection(self._statuses + self._counts) or set(self._statuses) & set(self._counts):
            raise InputError(
                "Column {column} is named for two purposes. Give each its own column.",
                code="column_named_twice",
                column=body.name(min(both)),
            )
        self.aside = {*self._statuses, *self._counts}
        free = [c for c in range(body.width) if c not in spoken | self.aside and not self._holds_arms(c)]
        self._codes = {column: sampled_codes(body, column) for column in range(body.width)}
        signs = {column: sign_of(body, column, self._codes[column]) for column in free}
        likely = [c for c in free if signs[c] >= Sign.LIKELY and body.key(c) not in WORDS["note"]]
        self._likely = likely
        self._owners: dict[int, int | None] = {}
        counts = [c for c in free if names_a_count(self._heading(c)) or self._may_count(c)]
        for columns in (likely, counts):
            # A column of numbers is the values, whatever its heading, if no other could be.
            others = any(self._may_hold_values(c) for c in range(body.width) if c not in self.aside | set(columns))
            self.aside.update(c for c in columns if others or body.share(c, is_numeric) < 0.5)

    def beside(self, every: Mapping[int, str | None], read: Collection[int | None]) -> dict[int, Beside]:
        """``every`` has the value columns of all the arms, and ``read`` the columns that have another use."""
        body = self.body
        unread = [c for c in range(body.width) if c not in read and c not in every]
        counts = [c for c in unread if c in self.aside and c not in self._statuses + self._likely]
        self._owners = {c: self._owner(c, every) for c in {*unread, *self.aside}} if len(every) > 1 else {}
        suspects = [c for c in unread if c not in counts and self._may_be_status(c)]
        if "entered_as" in body.header:
            suspects = [c for c in suspects if body.key(c) == "status"]
        found = {}
        for value in every:
            named = self._own(self._statuses, value, every)
            statuses = named or ([] if _is_off(self.reading.status_column) else self._own(suspects, value, every))
            shared = frozenset(c for c in statuses if len(every) > 1 and self._owners[c] is None)
            count = self._count(self._own(self._counts, value, every), self._own(counts, value, every), every)
            found[value] = Beside(tuple(statuses), bool(named), shared, count)
        return found

    def _count(self, named: list[int], found: list[int], every: Mapping[int, str | None]) -> int | None:
        body = self.body
        if named or not found or _is_off(self.reading.count_column):
            return named[0] if named else None
        column = found[0]
        shared = len(every) > 1 and self._owners[column] is None
        running = counts_rows(body, column, None) and len(body.sample) > 2
        if len(found) > 1 or shared or running or not names_a_count(self._heading(column)):
            raise InputError(
                "Column {columns} may say how many units each row stands for. If so, name it with {count_column}; if "
                "each row is one unit, {no_count_column:add}.",
                code="ambiguous_count_column",
                columns=body.either(found),
                count_column=Option("count_column"),
                no_count_column=Option("count_column", "none"),
            )
        return column

    def _named(self, wanted: str | None, option: Option) -> list[int]:
        """A heading may stand once for each arm."""
        if not wanted or _is_off(wanted):
            return []
        columns = range(self.body.width)
        alike = [c for c in columns if key_of(at(self.body.header, c)) == name_key(wanted)]
        alike = alike or [c for c in columns if self._heading(c) == heading_key(wanted) != ""]
        return alike or [self.body.column(wanted, option)]

    def _heading(self, column: int) -> str:
        """Without the name of an arm, or of the column that it goes with."""
        words = words_of_heading(self.body, column)
        others = [words_of_heading(self.body, c) for c in (column - 1, column + 1) if c >= 0]
        for name in (*map(_words, self.arms.names), *others):
            if name and name != words and f" {name} " in f" {words} ":
                return f" {words} ".replace(f" {name} ", " ", 1).strip()
        return words

    def _holds_arms(self, column: int) -> bool:
        body, arms = self.body, self.arms
        labelled = body.share(column, lambda cell: bool(arms.find(cell)) and not is_numeric(cell)) > 0.5
        exactly = all(arms.find(cell) for _, row in body.sample if (cell := at(row, column)) != "")
        worded = any(map(is_plain, sampled_codes(body, column)))
        heads = bool(arms.find(at(body.header, column)))
        return heads or body.key(column) in WORDS["arm"] or (labelled and (exactly or not worded))

    def _may_hold_values(self, column: int) -> bool:
        body, key = self.body, self.body.key(column)
        if key and names_a_label(key) and whole_numbers(body, column) and not self.arms.find(key):
            return False
        numbered = not key and bool(body.header) and counts_rows(body, column, None)
        return not numbered and body.share(column, lambda cell: is_numeric(cell) or is_quantity(cell)) >= 0.5

    def _may_count(self, column: int) -> bool:
        """Row numbers and serial numbers go under the same headings, but neither repeat nor stay small."""
        heading, whole = self._heading(column), whole_numbers(self.body, column)
        if not may_name_a_count(heading) or set(whole) <= {1} or min(whole) < 0:
            return False
        if heading in WORDS["index"]:
            # Numbers that start again in each arm, or stand once for each.
            ranks = sorted(set(whole))
            even = ranks == list(range(ranks[0], ranks[0] + len(ranks))) and whole.count(ranks[0]) <= 3
            return not even and (1 in whole or heading == "n")
        return 1 in whole or not heading.startswith("weight")

    def _may_be_status(self, column: int) -> bool:
        codes, key = self._codes[column] - {BLANK}, self.body.key(column)
        return (
            len(codes) <= MOST_CODES
            or key in WORDS["note"]
            or names_an_ending(key)
            or any(map(tells_of_survival, codes))
        )

    def _own(self, columns: list[int], value: int, every: Mapping[int, str | None]) -> list[int]:
        return [column for column in columns if len(every) == 1 or self._owners[column] in (value, None)]

    def _owner(self, column: int, every: Mapping[int, str | None]) -> int | None:
        """The value column that it goes with: by a heading above both, by the arm's name, or by its place."""
        body, values = self.body, sorted(every)
        if at(body.groups, column) != "":
            return next((v for v in values if at(body.groups, v) == at(body.groups, column)), -1)
        heading = f" {words_of_heading(body, column)} "
        names = {v: _words(body.key(v)) for v in values}
        if named := [v for v in values if names[v] and f" {names[v]} " in heading]:
            return max(named, key=lambda v: len(names[v]))
        stem = heading.strip(" 0123456789")
        kin = [
            c for c in range(body.width) if c not in every and words_of_heading(body, c).strip(" 0123456789") == stem
        ]
        kin = [c for c in kin if body.filled(c) or stem]
        if len(kin) == len(values) and column in kin:
            return values[kin.index(column)]
        before = [v for v in values if v < column]
        gaps = all(v + 1 not in every for v in values)
        return before[-1] if before and gaps else None


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", name_key(text)).strip()


def _is_off(wanted: str | None) -> bool:
    return (wanted or "").lower() == "none"
