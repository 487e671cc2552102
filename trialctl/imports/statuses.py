"""Which values are censored, by a file's status column. A code whose meaning is not sure is asked about."""

from collections import Counter
from collections.abc import Mapping, Sequence

from trialctl.core.errors import InputError
from trialctl.core.text import counted, quoted, shorten
from trialctl.imports.companions import Beside
from trialctl.imports.headings import names_an_outcome
from trialctl.imports.settings import Reading
from trialctl.imports.status_columns import Sign, sign_of
from trialctl.imports.status_words import BLANK, Outcome, are_flags, code_of, outcome_of
from trialctl.tables.cells import Cell, cell_error, is_numeric, listed, text_of
from trialctl.tables.headers import Body

# A row's cells in the columns that may be its status.
Marks = tuple[Cell, ...]


class Statuses:
    """Those of one value column. ``tally`` counts the marks of all rows, and ``first`` gives the first row of each
    among those that are read. ``censored`` is None for marks that say nothing."""

    def __init__(
        self, body: Body, reading: Reading, beside: Beside, tally: Counter[Marks], first: Mapping[Marks, int]
    ) -> None:
        self._body, self._beside, self._tally, self._first = body, beside, tally, first
        self._given = {code_of(code): Outcome.FAILED for code in reading.failed}
        self._given |= {code_of(code): Outcome.CENSORED for code in reading.censored}
        self.column: int | None = None
        self.censored: dict[Marks, bool | None] = dict.fromkeys(first)
        self._meanings: dict[str, Outcome] = {}
        signs = {c: sign_of(body, c, (self._code(marks, c) for marks in tally)) for c in beside.statuses}
        for column in (c for c, sign in signs.items() if sign is Sign.LIKELY):
            # What is unclear may lie only in the rows of other groups.
            signs[column] = max(Sign.LIKELY, sign_of(body, column, (self._code(marks, column) for marks in first)))
        if first and (chosen := self._choose(signs)):
            self.column = chosen[0]
            self._meanings = self._decode(self.column)
            for marks in first:
                meaning = self._meanings.get(self._code(marks, self.column))
                self.censored[marks] = meaning and meaning is Outcome.CENSORED
            for other in () if beside.named else beside.statuses:
                self._require_agreement(self.column, other, signs[other])

    def key(self) -> str:
        """What each code was taken to mean."""
        assert self.column is not None
        shown = self._spellings(self.column)
        sides = {"a failure": Outcome.FAILED, "censored": Outcome.CENSORED}
        codes = {what: [shown[c] for c, each in self._meanings.items() if each is side] for what, side in sides.items()}
        said = "; ".join(f"{' or '.join(each)} is {what}" for what, each in codes.items() if each)
        return f"In column {self._body.name(self.column)}, {said or 'every cell is blank'}."

    def no_status(self, row: int) -> InputError:
        assert self.column is not None
        return InputError(
            f"Row {row} has a value, but no status in column {self._body.name(self.column)}. Fill it in, or say what "
            f"an empty cell means with --failed {BLANK} or --censored {BLANK}. The column has "
            f"{self._codes(self.column)}."
        )

    def _choose(self, signs: dict[int, Sign]) -> list[int]:
        body, beside = self._body, self._beside
        if beside.named:
            if len(signs) > 1:
                raise InputError(
                    f"The status could be in column {body.either([*signs])}. Give --status-column a letter."
                )
            return [*signs]
        best = max(signs.values(), default=Sign.NONE)
        found = [column for column, sign in signs.items() if sign == best != Sign.NONE]
        if beside.shared.intersection(found):
            raise InputError(
                f"Column {body.either(found)} may say which units failed, but not of which arm. Head a status column "
                "with each arm's name; or name it with --status-column if it is for all, or add --status-column none."
            )
        if best is Sign.WORDS or not found or (self._given and len(found) == 1):
            return found
        raise self._question(found)

    def _decode(self, column: int) -> dict[str, Outcome]:
        rows: dict[str, tuple[int, Cell]] = {}
        for marks, row in self._first.items():
            rows.setdefault(self._code(marks, column), (row, self._cell(marks, column)))
        false = "t" in {self._code(marks, column) for marks in self._tally} | set(self._given)
        known = {c: m for c in rows if (m := self._given.get(c) or (None if false and c == "f" else outcome_of(c)))}
        for code, meaning in known.items():
            if meaning is Outcome.INEXACT:
                why = (
                    "this is left or interval censoring: the unit failed, and it is not known at what age. The method "
                    "needs the age of each failure, so it cannot use this file."
                )
                raise cell_error(rows[code][0], self._body.header, column, rows[code][1], why)
        unknown = [code for code in rows if code not in known and code != BLANK]
        if len(unknown) == len(self._given) == 1 and set(known) <= set(self._given):
            ((code, meaning),) = self._given.items()
            # A code that no row has may be a slip, unless it is plainly the other of a pair.
            pair = are_flags({code, *unknown}) or (is_numeric(code) and is_numeric(unknown[0]))
            if code != BLANK and (code in known or pair):
                return known | {unknown[0]: Outcome.CENSORED if meaning is Outcome.FAILED else Outcome.FAILED}
        if unknown:
            raise self._question([column], unknown if known or self._given else ())
        return known

    def _require_agreement(self, column: int, other: int, sign: Sign) -> None:
        """Flags need no key for this: each of them must go with one outcome."""
        codes = {self._code(marks, other) for marks in self._first} - {BLANK}
        flags = are_flags(codes) and len(codes) > 1 and names_an_outcome(self._body.key(other))
        seen: dict[str, bool] = {}
        for marks, row in self._first.items() if other != column and sign >= Sign.LIKELY else ():
            code, mine = self._code(marks, other), self.censored[marks]
            if code == BLANK or mine is None:
                continue
            meaning = outcome_of(code)
            theirs = seen.setdefault(code, mine) if flags else meaning and meaning is not Outcome.FAILED
            if theirs is not None and theirs != mine:
                cells = " and ".join(quoted(text_of(self._cell(marks, c))) for c in (column, other))
                raise InputError(
                    f"Columns {self._body.name(column)} and {self._body.name(other)} both say which units failed, "
                    f"and they disagree: row {row} has {cells}. Say which is right with --status-column."
                )

    def _question(self, columns: Sequence[int], unknown: Sequence[str] = ()) -> InputError:
        has = " ".join(
            f"Column {self._body.name(c)} may say which units failed: it has {self._codes(c)}." for c in columns[:4]
        )
        shown = self._spellings(columns[0])
        left = f" The meaning of {listed([shown[code] for code in unknown])} is not known." if unknown else ""
        which = "which column with --status-column, and " * (len(columns) > 1)
        return InputError(
            f"{has}{left} Say {which}what the codes mean with --failed CODE or --censored CODE; or, if every value is "
            "a failure, add --status-column none."
        )

    def _codes(self, column: int) -> str:
        counts: Counter[str] = Counter()
        for marks, count in self._tally.items():
            counts[self._code(marks, column)] += count
        shown = self._spellings(column)
        return listed([f"{shown[code]} in {counted(count, 'row')}" for code, count in counts.most_common()])

    def _spellings(self, column: int) -> dict[str, str]:
        cells = [self._cell(marks, column) for marks in reversed(self._tally)]
        return {code_of(cell): quoted(shorten(text_of(cell), 40)) for cell in cells} | {BLANK: BLANK}

    def _cell(self, marks: Marks, column: int) -> Cell:
        return marks[self._beside.statuses.index(column)]

    def _code(self, marks: Marks, column: int) -> str:
        return code_of(self._cell(marks, column))
