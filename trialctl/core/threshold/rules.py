"""The rules, by name: how many values each wants, and which of the two tests decides."""

from decimal import Context, Decimal
from functools import lru_cache
from math import isqrt
from typing import NamedTuple, Protocol

from trialctl.core.threshold.schemes import Wanted
from trialctl.core.values import EXACT

_FIFTY_DIGITS = Context(prec=50)


class Aims(Protocol):
    """What a rule needs of a design. ``tails`` are ``-ln(2 alpha)`` and ``-ln(2 beta)``."""

    @property
    def exact_d(self) -> Decimal: ...
    @property
    def gap(self) -> Decimal: ...
    @property
    def tails(self) -> tuple[Decimal, Decimal]: ...


class Rule(NamedTuple):
    """A rule decides ``by_p_value``, or else by the critical value. One that is ``assured`` allows, in the size it
    wants, for the scale being estimated. ``since`` is the trail format that first had it."""

    name: str
    least_pilot: int
    by_p_value: bool
    assured: bool = False
    since: int = 1

    @property
    def test(self) -> str:
        """Which of a decision's two verdicts counts."""
        return (GUARDED if self.by_p_value else PUBLISHED).name

    def factor(self, design: Aims, failures: int, spent: int = 3) -> Decimal:
        """K(r): the size wanted for each unit of spread. An assured rule has ``spent`` so many degrees of freedom."""
        if self.assured:
            return _assured_factor(design.tails, design.gap, failures - spent)
        return _FIFTY_DIGITS.divide(design.exact_d, failures - 1)

    def wanted(self, design: Aims, spread: Decimal, failures: int, spent: int = 3) -> Wanted:
        if self.assured:
            return Wanted(EXACT.multiply(spread, self.factor(design, failures, spent)), 1)
        return Wanted(EXACT.multiply(spread, design.exact_d), failures - 1)

    def certain(self, design: Aims, spread: Decimal, n: int, failures: int, least: int = 1) -> int:
        """The fewest further values, at ``least`` so many, after which an arm could stop.

        S only grows and K only falls. All n values are counted, since a new minimum can put any of them at risk.
        """

        def too_few(more: int) -> bool:
            return self.wanted(design, spread, failures + more).exceeds(n + more)

        # K(r) is never under d/(r-1), so no fewer will do than solve (n+k)(r+k-1) = S*d.
        root = isqrt((n - failures + 1) ** 2 + 4 * int(EXACT.multiply(spread, design.exact_d)))
        low = max(least, (root - n - failures + 1) // 2)
        high, stride = low, 1
        while too_few(high):
            low, high, stride = high + 1, high + stride, 2 * stride
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if too_few(middle) else (low, middle)
        return high


@lru_cache(maxsize=1024)
def _assured_factor(tails: tuple[Decimal, Decimal], gap: Decimal, freedom: int) -> Decimal:
    # Taking 2 away cancels as many digits as the exponents have zeros.
    work = Context(prec=60 + len(str(freedom)) - min(0, max(tails).adjusted()))
    first, second = (work.exp(work.divide(tail, freedom)) for tail in tails)
    return _FIFTY_DIGITS.divide(work.subtract(work.add(first, second), 2), gap)


PUBLISHED = Rule("published", least_pilot=2, by_p_value=False)
GUARDED = Rule("guarded", least_pilot=5, by_p_value=True)
ASSURED = Rule("assured", least_pilot=5, by_p_value=True, assured=True, since=2)
RULES = {rule.name: rule for rule in (PUBLISHED, GUARDED, ASSURED)}
