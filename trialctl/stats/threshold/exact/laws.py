"""The exact law of one arm's final size, and its expected sampling operations, under each scheme."""

from functools import lru_cache
from math import ceil, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.threshold.schemes import SCHEMES, Pace, Scheme
from trialctl.stats.arrays import Floats, Integers
from trialctl.stats.threshold.exact.boundary import Boundary
from trialctl.stats.threshold.exact.recursion import STOP, STOP_IF_SWITCHED, SWITCH, Checkpoints, carry
from trialctl.stats.threshold.exact.strides import Strides
from trialctl.wording.numbers import figure

MAX_SIZE = 200_000

# The upper tail is cut at this probability. The lower one keeps its relative accuracy, since one rare early
# stop can be the whole of a tiny error rate.
_TAIL = 1e-13
_NEGLIGIBLE = 27.0  # in natural logarithms

# Any pace alone, and these pairs, have a law here and draws in ``simulated``. Another pair would get wrong figures.
_PAIRS = ((Pace.BATCHES, Pace.SINGLES), (Pace.SINGLES, Pace.ONE_DRAW))


class Sampling(NamedTuple):
    """One arm's scheme, and the ``size`` n* that it would take if its scale were known."""

    scheme: Scheme
    pilot: int
    batch: int
    rho: float
    size: float
    boundary: Boundary = Boundary()

    @classmethod
    def of(cls, design: Design, index: int, scale: float) -> "Sampling":
        scheme = SCHEMES[design.scheme]
        if scheme.first and (scheme.first, scheme.last) not in _PAIRS:
            raise DesignError(
                "The {name} scheme can be run, but not planned or simulated. Choose another {scheme}.",
                code="scheme_not_plannable",
                name=scheme.name,
                scheme=Option("scheme"),
            )
        steps = design.pilot, design.batches[index], float(design.rhos[index])
        return cls(scheme, *steps, scale * design.d, Boundary.of(design))

    @property
    def step(self) -> int:
        """The size of the first steps after the pilot. Leaps stop where singles would."""
        return 1 if self.leaps else self.scheme.opening(self.batch).take

    @property
    def share(self) -> float:
        """The share of the wanted size at which those steps end."""
        return self.rho if self.scheme.first else 0.0 if self.scheme.last is Pace.ONE_DRAW else 1.0

    @property
    def leaps(self) -> bool:
        return self.scheme.last is Pace.LEAPS

    def aim(self, failing: float = 1.0) -> float:
        """About the size wanted in the end, when that share of the values are failures.

        The assured rule wants more than n*, and far more if one draw follows from few failures.
        """
        if not self.boundary.tails:
            return self.size
        one_draw = self.scheme.last is Pace.ONE_DRAW
        share = self.share if one_draw else 1.0
        failures = max(self.pilot, share * self.size * failing) + np.arange(self.boundary.lag + 2)
        wanted = self.size * (failures - 1) / self.boundary.divisor(failures)
        first = int(np.argmax(failures / failing >= share * wanted))
        # The wanted size can fall steeply, and an arm that switches a little sooner then draws this much.
        return float(failures[first] / failing / share if first else wanted[0])


class Law(NamedTuple):
    """The ``chances`` of the ``sizes``, which rise, and the expected ``operations``, which for leaps are NaN."""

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
            "This design needs about {size} values in one arm, and the limit for {what} is {limit:,}. "
            "Widen delta1, or check that the scales are in the same unit.",
            code="too_large_to_plan",
            size=figure(size),
            what=what,
            limit=limit,
        )


def size_law(arm: Sampling, strides: Strides | None = None) -> Law:
    """The exact law of an arm's final size. ``strides`` saves work that many laws have in common.

    >>> law = size_law(Sampling(SCHEMES["double"], pilot=13, batch=4, rho=0.5, size=45))
    >>> round(law.mean, 4), round(law.operations, 4)
    (44.5939, 24.4662)
    """
    require_plannable(arm.aim())
    scheme, pilot, batch, rho, size, boundary = arm
    if scheme.last is Pace.ONE_DRAW:
        return _accelerated(boundary, pilot, rho, size) if scheme.first else _two_stage(boundary, pilot, size)
    if not scheme.first or batch == 1:
        law = _in_steps(boundary, pilot, arm.step, size)
        return law._replace(operations=nan) if arm.leaps else law
    sizes, chances = _double(boundary, pilot, batch, rho, size, strides)
    batches = _in_steps(boundary, pilot, batch, rho * size)
    return Law(sizes, chances, batches.operations + max(float(sizes @ chances) - batches.mean, 0))


def _in_steps(boundary: Boundary, pilot: int, step: int, size: float) -> Law:
    """The law of an arm that takes steps of one size until it reaches the boundary."""
    n, last = _possible_stops(boundary, pilot, step, size, step)
    sizes, chances = _crossings(Checkpoints(boundary.time(n, size), n, np.full(len(n), STOP)), last, size)
    return Law(sizes, chances, 1 + float((sizes - pilot) @ chances) / step)


def _double(
    boundary: Boundary, pilot: int, batch: int, rho: float, size: float, strides: Strides | None
) -> tuple[Integers, Floats]:
    n, last = _possible_stops(boundary, pilot, batch, size, 1)
    times = boundary.time(n, size)
    # Reaching the stop by the time of the last look's switch implies that switch, so the phase does not matter.
    kinds = np.where(times <= boundary.time(n - (n - pilot) % batch, rho * size), STOP, STOP_IF_SWITCHED)
    if kinds.any():
        looks = np.arange(pilot, last, batch)
        looks = looks[boundary.time(looks, rho * size) < times[np.flatnonzero(kinds)[-1]]]
        floor = _floor(boundary, pilot, batch, size, last)
        looks = looks[_log_reach(boundary, looks, rho * size) > floor[looks - pilot]]
        times, n = np.concatenate((times, boundary.time(looks, rho * size))), np.concatenate((n, looks))
        order = np.argsort(times, kind="stable")
        times, n, kinds = times[order], n[order], np.concatenate((kinds, np.full(len(looks), SWITCH)))[order]
    return _crossings(Checkpoints(times, n, kinds), last, size, strides)


