"""The exact law of one arm's final size, and its expected sampling operations, under each scheme."""

from functools import lru_cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import Pace, Scheme
from trialctl.stats.exact.recursion import STOP, STOP_IF_SWITCHED, SWITCH, Checkpoints, Floats, Integers, carry
from trialctl.wording.numbers import figure

MAX_SIZE = 200_000

# The upper tail is cut at this probability. The lower one keeps its relative accuracy, since one rare early
# stop can be the whole of a tiny error rate.
_TAIL = 1e-13
_NEGLIGIBLE = 27.0  # in natural logarithms


class Sampling(NamedTuple):
    """One arm's scheme, and the ``size`` n* that it would take if its scale were known."""

    scheme: Scheme
    pilot: int
    batch: int
    rho: float
    size: float

    @classmethod
    def of(cls, design: Design, index: int, scale: float) -> "Sampling":
        return cls(
            SCHEMES[design.scheme], design.pilot, design.batches[index], float(design.rhos[index]), scale * design.d
        )

    @property
    def step(self) -> int:
        """The size of the first steps after the pilot."""
        return self.scheme.opening(self.batch).take

    @property
    def share(self) -> float:
        """The share of the wanted size at which those steps end."""
        return self.rho if self.scheme.first else 0.0 if self.scheme.last is Pace.ONE_DRAW else 1.0


class Law(NamedTuple):
    """The ``chances`` of the ``sizes``, which rise, and the expected ``operations``."""

    sizes: Integers
    chances: Floats
    operations: float

    @property
    def mean(self) -> float:
        return float(self.sizes @ self.chances)

    @property
    def sd(self) -> float:
        return sqrt((self.sizes - self.mean) ** 2 @ self.chances)

    def quantile(self, share: float) -> int:
        return int(self.sizes[min(int(np.searchsorted(np.cumsum(self.chances), share)), len(self.sizes) - 1)])


def require_plannable(size: float, limit: int = MAX_SIZE, what: str = "a plan") -> None:
    if size > limit:
        raise DesignError(
            f"This design needs about {figure(size)} values in one arm, and the limit for {what} is {limit:,}. "
            "Widen delta1, or check that the scales are in the same unit."
        )


def size_law(arm: Sampling) -> Law:
    """
    >>> law = size_law(Sampling(SCHEMES["double"], pilot=13, batch=4, rho=0.5, size=45))
    >>> round(law.mean, 4), round(law.operations, 4)
    (44.5939, 24.4662)
    """
    require_plannable(arm.size)
    scheme, pilot, batch, rho, size = arm
    if scheme.last is Pace.ONE_DRAW:
        return _accelerated(pilot, rho, size) if scheme.first else _two_stage(pilot, size)
    if not scheme.first or batch == 1:
        return _in_steps(pilot, arm.step, size)
    sizes, chances = _double(pilot, batch, rho, size)
    batches = _in_steps(pilot, batch, rho * size)
    return Law(sizes, chances, batches.operations + max(float(sizes @ chances) - batches.mean, 0))


def _in_steps(pilot: int, step: int, size: float) -> Law:
    """Steps of one size, until the boundary is reached."""
    n, last = _possible_stops(pilot, step, size, step)
    sizes, chances = _crossings(Checkpoints(_time(n, size), n, np.full(len(n), STOP)), last, size)
    return Law(sizes, chances, 1 + float((sizes - pilot) @ chances) / step)


def _double(pilot: int, batch: int, rho: float, size: float) -> tuple[Integers, Floats]:
    n, last = _possible_stops(pilot, batch, size, 1)
    times = _time(n, size)
    # Reaching the stop by the time of the last look's switch implies that switch, so the phase does not matter.
    kinds = np.where(times <= _time(n - (n - pilot) % batch, rho * size), STOP, STOP_IF_SWITCHED)
    if kinds.any():
        looks = np.arange(pilot, last, batch)
        looks = looks[_time(looks, rho * size) < times[np.flatnonzero(kinds)[-1]]]
        looks = looks[_log_reach(looks, rho * size) > _floor(pilot, batch, size, last)[looks - pilot]]
        times, n = np.concatenate((times, _time(looks, rho * size))), np.concatenate((n, looks))
        order = np.argsort(times, kind="stable")
        times, n, kinds = times[order], n[order], np.concatenate((kinds, np.full(len(looks), SWITCH)))[order]
    return _crossings(Checkpoints(times, n, kinds), last, size)


