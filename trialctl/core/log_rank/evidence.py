"""What risk tables say of the hazard ratio. These are pure functions, worked to 50 digits with no floats.

At a hazard ratio theta, a table's failures split between the arms by the law

    P(theta) = C(y1, d1) C(y2, d2) theta^d1  /  sum over j of C(y1, j) C(y2, d - j) theta^j
"""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import NamedTuple

DIGITS = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)


class Table(NamedTuple):
    """One wave at one reading: each arm's units at risk, those that end there included, and its failures."""

    y1: int
    y2: int
    d1: int
    d2: int

    @property
    def is_informative(self) -> bool:
        """Whether the failures could have split in another way."""
        return self.y1 > 0 and self.y2 > 0 and 0 < self.d1 + self.d2 < self.y1 + self.y2


def factor(table: Table, theta1: Decimal, theta0: Decimal) -> Decimal:
    """P(theta1) / P(theta0), by which the table multiplies the evidence.

    >>> round(7 * factor(Table(9, 9, 0, 1), Decimal("0.4"), Decimal(1)), 20)
    Decimal('10.00000000000000000000')
    """
    with localcontext(DIGITS):
        alternative, null = _weights(table, theta1), _weights(table, theta0)
        return alternative[table.d1] * sum(null.values()) / (null[table.d1] * sum(alternative.values()))


def score(table: Table, theta: Decimal) -> tuple[Decimal, Decimal]:
    """How far arm 1's failures fall short of their mean at theta, and their variance."""
    with localcontext(DIGITS):
        weights = _weights(table, theta)
        total = sum(weights.values(), Decimal(0))
        mean = sum(j * weight for j, weight in weights.items()) / total
        return mean - table.d1, sum((j - mean) ** 2 * weight for j, weight in weights.items()) / total


def _weights(table: Table, theta: Decimal) -> dict[int, Decimal]:
    """The terms of the law's sum, for each j that arm 1's failures could be, as multiples of the first."""
    y1, y2, d = table.y1, table.y2, table.d1 + table.d2
    least = max(0, d - y2)
    weights = {least: Decimal(1)}
    for j in range(least, min(d, y1)):
        weights[j + 1] = weights[j] * theta * ((y1 - j) * (d - j)) / ((j + 1) * (y2 - d + j + 1))
    return weights
