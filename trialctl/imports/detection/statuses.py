"""Which column is the status, and what its codes mean. A code whose meaning is not sure is asked about."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import log

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted, shorten
from trialctl.core.values import Value
from trialctl.imports import vocabulary as words
from trialctl.imports.detection.draft import Draft
from trialctl.imports.detection.profiles import MOST_CODES, Profile, Sign, either
from trialctl.imports.entries import Entries, Entry
from trialctl.imports.mapping import Column, ColumnMapping, Part
from trialctl.imports.vocabulary import BLANK, REST, Outcome, code_of, literal_code, outcome_of
from trialctl.tables.cells import Cell, at, cell_error, is_numeric, listed, text_of
from trialctl.tables.dates import looks_like_date

_BY_CHANCE = 0.002
_PRISM = {"1": Outcome.FAILED, "0": Outcome.CENSORED}


class Codes:
    """A column's cells beside one column of ages: ``read`` in the rows that are read, and ``tally`` in all."""

    def __init__(self, profile: Profile, entries: Sequence[Entry], others: Sequence[Entry]) -> None:
        self.profile, self.entries = profile, entries
        self.cells = [at(entry.cells, profile.index) for entry in entries]
        self.read = Counter(self.cells)
        self.tally = self.read + Counter(at(entry.cells, profile.index) for entry in others)

    @cached_property
    def sign(self) -> Sign:
        sign = self.profile.sign_of(self.tally)
        # What is unclear may lie only in the rows of other groups.
        return max(sign, self.profile.sign_of(self.read)) if sign is Sign.LIKELY else sign

    def first_row(self, cell: Cell) -> int:
        return self.entries[self.cells.index(cell)].row

    def __str__(self) -> str:
        counts, shown = Counter[str](), dict[str, str]()
        for cell, count in self.tally.items():
            counts[literal_code(cell)] += count
            shown.setdefault(literal_code(cell), _spelled(cell))
        return listed([f"{shown[code]} in {counted(count, 'row')}" for code, count in counts.most_common()])


