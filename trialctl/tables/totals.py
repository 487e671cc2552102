"""Rows that sum up a table, and must not be taken for observations."""

import re
from collections.abc import Sequence
from decimal import Decimal

from trialctl.core.values import EXACT, ZERO
from trialctl.tables.cells import Cell, key_of

_SURE = re.compile(
    r"\b((sub|grand ?)?totals?|totale|totaal|sum|summe|suma|somme|somma|gesamt\w*|mean|average|avg|median|mittelwert"
    r"|moyenne|promedio|st ?dev|std|standard deviation|variance|итого|всего|合計|合计|总计)\b"
)
_PERHAPS = re.compile(r"(n|count|min|max|minimum|maximum|sd|se|all|overall)\s*[:=]?")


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
