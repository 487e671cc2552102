"""Rows that sum up a table, and must not be taken for observations."""

import re
from collections.abc import Sequence
from decimal import Decimal
from math import fsum, sqrt

from trialctl.core.values import EXACT, ZERO
from trialctl.tables.cells import Cell, key_of

_SURE = re.compile(
    r"\b((sub|grand ?)?totals?|totale|totaal|sum|summe|suma|somme|somma|gesamt\w*|mean|average|avg|median|mittelwert"
    r"|moyenne|promedio|st ?dev|std|standard deviation|variance|итого|всего|合計|合计|总计)\b"
)
_PERHAPS = re.compile(r"(n|count|min|max|minimum|maximum|sd|se|all|overall)\s*[:=]?")
_BENCHMARK = re.compile(
    r"(target|goal|nominal|rated|required|requirement|spec|specification|tolerance|threshold|benchmark|expected|[lu][sc]l"
    r"|((lower|upper|spec) )?limit|range|cv|rsd|sem|s\.[de]\.?|iqr|difference|ratio|sollwert)( (life|value))?\s*[:=]?"
)
_LONGEST_SUMMARY = 10
# Unlike a minimum or a count, these are seldom equal to an observation.
_COMPUTED = ("sum", "mean", "standard deviation", "variance", "standard error")


def names_a_benchmark(cell: Cell) -> bool:
    """Whether it is a label such as Target, for numbers that the observations are compared with."""
    return (
        isinstance(cell, str) and 1 < len(cell) < 30 and cell[0].isalpha() and bool(_BENCHMARK.fullmatch(key_of(cell)))
    )


def totals_label(cell: Cell) -> str | None:
    """'sure' for a label such as Total, 'perhaps' for one such as Max, which could be anything, else None."""
    if not isinstance(cell, str) or not 0 < len(cell) < 40:
        return None
    key = key_of(cell)
    return "sure" if _SURE.search(key) and len(key.split()) < 4 else "perhaps" if _PERHAPS.fullmatch(key) else None


def sums_up(numbers: Sequence[Decimal], *, set_apart: bool) -> str | None:
    """'sum' or 'mean' if the last number is that of those before it.

    A value can equal the mean by chance, so a mean counts only if it has more decimals or is ``set_apart``.
    """
    *earlier, last = numbers or [ZERO]
    total = ZERO
    for number in earlier:
        total = EXACT.add(total, number)
    if len(earlier) < (2 if set_apart else 3) or sum(map(bool, earlier)) < 2:
        return None
    if abs(float(EXACT.subtract(last, total))) <= 1e-13 * abs(float(total)):
        return "sum"
    place = int(last.as_tuple().exponent)
    finer = place < min(int(number.as_tuple().exponent) for number in earlier)
    near = abs(float(last) - float(total) / len(earlier)) <= max(0.51 * 10.0**place, 1e-13 * abs(float(last)))
    return "mean" if near and (finer or set_apart) else None


def closing_summary(rows: Sequence[int], numbers: Sequence[Decimal]) -> list[str]:
    """What each of a column's last numbers is of those before them, if they sum them up. It is '' where unknown."""

    def apart(start: int) -> bool:
        return rows[start] - rows[start - 1] > max(1, rows[1] - rows[0])

    starts = range(max(len(numbers) - _LONGEST_SUMMARY, 2), len(numbers))
    floats = [float(number) for number in numbers] if starts else []
    places = [int(number.as_tuple().exponent) for number in numbers] if starts else []
    blocks = []
    for start in starts if max(map(abs, floats), default=0) < 1e100 else ():
        if kinds := _summary(floats, places, start, set_apart=apart(start)):
            blocks.append((apart(start), kinds[0] in (*_COMPUTED, "count"), len(kinds), kinds))
    if starts and (kind := sums_up(numbers, set_apart=apart(starts[-1]))):
        blocks.append((apart(starts[-1]), True, 1, [kind]))
    return max(blocks)[-1] if blocks else []


def _summary(numbers: list[float], places: list[int], start: int, *, set_apart: bool) -> list[str]:
    """Among coarse values, some will pass for statistics. So one must have more decimals, or several must agree."""
    if start < (2 if set_apart else 3):
        return []
    figures, place = _statistics(numbers[:start]), min(places[:start])
    kinds, finer = [], False
    for number, own in zip(numbers[start:], places[start:], strict=True):
        reach = max(0.51 * 10.0 ** min(own, 0), 1e-12 * abs(number))
        near = [name for name, figure in figures if abs(number - figure) <= reach]
        kinds.append(next((name for name in near if name not in kinds), ""))
        finer |= kinds[-1] in _COMPUTED and own < place
    known = [kind for kind in kinds if kind]
    fine = dict(figures)["range"] >= 50 * 10.0 ** min(max(place, *places[start:]), 0)
    if len(known) < len(kinds):
        return kinds if set_apart and finer and (fine or kinds[0]) else []
    computed = sum(kind in _COMPUTED for kind in kinds)
    several = (
        len(kinds) > 1
        and start > 2
        and ((fine and (set_apart or computed > 1 or "mean" in kinds)) or (set_apart and computed > 1))
    )
    return kinds if several or (finer and (fine or set_apart or computed > 1)) else []


def _statistics(numbers: list[float]) -> list[tuple[str, float]]:
    n, ordered, total = len(numbers), sorted(numbers), fsum(numbers)
    squares = fsum((number - total / n) ** 2 for number in numbers)
    return [
        ("sum", total),
        ("mean", total / n),
        *(("standard deviation", sqrt(squares / each)) for each in (n - 1, n)),
        *(("variance", squares / each) for each in (n - 1, n)),
        ("standard error", sqrt(squares / (n - 1) / n)),
        ("median", (ordered[n // 2] + ordered[(n - 1) // 2]) / 2),
        ("minimum", ordered[0]),
        ("maximum", ordered[-1]),
        ("range", ordered[-1] - ordered[0]),
        ("count", n),
    ]
