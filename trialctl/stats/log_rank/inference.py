"""The estimate of the hazard ratio and its bounds, from the tables that were analysed."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import exp, log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, ndtri

from trialctl.core.log_rank.evidence import Table
from trialctl.core.log_rank.rule import FINAL_ALPHA, Rule

# A log hazard ratio past this, either way, is taken for infinite.
_FAR = 60.0


class Likelihood:
    """Cox's exact partial likelihood L, as a function of the logarithm of theta.

    The terms of all the tables' sums lie end to end. ``_excess`` is each term's j less its table's d1.
    """

    def __init__(self, tables: Sequence[Table]) -> None:
        counts = Counter(tables)
        y1, y2, d1, d2 = np.array(list(counts)).T
        least = np.maximum(d1 + d2 - y2, 0)
        self._times, self._terms = np.array(list(counts.values())), np.minimum(d1 + d2, y1) - least + 1
        self._first = np.cumsum(self._terms) - self._terms
        j = np.arange(self._terms.sum()) + self._each(least - self._first)
        rest = self._each(d1 + d2) - j
        self._excess = j - self._each(d1)
        self._weights = -gammaln(np.array([j, self._each(y1) - j, rest, self._each(y2) - rest]) + 1).sum(axis=0)

    def log(self, at: float) -> float:
        """Up to a constant."""
        top, scaled = self._scaled(at)
        return -float(self._times @ (top + np.log(self._sums(scaled))))

    def score(self, at: float) -> tuple[float, float]:
        """How far arm 1's failures fall short of their mean, and their variance."""
        _, scaled = self._scaled(at)
        chances = scaled / self._each(self._sums(scaled))
        means = self._sums(chances * self._excess)
        variances = self._sums(chances * (self._excess - self._each(means)) ** 2)
        return float(self._times @ means), float(self._times @ variances)

    def _scaled(self, at: float) -> tuple[np.ndarray, np.ndarray]:
        terms = self._weights + self._excess * at
        top = np.maximum.reduceat(terms, self._first)
        return top, np.exp(terms - self._each(top))

    def _sums(self, terms: np.ndarray) -> np.ndarray:
        return np.add.reduceat(terms, self._first)

    def _each(self, by_table: np.ndarray) -> np.ndarray:
        return np.repeat(by_table, self._terms)


def infer(tables: Sequence[Table], rule: Rule) -> tuple[float | None, float, float | None]:
    """The estimate, and the lower and upper bounds. None stands for infinity, or for no estimate at all.

    The bounds are the hazard ratios at which the same test, moved there, would just reject. So they agree with it.
    """
    if not tables:
        return None, 0.0, None
    design, likelihood = rule.design, Likelihood(tables)
    estimate = _root(lambda at: likelihood.score(at)[0])
    if rule.z() is None:
        step, limit = log(design.theta1 / design.theta0), log(rule.reject_at)
        lower = _root(lambda at: limit - likelihood.log(at - step) + likelihood.log(at))
        upper = _root(lambda at: likelihood.log(at + step) - likelihood.log(at) - limit)
    else:
        critical = -float(ndtri(float(design.alpha * FINAL_ALPHA) / design.sides))

        def z(at: float) -> float:
            shortfall, variance = likelihood.score(at)
            return shortfall / sqrt(variance)

        lower, upper = _root(lambda at: z(at) + critical), _root(lambda at: z(at) - critical)
    return estimate, lower or 0.0, upper


def _root(rising: Callable[[float], float]) -> float | None:
    """The theta at which a rising function of its logarithm is zero: 0 if it is never below, None if never above."""
    if rising(-_FAR) >= 0:
        return 0.0
    return None if rising(_FAR) <= 0 else exp(brentq(rising, -_FAR, _FAR, xtol=1e-12))