class Statuses:
    """``ages`` are those of the ``rows`` that are read."""

    def __init__(self, draft: Draft, mapping: ColumnMapping, rows: Entries, ages: Sequence[Value]) -> None:
        self._draft, self._mapping, self._rows, self._ages = draft, mapping, rows, ages
        self._given = {literal_code(code): Outcome.FAILED for code in draft.reading.failed}
        self._given |= {literal_code(code): Outcome.CENSORED for code in draft.reading.censored}
        self._wide = sum(bool(column.arm) for column in mapping.columns) > 1

    def mapping(self) -> ColumnMapping:
        """With each status column and its codes."""
        draft, mapping, rows = self._draft, self._mapping, self._rows
        if draft.is_off(Part.STATUS):
            return mapping
        found: dict[int, Column] = {}
        seen: set[str] = set()
        for lane in mapping.lanes():
            mine, others = (
                [each for each in side if each.lane.index == lane.index] for side in (rows.read, rows.others)
            )
            if lane.part is Part.ARM_STATUS:
                column, status = lane, Codes(draft.profiles[lane.index], mine, others)
            elif chosen := self._choose(lane, mine, others):
                heading = text_of(at(draft.body.header, index := chosen.profile.index))
                column, status = Column(index, heading, Part.STATUS, of=lane.index if self._wide else None), chosen
            else:
                continue
            codes = self._decode(status, column)
            if BLANK not in codes:
                self._require_filled(status)
            if column.index in found:
                column, codes = replace(column, of=None), {**found[column.index].codes, **codes}
            found[column.index] = replace(column, codes=codes)
            seen.update(code for cell in status.tally for code in (literal_code(cell), code_of(cell)))
        self._require_given_codes_used(seen)
        kept = [c for c in mapping.columns if c.index not in found or c.part not in (Part.LEFT_OUT, Part.ARM_STATUS)]
        return replace(mapping, columns=tuple(sorted([*kept, *found.values()], key=lambda column: column.index)))

    def suspects(self, column: Column) -> bool:
        """Whether a column that is left out would be taken for a status, or asked about."""
        codes = Codes(self._draft.profiles[column.index], self._rows.read, ())
        return self._may_be(column) and bool(codes.sign or self._hints(codes))

    def _choose(self, lane: Column, mine: list[Entry], others: list[Entry]) -> Codes | None:
        draft = self._draft
        unread = [each for each in self._mapping.beside(lane, Part.LEFT_OUT, Part.NOTE, Part.TIME) if not each.arm]
        known = {each.index for each in draft.known(Part.STATUS) or ()}
        every = [Codes(draft.profiles[c.index], mine, others) for c in unread if c.index in known or self._may_be(c)]
        found = [each for each in every if each.profile.index in known]
        if found and draft.reading.status_column:
            if len(found) > 1:
                raise InputError(
                    "The status could be in column {columns}. Give {status_column} a letter.",
                    code="ambiguous_status_column",
                    columns=either(each.profile for each in found),
                    status_column=Option("status_column"),
                )
            return found[0]
        if not found and mine:
            found = self._guess(every, {each.index for each in unread if self._wide and each.of is None})
        for other in every if found else ():
            if other is not found[0] and other.sign >= Sign.LIKELY:
                self._require_agreement(found[0], other)
        return next(iter(found), None)

    def _may_be(self, column: Column) -> bool:
        profile = self._draft.profiles[column.index]
        if self._draft.is_own:
            return profile.key in ("status", "outcome")
        # A date of failure is a status too, by the rows that have none.
        ending = words.names_an_ending(profile.key)
        if ending or column.part is Part.TIME:
            return bool(ending)
        few = len(profile.codes) <= MOST_CODES
        return few or profile.key in words.WORDS["note"] or any(map(words.tells_of_survival, profile.codes))

    def _guess(self, every: list[Codes], shared: set[int]) -> list[Codes]:
        best = max((each.sign for each in every), default=Sign.NONE)
        found = [each for each in every if each.sign == best != Sign.NONE]
        hinted = [] if best is Sign.WORDS else [each for each in every if not each.sign and self._hints(each)]
        if self._given and not (found or hinted):
            # One arm may have no survivor yet, and so give no hint.
            hinted = [each for each in every if each.profile.index not in shared and self._has_given(each)]
        found = found or hinted
        if any(each.profile.index in shared for each in found):
            raise InputError(
                "Column {columns} may say which units failed, but not of which arm. Head a status column with each "
                "arm's name; or name it with {status_column} if it is for all, or {no_status_column:add}.",
                code="status_of_unknown_arm",
                columns=either(each.profile for each in found),
                status_column=Option("status_column"),
                no_status_column=Option("status_column", "none"),
            )
        if best is Sign.WORDS or not found or (self._given and len(found) == 1):
            return found
        raise _question(list(dict.fromkeys(found + hinted)))

    def _has_given(self, status: Codes) -> bool:
        """Whether it holds a code that the user has explained. Numbers could be about anything."""
        codes = ({self._code(cell) for cell in status.read} & self._given.keys()) - {BLANK}
        if words.names_an_ending(status.profile.words):
            return bool(codes)
        return not (words.names_a_trait(status.profile.key) or all(map(is_numeric, codes)))

    def _hints(self, status: Codes) -> bool:
        """Whether a column with no known word may yet tell survivors. Not where values carry their own marks."""
        profile, ending = status.profile, words.names_an_ending(status.profile.words)
        if (words.names_a_trait(profile.key) and not ending) or self._marked:
            return False
        every = set(map(code_of, status.read))
        codes = every - {BLANK}
        if len(every) < 2:
            return bool(codes & {">", ">=", "≥"})
        if (ending and BLANK in every) or (codes == {"x"} and not profile.key) or words.are_signs(codes):
            return True
        if words.are_foreign_answers(codes) or any(
            words.may_tell_of_survival(code, ending=bool(ending)) for code in codes
        ):
            return True
        # Such a column may follow from the values, and then it is tied wherever they are.
        measured = len(codes) > 2 and not ending and all(is_numeric(code) or looks_like_date(code) for code in codes)
        return not measured and self._goes_with_the_last(status)

    @cached_property
    def _marked(self) -> bool:
        return any(age.censored for age in self._ages)

    @cached_property
    def _last(self) -> set[tuple[int, str]]:
        rows = self._rows.read
        return {(each.row, each.arm) for each, top in zip(rows, largest_tied(rows, self._ages), strict=True) if top}

    def _goes_with_the_last(self, status: Codes) -> bool:
        """Whether the largest, tied values share a code that no other has, or one too rare for that to be chance."""
        if not self._last:
            return False
        codes = {cell: code_of(cell) for cell in status.read}
        rows = [
            (each.arm, codes[cell], (each.row, each.arm) in self._last)
            for each, cell in zip(status.entries, status.cells, strict=True)
        ]
        last, counts = Counter(code for _, code, top in rows if top), Counter(rows)
        code = max(last, key=last.__getitem__, default=None)
        if code is None or last[code] < 0.75 * last.total():
            return False
        chance, others = 0.0, 0
        # Within each arm, or a column that only repeats the arm would seem to tell something.
        for arm, size in Counter(arm for arm, _, _ in rows).items():
            tops, below = counts[arm, code, True], counts[arm, code, False]
            chance += sum(log((tops + below - drawn) / (size - drawn)) for drawn in range(tops))
            others += below
        return chance < (log(_BY_CHANCE) if others else 0)

    def _code(self, cell: Cell) -> str:
        """A word such as 'none' counts as blank, unless the user has said what it means."""
        return code if (code := literal_code(cell)) in self._given else code_of(cell)

    def _decode(self, status: Codes, column: Column) -> dict[str, str]:
        """Each code's meaning, under the file's own spelling of it."""
        memory = self._draft.memory.columns if self._draft.memory else ()
        earlier = {
            code: Outcome(it) for each in memory if each.index == column.index for code, it in each.codes.items()
        }
        given = self._given or (_PRISM if column.part is Part.ARM_STATUS else {})
        cells: dict[str, Cell] = {literal_code(code): code for code in earlier}
        for cell in status.read:
            cells.setdefault(self._code(cell), cell)
        known = {literal_code(code): meaning for code, meaning in earlier.items()}
        false = "t" in {*map(code_of, status.tally), *given}
        for code in cells:
            meaning = given.get(code) or known.get(code) or (None if false and code == "f" else outcome_of(code))
            if meaning is Outcome.INEXACT or (not meaning and code in ("<", "<=", "≤")):
                meaning = self._inexact(status, cells[code])
            if meaning:
                known[code] = meaning
        unknown = [code for code in cells if code not in known and code != BLANK]
        if REST in given and REST not in cells:
            known |= dict.fromkeys(unknown, given[REST])
        elif len(unknown) == len(given) == 1 and known.keys() <= given.keys():
            ((code, meaning),) = given.items()
            # A code that no row has may be a slip, unless it is plainly the other of a pair.
            pair = words.are_flags({code, *unknown}) or (is_numeric(code) and is_numeric(unknown[0]))
            # Nor is a word that comes up later the opposite of the one that was explained.
            if code != BLANK and ((code in known and not earlier) or pair):
                known[unknown[0]] = Outcome.CENSORED if meaning is Outcome.FAILED else Outcome.FAILED
        if left := [_spelled(cells[code]) for code in unknown if code not in known]:
            raise _question([status], left if known or given else ())
        return {BLANK if code == BLANK else text_of(cells[code]): meaning.value for code, meaning in known.items()}

    def _inexact(self, status: Codes, cell: Cell) -> Outcome:
        if self._mapping.having(Part.UPPER):
            return Outcome.FAILED
        why = InputError(
            "this is left or interval censoring: the unit failed, and it is not known at what age. If the file has the "
            "ages between which it failed, name their columns with {lower_column} and {upper_column}.",
            code="interval_censored",
            lower_column=Option("lower_column"),
            upper_column=Option("upper_column"),
        )
        raise cell_error(status.first_row(cell), self._draft.body.header, status.profile.index, cell, why)

    def _require_filled(self, status: Codes) -> None:
        """A value that is marked as censored needs no status."""
        if not (blank := {cell for cell in status.read if self._code(cell) == BLANK}):
            return
        marked = {
            (each.row, each.column) for each, age in zip(self._rows.read, self._ages, strict=True) if age.censored
        }
        for entry, cell in zip(status.entries, status.cells, strict=True):
            if cell in blank and (entry.row, entry.column) not in marked:
                raise InputError(
                    "Row {row} has a value, but no status in column {column}. Fill it in, or say what an empty cell "
                    "means with {option} or {other_option}. The column has {codes}.",
                    code="missing_status",
                    row=entry.row,
                    column=status.profile.name,
                    option=Option("failed", BLANK),
                    other_option=Option("censored", BLANK),
                    codes=str(status),
                )

    def _require_agreement(self, status: Codes, other: Codes) -> None:
        """Flags need no key for this: each of them must go with one outcome."""
        key = {literal_code(code): it for code, it in self._decode(status, Column(status.profile.index, "")).items()}
        codes = set(map(code_of, other.read)) - {BLANK}
        flags = words.are_flags(codes) and len(codes) > 1 and words.names_an_outcome(other.profile.key)
        seen: dict[str, bool] = {}
        pairs = list(zip(status.cells, other.cells, strict=True))
        for cell, theirs in dict.fromkeys(pairs):
            code, meaning = code_of(theirs), key.get(self._code(cell))
            if code == BLANK or meaning is None or not (flags or outcome_of(code)):
                continue
            failed = meaning == Outcome.FAILED.value
            if failed != (seen.setdefault(code, failed) if flags else outcome_of(code) is Outcome.FAILED):
                raise InputError(
                    "Columns {column} and {other_column} both say which units failed, and they disagree: row {row} "
                    "has {cells}. Say which is right with {status_column}.",
                    code="status_conflict",
                    column=status.profile.name,
                    other_column=other.profile.name,
                    row=status.entries[pairs.index((cell, theirs))].row,
                    cells=f"{_spelled(cell)} and {_spelled(theirs)}",
                    status_column=Option("status_column"),
                )

    def _require_given_codes_used(self, seen: set[str]) -> None:
        if self._given and self._rows.read and not seen:
            raise InputError(
                "No status column was found for {failed} or {censored}. Name it with {status_column}.",
                code="no_status_column",
                failed=Option("failed"),
                censored=Option("censored"),
                status_column=Option("status_column"),
            )
        # Beside 'rest', a mistyped code would hand its rows to the other side.
        memory = self._draft.memory.columns if self._draft.memory else ()
        seen = {BLANK, *seen, *(literal_code(code) for each in memory for code in each.codes)}
        for code, meaning in self._given.items() if self._rows.read else ():
            if code not in seen and self._given.get(REST, meaning) is not meaning:
                raise InputError(
                    "No row has the status {status!r}. Check its spelling, or leave it out.",
                    code="status_not_in_file",
                    status=code,
                )


