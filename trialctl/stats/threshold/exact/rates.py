"""How often a rule rejects, given the arms' sizes or their laws.

Everything here is in units of 1/d. An arm's minimum then overshoots its threshold by an exponential amount whose
rate is n/n*, and ``margin`` is d times the critical value less the true difference.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Law

_STEP = 0.35


def given_sizes(first: Floats, second: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """The chances of rejecting and of not rejecting, for known rates. Neither is one minus the other."""
    shares = second / (first + second), first / (first + second)
    depth = np.where(margin >= 0, first, second) * np.abs(margin)
    near, far = np.where(margin >= 0, shares, shares[::-1])
    beyond, within = near * np.exp(-depth), far - near * np.expm1(-depth)
    return np.where(margin >= 0, beyond, within), np.where(margin >= 0, within, beyond)


class Transform:
    """Splits the sum over two laws into a product of one sum for each.

    The arms meet only in ``r2/(r1 + r2)``, which is the integral of ``exp(-r1*s) * r2*exp(-r2*s)``. These are the nodes
    of a double-exponential rule for it, good to 1e-10 for ``r1 + r2`` between ``least`` and ``most``.
    """

    def __init__(self, least: float, most: float) -> None:
        u = np.arange(-3.3, log(30 * most / least) + _STEP, _STEP)
        self._nodes = np.exp(u - np.exp(-u)) / most
        self.weights = _STEP * self._nodes * (1 + np.exp(-u))

    def of(self, rates: Floats, *weightings: Floats) -> Floats:
        """For each weighting, the sum of ``weight * exp(-rate*s)`` at every node."""
        stacked = np.array(weightings)
        blocks = (slice(start, start + 20_000) for start in range(0, len(rates), 20_000))
        return sum((stacked[:, b] @ np.exp(-np.outer(rates[b], self._nodes)) for b in blocks), np.zeros(1))


def published_rule(laws: Sequence[Law], optimal: Sequence[float], margin: float) -> tuple[float, float]:
    """The exact chances of rejecting and of not rejecting."""
    rates = [law.sizes / size for law, size in zip(laws, optimal, strict=True)]
    transform = Transform(rates[0][0] + rates[1][0], rates[0][-1] + rates[1][-1])
    near, far = (0, 1) if margin >= 0 else (1, 0)
    chances, depth = laws[near].chances, rates[near] * abs(margin)
    kept, lost, leading = transform.of(
        rates[near], chances * np.exp(-depth), -chances * np.expm1(-depth), chances * rates[near]
    )
    plain, trailing = transform.of(rates[far], laws[far].chances, laws[far].chances * rates[far])
    beyond = min(float(transform.weights @ (kept * trailing)), 1.0)
    within = min(float(transform.weights @ (lost * trailing + leading * plain)), 1.0)
    return (beyond, within) if margin >= 0 else (within, beyond)
