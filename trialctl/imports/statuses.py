"""Which values are censored, by a file's status column. A code whose meaning is not sure is asked about."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted, shorten
from trialctl.imports.companions import Beside
from trialctl.imports.headings import names_a_trait, names_an_ending, names_an_outcome
from trialctl.imports.settings import Reading
from trialctl.imports.status_columns import Sign, sign_of, words_of_heading
from trialctl.imports.status_hints import Unit, hints_at_survivors
from trialctl.imports.status_words import BLANK, REST, Marks, Outcome, are_flags, code_of, literal_code, outcome_of
from trialctl.tables.cells import Cell, cell_error, is_numeric, listed, text_of
from trialctl.tables.headers import Body

_SHOWN = 8


class Statuses:
    """Those of one value column. ``tally`` counts the marks of all rows, and ``first`` gives the first row of each
    among those that are read. ``censored`` is None for marks that say nothing. ``units`` gives the rows in which
    to look for hints, where no column is surely the status."""

    def __init__(
        self,
        body: Body,
        reading: Reading,
        beside: Beside,
        tally: Counter[Marks],
        first: Mapping[Marks, int],
        units: Callable[[], Counter[Unit]],
    ) -> None:
        self._body, self._beside, self._tally, self._first = body, beside, tally, first
        self._units, self._places = units, {column: place for place, column in enumerate(beside.statuses)}
        self._given = {literal_code(code): Outcome.FAILED for code in reading.failed}
        self._given |= {literal_code(code): Outcome.CENSORED for code in reading.censored}
        self.column: int | None = None
        self.censored: dict[Marks, bool | None] = dict.fromkeys(first)
        self._meanings: dict[str, Outcome] = {}
        signs = {c: sign_of(body, c, (self._plain(marks, c) for marks in tally)) for c in beside.statuses}
        for column in (c for c, sign in signs.items() if sign is Sign.LIKELY):
            # What is unclear may lie only in the rows of other groups.
            signs[column] = max(Sign.LIKELY, sign_of(body, column, (self._plain(marks, column) for marks in first)))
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
        said = "; ".join(f"{_any_of(each)} is {what}" for what, each in codes.items() if each)
        return f"In column {self._body.name(self.column)}, {said or 'every cell is blank'}."

    def codes(self) -> set[str]:
        return set() if self.column is None else {self._code(marks, self.column) for marks in self._tally}

    def no_status(self, row: int) -> InputError:
        assert self.column is not None
        return InputError(
            "Row {row} has a value, but no status in column {column}. Fill it in, or say what an empty cell means "
            "with {option} or {other_option}. The column has {codes}.",
            code="missing_status",
            row=row,
            column=self._body.name(self.column),
            option=Option("failed", BLANK),
            other_option=Option("censored", BLANK),
            codes=self._codes(self.column),
        )

    def _choose(self, signs: dict[int, Sign]) -> list[int]:
        body, beside = self._body, self._beside
        if beside.named:
            if len(signs) > 1:
                raise InputError(
                    "The status could be in column {columns}. Give {status_column} a letter.",
                    code="ambiguous_status_column",
                    columns=body.either([*signs]),
                    status_column=Option("status_column"),
                )
            return [*signs]
        best = max(signs.values(), default=Sign.NONE)
        found = [column for column, sign in signs.items() if sign == best != Sign.NONE]
        hinted = []
        if best is not Sign.WORDS and signs:
            units, rest = self._units(), [column for column, sign in signs.items() if sign is Sign.NONE]
            hinted = [c for c in rest if hints_at_survivors(body, c, units, partial(self._plain, column=c))]
        if not found and self._given:
            # One arm may have no survivor yet, and so give no hint.
            hinted = hinted or [c for c in signs if self._has_given(c) and c not in beside.shared]
        found = found or hinted
        if beside.shared.intersection(found):
            raise InputError(
                "Column {columns} may say which units failed, but not of which arm. Head a status column with each "
                "arm's name; or name it with {status_column} if it is for all, or {no_status_column:add}.",
                code="status_of_unknown_arm",
                columns=body.either(found),
                status_column=Option("status_column"),
                no_status_column=Option("status_column", "none"),
            )
        if best is Sign.WORDS or not found or (self._given and len(found) == 1):
            return found
        raise self._question(list(dict.fromkeys(found + hinted)))

    def _has_given(self, column: int) -> bool:
        """Whether it holds a code that the user has explained. Numbers could be about anything."""
        codes = ({self._code(marks, column) for marks in self._first} & {*self._given}) - {BLANK}
        if names_an_ending(words_of_heading(self._body, column)):
            return bool(codes)
        return not (names_a_trait(self._body.key(column)) or all(map(is_numeric, codes)))

    def _decode(self, column: int) -> dict[str, Outcome]:
        rows: dict[str, tuple[int, Cell]] = {}
        for marks, row in self._first.items():
            rows.setdefault(self._code(marks, column), (row, self._cell(marks, column)))
        false = "t" in {self._code(marks, column) for marks in self._tally} | set(self._given)
        known = {c: m for c in rows if (m := self._given.get(c) or (None if false and c == "f" else outcome_of(c)))}
        known |= {c: Outcome.INEXACT for c in rows if c in ("<", "<=", "≤") and c not in known}
        for code, meaning in known.items():
            if meaning is Outcome.INEXACT:
                why = InputError(
                    "this is left or interval censoring: the unit failed, and it is not known at what age. The "
                    "method needs the age of each failure, so it cannot use this file.",
                    code="interval_censored",
                )
                raise cell_error(rows[code][0], self._body.header, column, rows[code][1], why)
        unknown = [code for code in rows if code not in known and code != BLANK]
        if REST in self._given and REST not in rows:
            return known | dict.fromkeys(unknown, self._given[REST])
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
                    "Columns {column} and {other_column} both say which units failed, and they disagree: row {row} "
                    "has {cells}. Say which is right with {status_column}.",
                    code="status_conflict",
                    column=self._body.name(column),
                    other_column=self._body.name(other),
                    row=row,
                    cells=cells,
                    status_column=Option("status_column"),
                )

    def _question(self, columns: Sequence[int], unknown: Sequence[str] = ()) -> InputError:
        has = " ".join(
            f"Column {self._body.name(c)} may say which units failed: it has {self._codes(c)}." for c in columns[:4]
        )
        shown = self._spellings(columns[0])
        left = ""
        if unknown:
            left = message(" The meaning of {unknown} is not known.", unknown=listed([shown[code] for code in unknown]))
        which = (
            message("which column with {status_column}, and ", status_column=Option("status_column"))
            if len(columns) > 1
            else ""
        )
        words = {
            f"'{BLANK}' is an empty cell": shown.get(BLANK) == BLANK,
            f"'{REST}' is all other codes": len(shown) > 2,
        }
        aid = f" ({', and '.join(word for word, useful in words.items() if useful)})" * any(words.values())
        return InputError(
            "{has}{left} Say {which}what the codes mean with {failed} or {censored}{aid}; or, if every value is a "
            "failure, {status_column:add}.",
            code="unknown_status_codes",
            has=has,
            left=left,
            which=which,
            aid=aid,
            failed=Option("failed", "CODE"),
            censored=Option("censored", "CODE"),
            status_column=Option("status_column", "none"),
        )

    def _codes(self, column: int) -> str:
        counts: Counter[str] = Counter()
        for marks, count in self._tally.items():
            counts[self._code(marks, column)] += count
        shown = self._spellings(column)
        return listed([f"{shown[code]} in {counted(count, 'row')}" for code, count in counts.most_common()])

    def _spellings(self, column: int) -> dict[str, str]:
        cells = [self._cell(marks, column) for marks in reversed(self._tally)]
        shown = {self._code_of(cell): quoted(shorten(text_of(cell), 40)) for cell in cells}
        blanks = {quoted(text_of(cell)) if cell != "" else BLANK for cell in cells if self._code_of(cell) == BLANK}
        return shown | ({BLANK: " or ".join(sorted(blanks))} if blanks else {})

    def _cell(self, marks: Marks, column: int) -> Cell:
        return marks[self._places[column]]

    def _code(self, marks: Marks, column: int) -> str:
        return self._code_of(self._cell(marks, column))

    def _code_of(self, cell: Cell) -> str:
        """A word such as 'none' counts as blank, unless the user has said what it means."""
        return code if (code := literal_code(cell)) in self._given else code_of(cell)

    def _plain(self, marks: Marks, column: int) -> str:
        return code_of(self._cell(marks, column))


def _any_of(codes: list[str]) -> str:
    return " or ".join(codes if len(codes) <= _SHOWN else [*codes[:3], f"any of {len(codes) - 3:,} more"])