def largest_tied(entries: Sequence[Entry], ages: Sequence[Value]) -> list[bool]:
    """For each age, whether it is its arm's largest and stands more than once in the file, as when a test is ended."""
    largest = {entry.arm: age.number for entry, age in zip(entries, ages, strict=True)}
    for entry, age in zip(entries, ages, strict=True):
        largest[entry.arm] = max(largest[entry.arm], age.number)
    tops = [age.number == largest[entry.arm] for entry, age in zip(entries, ages, strict=True)]
    times = Counter(age.number for age, top in zip(ages, tops, strict=True) if top)
    return [top and times[age.number] > 1 for age, top in zip(ages, tops, strict=True)]


def _question(columns: Sequence[Codes], unknown: Sequence[str] = ()) -> InputError:
    cells = columns[0].tally
    aids = {f"'{BLANK}' is an empty cell": "" in cells, f"'{REST}' is all other codes": len(cells) > 2}
    aid = ", and ".join(text for text, useful in aids.items() if useful)
    which = message("which column with {status_column}, and ", status_column=Option("status_column"))
    return InputError(
        "{has}{left} Say {which}what the codes mean with {failed} or {censored}{aid}; or, if every value is a "
        "failure, {status_column:add}.",
        code="unknown_status_codes",
        has=" ".join(f"Column {each.profile.name} may say which units failed: it has {each}." for each in columns[:4]),
        left=message(" The meaning of {unknown} is not known.", unknown=listed(unknown)) if unknown else "",
        which=which if len(columns) > 1 else "",
        aid=f" ({aid})" if aid else "",
        failed=Option("failed", "CODE"),
        censored=Option("censored", "CODE"),
        status_column=Option("status_column", "none"),
    )


def _spelled(cell: Cell) -> str:
    return BLANK if cell == "" else quoted(shorten(text_of(cell), 40))
