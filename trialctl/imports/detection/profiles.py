"""What a column looks like, by its heading and its first rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

from trialctl.imports import vocabulary as words
from trialctl.imports.vocabulary import BLANK, WORDS, code_of
from trialctl.tables.cells import Cell, at, heading_key, is_missing, is_numeric, is_quantity, key_of, text_of
from trialctl.tables.dates import looks_like_date
from trialctl.tables.headers import Body

MOST_CODES = 12


class Sign(IntEnum):
    """How surely a column is a status. ``FLAGS`` could be about anything, ``LIKELY`` has a heading or a word to go by,
    and ``WORDS`` needs no key."""

    NONE = 0
    FLAGS = 1
    LIKELY = 2
    WORDS = 3


class Profile:
    """``key`` is the heading without what stands in brackets, and ``words`` is all of it. Shares are of the cells that
    are not missing."""

    def __init__(self, body: Body, index: int, cells: list[Cell], heading: Cell | None = None) -> None:
        self.index, self.cells, self._body = index, cells, body
        self.heading = at(body.header, index) if heading is None else heading
        self.group = at(body.groups, index)
        self.key, self.words = heading_key(self.heading), words.all_words(self.heading)
        self.filled = any(cell != "" for cell in cells)
        self.present = Counter({cell: count for cell, count in Counter(cells).items() if not is_missing(cell)})

    @property
    def name(self) -> str:
        return self._body.name(self.index)

    def share(self, test: Callable[[Cell], object]) -> float:
        return sum(count for cell, count in self.present.items() if test(cell)) / (self.present.total() or 1)

    @cached_property
    def numeric(self) -> float:
        return self.share(is_numeric)

    @cached_property
    def amounts(self) -> float:
        """The share of numbers, with or without a unit."""
        return self.share(lambda cell: is_numeric(cell) or is_quantity(cell))

    @cached_property
    def dated(self) -> float:
        return self.share(looks_like_date)

    @cached_property
    def codes(self) -> set[str]:
        return set(map(code_of, self.present))

    @cached_property
    def whole(self) -> list[int]:
        """The cells that are not missing, if all are whole numbers."""
        if not all(re.fullmatch(r"-?\d{1,18}([.,]0)?", text_of(cell)) for cell in self.present):
            return []
        return [int(re.split("[.,]", text_of(cell))[0]) for cell in self.cells if cell in self.present]

    @cached_property
    def is_measure(self) -> bool:
        """Its cells need not be sound: a bad one must get its error, and not hand the choice to another column."""
        if not words.names_a_measure(self.key) or self.dated >= 0.5:
            return False
        if "time" in self.key.split() or self.key in ("h", "hour"):
            # These may as well head times of day.
            return self.amounts - self.share(is_clock) >= 0.5
        return self.share(has_digits) >= 0.5

    @property
    def is_flags(self) -> bool:
        return len(self.whole) > 2 and set(self.whole) == {0, 1}

    @property
    def is_serial(self) -> bool:
        """Whether its numbers tell things apart, and do not measure them."""
        return words.names_a_label(self.key) and bool(self.whole)

    def counts_rows(self, arm: "Profile | None" = None) -> bool:
        """Whether it goes up by one from row to row, through the file or within each arm."""
        runs: dict[str, list[int]] = {}
        if arm and self.whole:
            labels = [label for label, cell in zip(arm.cells, self.cells, strict=True) if cell in self.present]
            for label, number in zip(labels, self.whole, strict=True):
                runs.setdefault(key_of(label), []).append(number)
        return any({b - a for run in each for a, b in pairwise(run)} == {1} for each in ([self.whole], runs.values()))

    def recurs(self, times: int) -> bool:
        """Whether each of its labels stands, on average, more than so many times."""
        return len(set(map(key_of, self.cells))) * times < len(self.cells)

    def meets(self, other: "Profile") -> bool:
        """Whether any row fills both."""
        return any(a in self.present and b in other.present for a, b in zip(self.cells, other.cells, strict=True))

    @cached_property
    def sign(self) -> Sign:
        return self.sign_of(set(self.cells))

    def sign_of(self, cells: Iterable[Cell]) -> Sign:
        """``cells`` are the column's different cells, which may come from beyond the first rows."""
        every = set(map(code_of, cells))
        codes = every - {BLANK}
        if not codes:
            return Sign.NONE
        named = words.names_an_outcome(self.key) or words.names_an_outcome(self.words)
        hinted = named or words.hints_at_an_outcome(self.words)
        known = set(filter(words.outcome_of, codes))
        plain, letters = any(map(words.is_plain, known)), codes in ({"f", "c"}, {"f", "s"})
        # Under 'censored', F is as likely to be FALSE.
        false = codes == {"f"} and self.words not in ("status", "state", "outcome")
        if known == codes and not false and (plain or hinted or (letters and not self.words)):
            return Sign.WORDS
        if any(map(words.tells_of_survival, codes)):
            return Sign.LIKELY
        if words.names_a_trait(self.key) or self.key in WORDS["note"] or len(codes) > MOST_CODES:
            return Sign.NONE
        coded = all(re.fullmatch(r"-?\d", code) for code in codes) or any(re.fullmatch(r"\D+", code) for code in codes)
        flags = words.are_flags(codes)
        few = flags or codes == {"1", "2"} or (len(codes) == 3 and {"0", "1"} < codes)
        if plain or (named and coded) or (hinted and (few or known or any(map(words.is_vague, codes)))):
            return Sign.LIKELY
        maybe = flags or letters or (codes == {"1", "2"} and not self._body.header) or "running" in codes
        numbers_two_rows = self.index == 0 and self.cells in (["0", "1"], ["1", "2"])
        return Sign.FLAGS if len(every) > 1 and maybe and not numbers_two_rows else Sign.NONE


def either(profiles: Iterable[Profile]) -> str:
    return " or ".join(each.name for each in list(profiles)[:6])


def has_digits(cell: Cell) -> bool:
    return bool(re.match(r"[<>≤≥~+\-−=.\s]*\d|[=#]", text_of(cell)))


def is_clock(cell: Cell) -> bool:
    return ":" in text_of(cell)[:3]


def is_label(cell: Cell) -> bool:
    return not (is_missing(cell) or is_numeric(cell) or is_quantity(cell) or looks_like_date(cell))
