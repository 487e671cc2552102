"""Signs that some units survived, in a file that has no status in words that are known. Each leads to a question."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from math import log
from typing import NamedTuple

from trialctl.imports.headings import names_a_trait, names_an_ending
from trialctl.imports.status_columns import words_of_heading
from trialctl.imports.status_words import BLANK, Marks, are_foreign_answers, may_tell_of_survival
from trialctl.tables.cells import is_numeric
from trialctl.tables.dates import looks_like_date
from trialctl.tables.headers import Body

_SIGN = re.compile(r"[<>=≤≥＞+＋*†→✓✔✗✘]{1,2}|gt|ge|eq")
_BY_CHANCE = 0.002


class Unit(NamedTuple):
    """``last`` is for its arm's largest value, if another unit has that value too, as when a test is ended."""

    arm: str
    marks: Marks
    last: bool


def largest_tied(values: Sequence[tuple[str, Decimal]]) -> list[bool]:
    """For each arm and value, whether it is its arm's largest and stands more than once in the file."""
    largest: dict[str, Decimal] = {}
    for arm, number in values:
        if arm not in largest or number > largest[arm]:
            largest[arm] = number
    tops = [number == largest[arm] for arm, number in values]
    times = Counter(number for (_, number), top in zip(values, tops, strict=True) if top)
    return [top and times[number] > 1 for (_, number), top in zip(values, tops, strict=True)]


def hints_at_survivors(body: Body, column: int, units: Counter[Unit], code: Callable[[Marks], str]) -> bool:
    rows: Counter[tuple[str, str, bool]] = Counter()
    for unit, count in units.items():
        rows[unit.arm, code(unit.marks), unit.last] += count
    every = {each for _, each, _ in rows}
    codes, ending = every - {BLANK}, names_an_ending(words_of_heading(body, column))
    if names_a_trait(body.key(column)) and not ending:
        return False
    if len(every) < 2:
        return bool(codes & {">", ">=", "≥"})
    if (ending and BLANK in every) or (codes == {"x"} and not body.key(column)):
        return True
    if all(map(_SIGN.fullmatch, codes)) or are_foreign_answers(codes):
        return True
    if any(may_tell_of_survival(each, ending=ending) for each in codes):
        return True
    # Such a column may follow from the values, and then it is tied wherever they are.
    measured = len(codes) > 2 and not ending and all(is_numeric(each) or looks_like_date(each) for each in codes)
    return not measured and _one_goes_with_the_last(rows)


def _one_goes_with_the_last(rows: Counter[tuple[str, str, bool]]) -> bool:
    """Whether the largest, tied values share a code that no other has, or one too rare for that to be chance."""
    last = _totals(((code, count) for (_, code, top), count in rows.items() if top))
    if not last:
        return False
    ((code, shared),) = last.most_common(1)
    if shared < 0.75 * last.total():
        return False
    sizes = _totals((arm, count) for (arm, _, _), count in rows.items())
    chance, others = 0.0, 0
    # Within each arm, or a column that only repeats the arm would seem to tell something.
    for arm, size in sizes.items():
        tops, below = rows[arm, code, True], rows[arm, code, False]
        chance += sum(log((tops + below - drawn) / (size - drawn)) for drawn in range(tops))
        others += below
    return chance < (log(_BY_CHANCE) if others else 0)


def _totals(counts: Iterable[tuple[str, int]]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for key, count in counts:
        totals[key] += count
    return totals