def _two_stage(pilot: int, size: float) -> Law:
    sizes = np.arange(pilot, max(pilot, ceil(gammainccinv(pilot - 1, _TAIL) * size / (pilot - 1))) + 1)
    below = gammainc(pilot - 1, sizes * (pilot - 1) / size)
    return _law(sizes, np.diff(below, prepend=0.0), 2 - below[0])


def _accelerated(pilot: int, rho: float, size: float) -> Law:
    """The last draw follows from the spread at the switch, which lies between two neighbouring checkpoints."""
    n, _ = _possible_stops(pilot, 1, rho * size, 1)
    if not len(n):
        return _two_stage(pilot, size)
    times = _time(n, rho * size)
    sizes, chances, operations = [], [], []

    def watch(index: int, base: int, vector: Floats) -> None:
        switch, before = int(n[index]), times[index - 1] if index else 0.0
        # Counts far below the boundary cannot reach it in one step.
        near = vector[-64:]
        short = switch - 1 - (base + len(vector) - len(near) + np.arange(len(near)))
        least = max(switch, int((switch - 2) / rho)) if index else switch
        finals = np.arange(least, ceil(switch / rho) + 1)
        waits = np.clip(finals * (switch - 1) / size, before, times[index]) - before
        below = sum(mass * gammainc(lack, waits) for mass, lack in zip(near, short, strict=True) if mass)
        if np.ndim(below):
            sizes.append(finals)
            chances.append(np.diff(below, prepend=0.0))
            operations.append(chances[-1] @ (1 + switch - pilot + (finals > switch)))

    carry(Checkpoints(times, n, np.full(len(n), STOP)), rho * size, watch)
    by_size = np.bincount(np.concatenate(sizes), np.concatenate(chances))
    return _law(np.arange(len(by_size)), by_size.astype(np.float64), float(sum(operations) / by_size.sum()))


def _crossings(points: Checkpoints, last: int, size: float) -> tuple[Integers, Floats]:
    """Whatever passes every checkpoint stops at ``last``."""
    stopped, rest = carry(points, size) if len(points.n) else (np.zeros(0), 1.0)
    stops = points.kinds != SWITCH
    return _law(np.append(points.n[stops], last), np.append(stopped[stops], rest), 0)[:2]


def _law(sizes: Integers, chances: Floats, operations: float) -> Law:
    possible = chances > 0
    return Law(sizes[possible], chances[possible] / chances[possible].sum(), float(operations))


def _possible_stops(pilot: int, batch: int, size: float, step: int) -> tuple[Integers, int]:
    """The sizes at which a stop can matter, and the first look by which all but the tail has stopped."""
    top = np.arange(max(pilot, int(size)), max(pilot, int(size + 8 * sqrt(size))) + 40)
    end = int(top[np.argmax(gammaincc(top - 1, _time(top, size)) < _TAIL)])
    last = pilot + ceil((end - pilot) / batch) * batch
    n = np.arange(pilot, min(end + 1, last), step)
    return n[_log_reach(n, size) > _floor(pilot, batch, size, last)[n - pilot]], last


@lru_cache(maxsize=2)
def _floor(pilot: int, batch: int, size: float, last: int) -> Floats:
    """For each size from the pilot on, the log chance below which a stop there changes no figure.

    Error rates weigh a size n by exp(-c*n), for some c >= 0. A chance far below the concave hull of those at the
    looks is negligible for every such c. That leaves out the long stretch between the pilot and the bulk.
    """
    looks = np.arange(pilot, last + 1, batch)
    # Any subset of the looks gives a lower hull, which is safe.
    looks = np.unique(looks[np.linspace(0, len(looks) - 1, 60).astype(int)])
    heights = _log_reach(looks, size)
    if len(looks) > 1:
        tangent = 1 + int(np.argmax((heights[1:] - heights[0]) / (looks[1:] - looks[0])))
        looks, heights = np.delete(looks, slice(1, tangent)), np.delete(heights, slice(1, tangent))
    return np.maximum(np.interp(np.arange(pilot, last + 1), looks, heights) - _NEGLIGIBLE, -700.0)


def _log_reach(n: Integers, size: float) -> Floats:
    """The log chance of being at or past the boundary at n, whatever came before."""
    return np.log(np.maximum(gammainc(n - 1, _time(n, size)), 1e-320))  # type: ignore[no-any-return]


def _time(n: Integers, size: float) -> Floats:
    return n * (n - 1.0) / max(size, 1e-200)