def _two_stage(boundary: Boundary, pilot: int, size: float) -> Law:
    divisor = boundary.divisor(pilot)
    sizes = np.arange(pilot, max(pilot, ceil(gammainccinv(pilot - 1, _TAIL) * size / divisor)) + 1)
    below = gammainc(pilot - 1, sizes * divisor / size)
    return _law(sizes, np.diff(below, prepend=0.0), 2 - below[0])


def _accelerated(boundary: Boundary, pilot: int, rho: float, size: float) -> Law:
    """The law of an arm that takes single values until the switch, and then one last draw.

    The last draw follows from the spread at the switch, which lies between two neighbouring checkpoints.
    """
    n, _ = _possible_stops(boundary, pilot, 1, rho * size, 1)
    if not len(n):
        return _two_stage(boundary, pilot, size)
    times, divisors, earlier = boundary.time(n, rho * size), boundary.divisor(n), boundary.time(n - 1, rho)
    sizes, chances, operations = [], [], []

    def watch(index: int, base: int, vector: Floats) -> None:
        switch, before = int(n[index]), times[index - 1] if index else 0.0
        # Counts far below the boundary cannot reach it in one step.
        near = vector[-64:]
        short = switch - 1 - (base + len(vector) - len(near) + np.arange(len(near)))
        least = max(switch, int(earlier[index] / divisors[index])) if index else switch
        finals = np.arange(least, ceil(switch / rho) + 1)
        waits = np.clip(finals * divisors[index] / size, before, times[index]) - before
        below = sum(mass * gammainc(lack, waits) for mass, lack in zip(near, short, strict=True) if mass)
        if np.ndim(below):
            sizes.append(finals)
            chances.append(np.diff(below, prepend=0.0))
            operations.append(chances[-1] @ (1 + switch - pilot + (finals > switch)))

    carry(Checkpoints(times, n, np.full(len(n), STOP)), rho * size, watch)
    by_size = np.bincount(np.concatenate(sizes), np.concatenate(chances))
    return _law(np.arange(len(by_size)), by_size.astype(np.float64), float(sum(operations) / by_size.sum()))


def _crossings(points: Checkpoints, last: int, size: float, strides: Strides | None = None) -> tuple[Integers, Floats]:
    """The sizes at which an arm stops, and their chances. Whatever passes every checkpoint stops at ``last``."""
    stopped, rest = carry(points, size, strides=strides) if len(points.n) else (np.zeros(0), 1.0)
    stops = points.kinds != SWITCH
    return _law(np.append(points.n[stops], last), np.append(stopped[stops], rest), 0)[:2]


def _law(sizes: Integers, chances: Floats, operations: float) -> Law:
    possible = chances > 0
    return Law(sizes[possible], chances[possible] / chances[possible].sum(), float(operations))


def _possible_stops(boundary: Boundary, pilot: int, batch: int, size: float, step: int) -> tuple[Integers, int]:
    """The sizes at which a stop can matter, and the first look by which all but the tail has stopped."""
    end, reach = _reaches(boundary, pilot, size)
    last = pilot + ceil((end - pilot) / batch) * batch
    n = np.arange(pilot, min(end + 1, last), step)
    return n[reach[n - pilot] > _floor(boundary, pilot, batch, size, last)[n - pilot]], last


@lru_cache(maxsize=16)
def _reaches(boundary: Boundary, pilot: int, size: float) -> tuple[int, Floats]:
    """The size by which all but the tail has stopped, and ``_log_reach`` from the pilot to there."""
    top = np.arange(max(pilot, int(size)), max(pilot, int(size + 8 * sqrt(size))) + 40 + boundary.lag)
    end = int(top[np.argmax(gammaincc(top - 1, boundary.time(top, size)) < _TAIL)])
    return end, _log_reach(boundary, np.arange(pilot, end + 1), size)


@lru_cache(maxsize=2)
def _floor(boundary: Boundary, pilot: int, batch: int, size: float, last: int) -> Floats:
    """For each size from the pilot on, the log chance below which a stop there changes no figure.

    Error rates weigh a size n by exp(-c*n), for some c >= 0. A chance far below the concave hull of those at the
    looks is negligible for every such c. That leaves out the long stretch between the pilot and the bulk.
    """
    looks = np.arange(pilot, last + 1, batch)
    # Any subset of the looks gives a lower hull, which is safe.
    looks = np.unique(looks[np.linspace(0, len(looks) - 1, 60).astype(int)])
    heights = _log_reach(boundary, looks, size)
    if len(looks) > 1:
        tangent = 1 + int(np.argmax((heights[1:] - heights[0]) / (looks[1:] - looks[0])))
        looks, heights = np.delete(looks, slice(1, tangent)), np.delete(heights, slice(1, tangent))
    return np.maximum(np.interp(np.arange(pilot, last + 1), looks, heights) - _NEGLIGIBLE, -700.0)


def _log_reach(boundary: Boundary, n: Integers, size: float) -> Floats:
    """The log chance of being at or past the boundary at n, whatever came before."""
    return np.log(np.maximum(gammainc(n - 1, boundary.time(n, size)), 1e-320))  # type: ignore[no-any-return]
