"""The two-parameter Weibull law, fitted by maximum likelihood to exact, censored and interval-censored lives.

With z = shape * log(age) - offset, the share still working is exp(-exp(z)). The log-likelihood is concave in the shape
and the arms' offsets, so a point where it is level is the one maximum.
"""

from collections.abc import Sequence
from math import log, log1p
from typing import NamedTuple

import numpy as np

from trialctl.core.values import Value
from trialctl.stats.arrays import Flags, Floats
from trialctl.stats.survival import product_limit

FEWEST = 3
NOT_POSITIVE, TOO_FEW, NO_MAXIMUM = "not_positive", "too_few", "no_maximum"
_Z95 = 1.959963984540054
# The logarithm of the largest life or ratio that is taken for finite.
_FAR = 600.0


class Ages(NamedTuple):
    """Each unit failed after its ``lower`` age and by its ``upper`` one, which is infinite for a survivor.

    Where the two are equal, it failed at that age.
    """

    lower: Floats
    upper: Floats

    @classmethod
    def between(cls, intervals: Sequence[tuple[float, float | None]]) -> "Ages":
        pairs = [(lower, np.inf if upper is None else upper) for lower, upper in intervals]
        return cls(*np.array(pairs, float).reshape(-1, 2).T)

    @classmethod
    def of(cls, values: Sequence[Value]) -> "Ages":
        return cls.between([(float(each.number), None if each.censored else float(each.number)) for each in values])

    @property
    def failed(self) -> Flags:
        return np.isfinite(self.upper)

    @property
    def exact(self) -> bool:
        """Whether the age of every failure is known."""
        return bool((self.lower == self.upper)[self.failed].all())

    def shares_failed(self) -> tuple[Floats, Floats]:
        """Ages, and the share failed by each with no law assumed.

        That is the middle of each Kaplan-Meier step or, for failures between two ages, Turnbull's estimate.
        """
        if not self.exact:
            return _turnbull(self)
        order = np.lexsort((~self.failed, self.lower))
        failed = self.failed[order]
        after = product_limit(failed)
        return self.lower[order][failed], 1 - (np.append(1, after[:-1]) + after)[failed] / 2


class Weibull(NamedTuple):
    """A ``shape``, the characteristic ``life`` by which 63% have failed, and the age ``b10`` by which 10% have."""

    shape: float
    life: float
    b10: float


class Comparison(NamedTuple):
    """Arm 1's characteristic life over arm 2's under a common shape, between two-sided 95% Wald bounds.

    ``log_rank_p`` is the ordinary two-sided test's, and None where failures lie between two ages.
    ``equal_shapes_p`` is the likelihood ratio test's of the common shape.
    """

    common_shape: float
    life_ratio: float
    lower: float
    upper: float
    log_rank_p: float | None
    equal_shapes_p: float


def fit_weibull(ages: Ages) -> Weibull | None:
    """One arm's law, or None for the reason that ``why_unfitted`` gives."""
    if not (found := _maximum([ages])):
        return None
    life = found.log_lives[0]
    return Weibull(found.shape, float(np.exp(life)), float(np.exp(life + log(-log1p(-0.1)) / found.shape)))


def why_unfitted(ages: Ages) -> str:
    """Why an arm that has no fit has none. A survivor at age 0 says nothing, and is no obstacle."""
    if (ages.lower < 0).any() or (ages.upper <= 0).any():
        return NOT_POSITIVE
    return TOO_FEW if ages.failed.sum() < FEWEST else NO_MAXIMUM


def compare_lives(first: Ages, second: Ages) -> Comparison | None:
    """Two arms compared, or None unless each has a fit of its own."""
    from scipy.stats import CensoredData, chi2, logrank

    one, other, both = _maximum([first]), _maximum([second]), _maximum([first, second])
    if not (one and other and both):
        return None
    ratio = both.log_lives[0] - both.log_lives[1]
    slopes = np.array([-ratio, 1, -1]) / both.shape
    margin = _Z95 * np.sqrt(slopes @ both.covariance @ slopes)
    if abs(ratio) + margin > _FAR:
        return None
    p = None
    if first.exact and second.exact:
        p = float(logrank(*(CensoredData.right_censored(arm.lower, ~arm.failed) for arm in (first, second))).pvalue)
    middle, lower, upper = np.exp([ratio, ratio - margin, ratio + margin]).tolist()
    gain = one.log_likelihood + other.log_likelihood - both.log_likelihood
    return Comparison(both.shape, middle, lower, upper, p, float(chi2.sf(2 * gain, 1)))


