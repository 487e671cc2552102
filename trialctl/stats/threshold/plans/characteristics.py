"""A design's sizes and error rates at given scales: exact where that is possible, and simulated where it is not."""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import floor, log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from trialctl.core.design import Design
from trialctl.core.rules import RULES
from trialctl.core.values import EXACT, ZERO, plain
from trialctl.progress import Progress
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Law, Sampling, require_plannable, size_law
from trialctl.stats.threshold.exact.rates import given_sizes, published_rule
from trialctl.stats.threshold.simulated.duration import Duration, affordable_runs, can_be_timed, lengths_of, time_trials
from trialctl.stats.threshold.simulated.jumps import Arms, skip_through
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.pivots import Pivots, critical_excess
from trialctl.stats.threshold.simulated.simulation import raw_block
from trialctl.stats.threshold.simulated.trials import Outcomes, generator, run_arm, verdicts

# Enough for a leap's operations to about 0.05, at about the cost of its exact laws.
_LEAP_RUNS = 4_000
_TIMING_DRAWS = 2e6
_LEAP_STREAM = 8


class Chance(NamedTuple):
    """The chances of rejecting and of not rejecting, with a standard error if they are simulated."""

    reject: float
    accept: float
    se: float | None = None

    @classmethod
    def counted(cls, rejected: int, runs: int) -> "Chance":
        # Seeing an event in no run does not make its chance exactly zero.
        rarer = max(min(rejected, runs - rejected), 1) / runs
        return cls(rejected / runs, (runs - rejected) / runs, sqrt(rarer * (1 - rarer) / runs))


class Estimate(NamedTuple):
    """A mean, with a standard error if it is simulated."""

    mean: float
    se: float | None = None

    @classmethod
    def of(cls, values: Floats) -> "Estimate":
        return cls(float(values.mean()), float(values.std(ddof=1)) / sqrt(len(values)))


class ArmFigures(NamedTuple):
    law: Law
    size: Estimate
    failures: Estimate
    operations: Estimate


class Exact:
    """The published rule on values that are neither rounded nor censored."""

    # Behind the error rates, if they are simulated.
    runs: int | None = None

    def __init__(self, design: Design, scales: tuple[float, float], lives: Lives | None = None) -> None:
        self.design, self.scales, self.lives = design, scales, lives
        self.arms = [Sampling.of(design, index, scale) for index, scale in enumerate(scales)]
        self.optimal = [arm.size for arm in self.arms]
        require_plannable(max(arm.aim() for arm in self.arms))

    @cached_property
    def exact_laws(self) -> list[Law]:
        return [size_law(arm) for arm in self.arms]

    @property
    def laws(self) -> list[Law]:
        return self.exact_laws

    def figures(self, runs: int | None, seed: int) -> list[ArmFigures]:
        """``runs`` and ``seed`` are for the operations of leaps, which depend on more than the sizes."""
        found = []
        for index, (arm, law) in enumerate(zip(self.arms, self.laws, strict=True)):
            operations = Estimate(law.operations)
            if arm.leaps:
                rng = generator(seed, _LEAP_STREAM, index)
                operations = Estimate.of(skip_through(arm, self.runs_behind(runs) or 0, rng).operations)
            found.append(ArmFigures(law, Estimate(law.mean), Estimate(law.mean), operations))
        return found

    def runs_behind(self, runs: int | None) -> int | None:
        """The runs behind whatever is simulated, but for the duration."""
        return self.runs or ((runs or _LEAP_RUNS) if self.arms[0].leaps else None)

    def duration(self, runs: int | None, seed: int) -> Duration | None:
        if not self.lives or not can_be_timed(self.lives):
            return None
        runs = runs or affordable_runs(self.design, self.scales, self.lives, _TIMING_DRAWS)
        return Duration.of(time_trials(self.design, self.scales, self.lives, runs, seed))

    def chance(self, difference: Decimal) -> Chance:
        return self.exact_chance(difference)

    def exact_chance(self, difference: Decimal) -> Chance:
        margin = float(EXACT.subtract(self.design.exact_critical_value, difference)) * self.design.d
        return Chance(*published_rule(self.exact_laws, self.optimal, margin))


