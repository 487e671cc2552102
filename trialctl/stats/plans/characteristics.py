"""A design's sizes and error rates at given scales: exact where that is possible, and simulated where it is not."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor, log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from trialctl.core.design import Design
from trialctl.core.rules import PUBLISHED, RULES
from trialctl.core.values import EXACT
from trialctl.progress import Progress
from trialctl.stats.exact.laws import Law, Sampling, require_plannable, size_law
from trialctl.stats.exact.rates import given_sizes, published_rule
from trialctl.stats.exact.recursion import Floats
from trialctl.stats.simulated.jumps import Arms, skip_through
from trialctl.stats.simulated.pivots import Pivots, critical_excess
from trialctl.stats.simulated.simulation import raw_block
from trialctl.stats.simulated.trials import Outcomes, generator, run_arm, verdicts


class Chance(NamedTuple):
    """The chances of rejecting and of not rejecting, with a standard error if they are simulated."""

    reject: float
    accept: float
    se: float | None = None


class Exact:
    """The published rule on values that are not rounded."""

    runs: int | None = None
    # For each arm, the standard errors of its mean size and operations, if they are simulated.
    size_errors: Sequence[tuple[float | None, float | None]] = ((None, None), (None, None))

    def __init__(self, design: Design, scales: tuple[float, float]) -> None:
        self.design = design
        self.arms = [Sampling.of(design, index, scale) for index, scale in enumerate(scales)]
        self.optimal = [arm.size for arm in self.arms]
        require_plannable(max(self.optimal))
        self.laws = self.exact_laws = [size_law(arm) for arm in self.arms]

    def chance(self, difference: Decimal) -> Chance:
        return self.exact_chance(difference)

    def exact_chance(self, difference: Decimal) -> Chance:
        margin = float(EXACT.subtract(self.design.exact_critical_value, difference)) * self.design.d
        return Chance(*published_rule(self.exact_laws, self.optimal, margin))


class Guarded(Exact):
    """The guarded rule. Sizes are exact; rates average the conditional chance over simulated sizes and spreads."""

    def __init__(self, design: Design, scales: tuple[float, float], runs: int, seed: int, progress: Progress) -> None:
        super().__init__(design, scales)
        self.runs = runs
        rng, blocks = generator(seed), []
        for done in range(0, runs, 4096):
            size = min(4096, runs - done)
            first = skip_through(self.arms[0], size, rng)
            second, weights = with_early_stops(self.arms[1], size, -log(2 * float(design.target_beta)), rng)
            pivots = Pivots.of(first.n, first.spread * self.optimal[0], second.n, second.spread * self.optimal[1])
            blocks.append([first.n, second.n, critical_excess(pivots, float(design.alpha)), weights])
            progress(done + size, runs)
        self._first, self._second, self._critical, self._weights = np.concatenate(blocks, axis=1)

    def chance(self, difference: Decimal) -> Chance:
        margin = self._critical - float(EXACT.subtract(difference, self.design.delta0)) * self.design.d
        both = given_sizes(self._first / self.optimal[0], self._second / self.optimal[1], margin)
        weights = self._weights / self._weights.sum()
        reject, accept = (min(float(weights @ side), 1.0) for side in both)
        smaller, mean = (both[0], reject) if reject < accept else (both[1], accept)
        return Chance(reject, accept, float(np.linalg.norm(weights * (smaller - mean))))


class Rounded(Exact):
    """Either rule on values rounded down to the resolution, with arm 2's threshold on the grid. All is simulated."""

    def __init__(self, design: Design, scales: tuple[float, float], runs: int, seed: int, progress: Progress) -> None:
        super().__init__(design, scales)
        self.runs = self._runs = runs
        self._scales, self._seed, self._progress = scales, seed, progress
        self._step = Fraction(design.resolution or 1)
        self._second = self._simulate(1, Fraction(0))
        self._offset = Fraction(design.delta0) % self._step
        self._first = self._simulate(0, self._offset)
        both = self._first.arms, self._second.arms
        self.laws = [_observed(arms) for arms in both]
        self.size_errors = [(_se(arms.n), _se(arms.operations)) for arms in both]

    def chance(self, difference: Decimal) -> Chance:
        # Moving a threshold by whole steps moves the minimum and nothing else.
        if (offset := Fraction(difference) % self._step) != self._offset:
            self._offset, self._first = offset, self._simulate(0, offset)
        first = self._first._replace(origin=Fraction(floor(Fraction(difference) / self._step)))
        rejected = int(verdicts(self.design, first, self._second)[RULES[self.design.rule].test].sum())
        # Seeing an event in no run does not make its chance exactly zero.
        rarer = max(min(rejected, self._runs - rejected), 1) / self._runs
        return Chance(
            rejected / self._runs, (self._runs - rejected) / self._runs, sqrt(rarer * (1 - rarer) / self._runs)
        )

    def _simulate(self, index: int, threshold: Fraction) -> Outcomes:
        rng, block, parts = generator(self._seed, index), raw_block(self.design, self._scales), []
        for done in range(0, self._runs, block):
            part = run_arm(self.design, index, self._scales[index], threshold, min(block, self._runs - done), rng)
            parts.append([*part.arms, part.above])
            self._progress(done, self._runs)
        *columns, above = np.concatenate(parts, axis=1)
        return Outcomes(Arms(*columns), above, Fraction(0))


def is_exact(design: Design) -> bool:
    """Whether ``Exact`` gives this design's own figures."""
    return RULES[design.rule] is PUBLISHED and not design.resolution


def characteristics(
    design: Design, scales: tuple[float, float], runs: int | None, seed: int, progress: Progress
) -> Exact:
    if design.resolution:
        affordable = int(3e7 / (sum(scales) * design.d + 2 * design.pilot))
        return Rounded(design, scales, runs or max(1_000, min(100_000, affordable)), seed, progress)
    if RULES[design.rule].by_p_value:
        return Guarded(design, scales, runs or 40_000, seed, progress)
    return Exact(design, scales)


def with_early_stops(arm: Sampling, runs: int, strength: float, rng: np.random.Generator) -> tuple[Arms, Floats]:
    """Runs of an arm, half of them at smaller scales, with the weights that undo that.

    A tiny type II error comes from stops so early that plain simulation would never see one.
    """
    earliest = min(0.8 * arm.pilot / arm.size, 1.0)
    shrunk = [1 / (1 + strength / max(arm.size, 1.0)), *np.geomspace(earliest, max(earliest, min(4 * earliest, 1)), 4)]
    factors = np.array([1.0, *shrunk])
    shares = np.array([0.5, 0.2, 0.15, 0.05, 0.05, 0.05])
    parts = []
    for factor, count in zip(factors, rng.multinomial(runs, shares), strict=True):
        part = skip_through(arm._replace(size=arm.size * factor), count, rng) if count else Arms(*np.zeros((4, 0)))
        parts.append(part._replace(spread=part.spread * factor))
    arms = Arms(*np.concatenate(parts, axis=1))
    log_ratios = -np.outer(arms.n - 1, np.log(factors)) - np.outer(arms.spread, 1 / factors - 1)
    return arms, np.exp(-logsumexp(log_ratios, axis=1, b=shares))


def _observed(arms: Arms) -> Law:
    sizes, counts = np.unique(arms.n.astype(np.int64), return_counts=True)
    return Law(sizes, counts / len(arms.n), float(arms.operations.mean()))


def _se(values: Floats) -> float:
    return float(values.std(ddof=1)) / sqrt(len(values))