class _Maximum(NamedTuple):
    """``covariance`` is that of the shape and each arm's offset."""

    shape: float
    log_lives: Floats
    covariance: Floats
    log_likelihood: float


class _Likelihood:
    """Of arms that share a shape. Log ages are taken from ``centre`` in steps of ``spread``, to keep them near 1."""

    def __init__(self, arms: Sequence[Ages]) -> None:
        lower, upper = np.concatenate(arms, axis=1)
        member = np.repeat(np.eye(len(arms)), [len(arm.lower) for arm in arms], axis=0)
        ends = np.append(lower, upper)
        logs = np.log(ends[(ends > 0) & np.isfinite(ends)])
        self.centre, self.spread = logs.max(), np.ptp(logs)
        self.exact, self.begun = lower == upper, lower > 0
        self.between = np.isfinite(upper) & ~self.exact
        # Each row, times the parameters, is a unit's z.
        self.low, self.high = (
            np.column_stack(((np.log(ages) - self.centre) / self.spread, -member))
            for ages in (np.where(self.begun, lower, 1), np.where(self.between, upper, 1))
        )

    def loss(self, at: Floats) -> tuple[float, Floats, Floats]:
        """Minus the log-likelihood, with its gradient and its Hessian."""
        low, count = self.low, self.exact.sum()
        hazard = np.where(self.begun, np.exp(low @ at), 0)
        value = hazard.sum() - (low[self.exact] @ at).sum() - count * np.log(at[0] / self.spread)
        gradient, hessian = (hazard - self.exact) @ low, low.T * hazard @ low
        gradient[0] -= count / at[0]
        hessian[0, 0] += count / at[0] ** 2
        # A failure between two ages adds the chance of failing under the hazard that lies between them.
        low, high, before = low[self.between], self.high[self.between], hazard[self.between]
        after = np.exp(high @ at)
        odds, slopes = 1 / np.expm1(after - before), high.T * after - low.T * before
        value -= np.log(-np.expm1(before - after)).sum()
        gradient -= slopes @ odds
        hessian += slopes * (odds + odds**2) @ slopes.T - high.T * (odds * after) @ high + low.T * (odds * before) @ low
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return np.inf, np.zeros(len(at)), np.eye(len(at))
        return float(value), gradient, hessian


def _maximum(arms: Sequence[Ages]) -> _Maximum | None:
    from scipy.optimize import minimize

    # If one age could be that of every failure, with no survivor beyond it, the shape grows without end.
    if any(why_unfitted(arm) != NO_MAXIMUM or arm.lower.max() <= arm.upper.min() for arm in arms):
        return None
    with np.errstate(all="ignore"):
        likelihood = _Likelihood(arms)
        at = minimize(
            lambda at: likelihood.loss(at)[:2],
            np.append(1.0, np.zeros(len(arms))),
            method="trust-exact",
            jac=True,
            hess=lambda at: likelihood.loss(at)[2],
            options={"gtol": 1e-9, "max_trust_radius": 1e9},
        ).x
        value, gradient, hessian = likelihood.loss(at)
        covariance, shape = np.linalg.pinv(hessian, 0), at[0] / likelihood.spread
        log_lives = likelihood.centre + at[1:] / shape
    # Newton's next step, squared and in standard errors, says if this is the top whatever the size of the data.
    if not (np.isfinite(value) and 0 <= gradient @ covariance @ gradient < 1e-8 and abs(log_lives).max() < _FAR):
        return None
    scales = np.append(1 / likelihood.spread, np.ones(len(arms)))
    return _Maximum(float(shape), log_lives, covariance * np.outer(scales, scales), -value)


def _turnbull(ages: Ages) -> tuple[Floats, Floats]:
    """Share each unit out over the upper ages that it could have failed by, until the shares agree with themselves."""
    (lower, upper), counts = np.unique(np.array(ages), axis=1, return_counts=True)
    ends = np.unique(upper)
    last = np.searchsorted(ends, upper)
    first = np.minimum(np.searchsorted(ends, lower, "right"), last)
    # An end that is no unit's first can hold nothing that the one before it would not hold better.
    mass = np.isin(np.arange(len(ends)), first) / len(np.unique(first))
    for _ in range(2000):
        total = np.append(0, np.cumsum(mass))
        weights = counts / counts.sum() / (total[last + 1] - total[first])
        mass *= np.cumsum(np.bincount(first, weights, len(total)) - np.bincount(last + 1, weights))[:-1]
    shown = (mass > 0.01 / counts.sum()) & np.isfinite(ends)
    shares = np.cumsum(mass)
    shown &= shares < 1 - 0.01 / counts.sum()
    return ends[shown], shares[shown]