class Guarded(Exact):
    """The guarded test. Sizes are exact; rates average the conditional chance over simulated sizes and spreads."""

    def __init__(
        self, design: Design, scales: tuple[float, float], lives: Lives | None, runs: int, seed: int, progress: Progress
    ) -> None:
        super().__init__(design, scales, lives)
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


class Counted(Exact):
    """Any rule on values that are rounded down to the resolution, or capped. All is counted in runs on raw draws.

    Sizes are for the thresholds given. Without any, they are for the null, with arm 2's threshold on the grid.
    """

    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        lives: Lives | None,
        runs: int | None,
        seed: int,
        progress: Progress,
    ) -> None:
        super().__init__(design, scales, lives)
        self._lives = lives or Lives((design.delta0, ZERO))
        self._lives.check(design, scales)
        for difference, name in ((design.delta1, "alternative"), (design.delta0, "null")):
            when = f" under the {name} (arm 2's, plus {plain(difference)})"
            self._lives.apart(difference).check(design, scales, when)
        affordable = int(3e7 / self._lives.values_per_trial(design, scales))
        if self._lives.cap is not None:
            # Arm 1 is run anew at each threshold.
            affordable //= 5
        self.runs = self._runs = runs or max(1_000, min(100_000, affordable))
        self._seed, self._progress = seed, progress
        self._given = self._simulate(0, self._lives), self._simulate(1, self._lives)
        self._latest = self._lives, self._given[0]
        self._laws = [observed_law(each.arms) for each in self._given]

    @property
    def laws(self) -> list[Law]:
        return self._laws

    def figures(self, runs: int | None, seed: int) -> list[ArmFigures]:
        return [
            ArmFigures(law, *map(Estimate.of, (each.arms.n, each.failures, each.arms.operations)))
            for law, each in zip(self.laws, self._given, strict=True)
        ]

    def duration(self, runs: int | None, seed: int) -> Duration | None:
        return Duration.of(lengths_of(*self._given)) if self.lives and can_be_timed(self.lives) else None

    def chance(self, difference: Decimal) -> Chance:
        rejects = verdicts(self.design, self._first_arm(self._lives.apart(difference)), self._given[1])
        return Chance.counted(int(rejects[RULES[self.design.rule].test].sum()), self._runs)

    def _first_arm(self, lives: Lives) -> Outcomes:
        for known, outcomes in ((self._lives, self._given[0]), self._latest):
            steps = (Fraction(lives.mu[0]) - Fraction(known.mu[0])) / Fraction(self.design.resolution or 1)
            # With no cap, moving a threshold by whole steps moves the minimum and nothing else.
            if not steps or (lives.cap is None and steps == floor(steps)):
                return outcomes._replace(origin=outcomes.origin + steps)
        lives.check(self.design, self.scales)
        self._latest = lives, self._simulate(0, lives)
        return self._latest[1]

    def _simulate(self, index: int, lives: Lives) -> Outcomes:
        rng, block, parts = generator(self._seed, index), raw_block(self.design, self.scales, lives), []
        for done in range(0, self._runs, block):
            part = run_arm(self.design, index, self.scales[index], lives, min(block, self._runs - done), rng)
            parts.append([*part.arms, part.above, part.failures, part.at_risk, part.elapsed])
            self._progress(done, self._runs)
        *columns, above, failures, at_risk, elapsed = np.concatenate(parts, axis=1)
        return Outcomes(Arms(*columns), above, part.origin, failures, at_risk, elapsed)


def is_capped(lives: Lives | None) -> bool:
    return lives is not None and lives.cap is not None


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


def observed_law(arms: Arms) -> Law:
    sizes, counts = np.unique(arms.n.astype(np.int64), return_counts=True)
    return Law(sizes, counts / len(arms.n), float(arms.operations.mean()))
