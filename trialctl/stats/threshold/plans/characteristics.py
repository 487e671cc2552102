"""A design's sizes and error rates at given scales: exact where that is possible, and simulated where it is not."""

from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import floor, log
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import logsumexp

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option, message
from trialctl.core.threshold.rules import RULES
from trialctl.core.values import EXACT, plain
from trialctl.progress import Progress, unwatched
from trialctl.stats.arrays import Floats
from trialctl.stats.monte_carlo import Chance, Duration, Estimate, generator
from trialctl.stats.threshold.exact.laws import Law, Sampling, require_plannable, size_law
from trialctl.stats.threshold.exact.rates import given_sizes, published_rule
from trialctl.stats.threshold.simulated.jumps import ArmRuns, skip_through
from trialctl.stats.threshold.simulated.lives import Lives, is_capped
from trialctl.stats.threshold.simulated.pivots import Pivots, critical_excess
from trialctl.stats.threshold.simulated.rigs import starts_at_once
from trialctl.stats.threshold.simulated.trials import (
    LEAST_TIMED,
    MOST_TIMED,
    ArmOutcomes,
    Simulator,
    lengths_of,
    pivots_of,
    simulator_for,
    verdicts,
)

# Enough for a leap's operations to about 0.05, at about the cost of its exact laws.
_LEAP_RUNS = 4_000
_TIMING_DRAWS = 2e6
_LEAP_STREAM = 8
_GUARDED_RUNS = 40_000
_ROUGH_RUNS = 500
# Seconds, as ``stats.work`` counts them: for each value of an exact law, a run's critical value, and a run's chance.
_PER_EXACT_VALUE, _PER_CRITICAL, _PER_CHANCE = 4e-6, 3e-6, 1e-7


class ArmFigures(NamedTuple):
    law: Law
    size: Estimate
    failures: Estimate
    operations: Estimate


class Exact:
    """Figures for the published rule on values that are neither rounded nor censored. Other cases build on it.

    ``runs`` and ``seed`` are for whatever is simulated. Here that is the duration, and the operations of leaps.
    """

    # Whether all comes from raw draws, so that the thresholds can move the sizes and the error rates.
    raw: ClassVar[bool] = False
    # Whether the published rule's exact figures are a guide to these.
    near_exact: ClassVar[bool] = True
    # Behind the error rates, if they are simulated.
    runs: int | None = None

    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        lives: Lives | None = None,
        runs: int | None = None,
        seed: int = 0,
        progress: Progress = unwatched,
    ) -> None:
        self.design, self.scales, self.lives = design, scales, lives
        self._asked_runs, self._seed, self._progress = runs, seed, progress
        self._simulator = simulator_for(design, scales, lives)
        self.arms = [Sampling.of(design, index, scale) for index, scale in enumerate(scales)]
        self.optimal = [arm.size for arm in self.arms]
        require_plannable(max(arm.aim() for arm in self.arms))

    @classmethod
    def counts_rejections(cls, design: Design) -> bool:
        """Whether an error rate is a count of runs, which takes more of them than averaging a chance does."""
        return cls.raw

    @classmethod
    def simulations(cls, simulator: Simulator, differences: int) -> int:
        """About how often progress counts up to its total, if the chances at so many differences are wanted."""
        return 1

    @classmethod
    def seconds(cls, simulator: Simulator, runs: int | None, differences: int) -> float:
        """The estimated work of the figures, with the chances at so many differences."""
        return _PER_EXACT_VALUE * simulator.values_per_trial() + simulator.seconds(runs or 0)

    @property
    def censored(self) -> bool:
        """Whether an arm can have fewer failures than units."""
        return is_capped(self.lives)

    @cached_property
    def exact_laws(self) -> list[Law]:
        return [size_law(arm) for arm in self.arms]

    @property
    def laws(self) -> list[Law]:
        return self.exact_laws

    def figures(self) -> list[ArmFigures]:
        found = []
        for index, (arm, law) in enumerate(zip(self.arms, self.laws, strict=True)):
            operations = Estimate(law.operations)
            if arm.leaps:
                rng = generator(self._seed, _LEAP_STREAM, index)
                operations = Estimate.mean_of(skip_through(arm, self.runs_behind() or 0, rng).operations)
            found.append(ArmFigures(law, Estimate(law.mean), Estimate(law.mean), operations))
        return found

    def runs_behind(self) -> int | None:
        """The runs behind whatever is simulated, but for the duration."""
        return self.runs or ((self._asked_runs or _LEAP_RUNS) if self.arms[0].leaps else None)

    def duration(self) -> Duration | None:
        if not self.lives or not self.lives.can_be_timed:
            return None
        affordable = max(4 * LEAST_TIMED, min(MOST_TIMED, int(_TIMING_DRAWS / self._simulator.values_to_time())))
        return Duration.of(self._simulator.durations(self._asked_runs or affordable, self._seed))

    def chance(self, difference: Decimal) -> Chance:
        return self.exact_chance(difference)

    def exact_chance(self, difference: Decimal) -> Chance:
        margin = float(EXACT.subtract(self.design.exact_critical_value, difference)) * self.design.d
        return Chance(*published_rule(self.exact_laws, self.optimal, margin))


class Guarded(Exact):
    """Figures for the guarded test. Sizes are exact; rates average the conditional chance over simulated arms."""

    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        lives: Lives | None,
        runs: int | None,
        seed: int,
        progress: Progress,
    ) -> None:
        super().__init__(design, scales, lives, runs, seed, progress)
        self.runs = runs = runs or _GUARDED_RUNS
        rng, blocks = generator(seed), []
        for done in range(0, runs, 4096):
            size = min(4096, runs - done)
            first = skip_through(self.arms[0], size, rng)
            second, weights = with_early_stops(self.arms[1], size, -log(2 * float(design.target_beta)), rng)
            pivots = Pivots.of(first.n, first.spread * self.optimal[0], second.n, second.spread * self.optimal[1])
            blocks.append([first.n, second.n, critical_excess(pivots, float(design.alpha)), weights])
            progress(done + size, runs)
        self._first, self._second, self._critical, self._weights = np.concatenate(blocks, axis=1)

    @classmethod
    def seconds(cls, simulator: Simulator, runs: int | None, differences: int) -> float:
        simulated = (runs or _GUARDED_RUNS) * (_PER_CRITICAL + _PER_CHANCE * differences)
        return super().seconds(simulator, runs, differences) + simulated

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

    raw = True

    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        lives: Lives | None,
        runs: int | None,
        seed: int,
        progress: Progress,
    ) -> None:
        super().__init__(design, scales, lives, runs, seed, progress)
        simulator = self._simulator
        simulator.check()
        if self.counts_rejections(design):
            for difference, name in ((design.delta1, "alternative"), (design.delta0, "null")):
                when = message(
                    " under the {hypothesis} (arm 2's, plus {lead})", hypothesis=name, lead=plain(difference)
                )
                simulator.apart(difference).check(when)
        self.runs = self._runs = runs or self._default_runs(simulator)
        self._given = self._simulate(simulator, 0), self._simulate(simulator, 1)
        self._latest = simulator, self._given[0]
        self._laws = [_observed_law(each.arms) for each in self._given]

    @classmethod
    def simulations(cls, simulator: Simulator, differences: int) -> int:
        design = simulator.design
        if not cls.counts_rejections(design):
            return 2
        # Without censoring, only a difference that is off the grid has arm 1 run anew.
        return 2 + (differences if design.on_a_rig or is_capped(simulator.lives) else min(differences, 2))

    @classmethod
    def seconds(cls, simulator: Simulator, runs: int | None, differences: int) -> float:
        runs = runs or cls._default_runs(simulator)
        arms = simulator.seconds(runs) / 2 * cls.simulations(simulator, differences)
        return arms + runs * (_PER_CRITICAL + _PER_CHANCE * differences)

    @property
    def laws(self) -> list[Law]:
        return self._laws

    def figures(self) -> list[ArmFigures]:
        return [
            ArmFigures(law, *map(Estimate.mean_of, (each.arms.n, each.failures, each.arms.operations)))
            for law, each in zip(self.laws, self._given, strict=True)
        ]

    def duration(self) -> Duration | None:
        return Duration.of(lengths_of(*self._given)) if self.lives and self.lives.can_be_timed else None

    def chance(self, difference: Decimal) -> Chance:
        rejects = verdicts(self.design, self._first_arm(self._simulator.apart(difference)), self._given[1])
        return Chance.counted(int(rejects[RULES[self.design.rule].test].sum()), self._runs)

    @classmethod
    def _default_runs(cls, simulator: Simulator) -> int:
        return max(1_000, cls._affordable_runs(simulator))

    @classmethod
    def _affordable_runs(cls, simulator: Simulator) -> int:
        affordable = int(3e7 / simulator.values_per_trial())
        if is_capped(simulator.lives):
            # Arm 1 is run anew at each threshold.
            affordable //= 5
        return min(100_000, affordable)

    def _only_shifts(self, steps: Fraction) -> bool:
        """Whether moving a threshold by so many steps of the resolution moves the minimum and nothing else."""
        return not steps or (not self.censored and steps == floor(steps))

    def _first_arm(self, simulator: Simulator) -> ArmOutcomes:
        for known, outcomes in ((self._simulator, self._given[0]), self._latest):
            moved = Fraction(simulator.lives.mu[0]) - Fraction(known.lives.mu[0])
            if self._only_shifts(steps := moved / Fraction(self.design.resolution or 1)):
                return outcomes._replace(origin=outcomes.origin + steps)
        simulator.check()
        self._latest = simulator, self._simulate(simulator, 0)
        return self._latest[1]

    def _simulate(self, simulator: Simulator, index: int) -> ArmOutcomes:
        return simulator.run_in_blocks(index, self._runs, generator(self._seed, index), self._progress)


class OnARig(Counted):
    """A life test, from simulated rigs.

    If the whole pilot starts at once and nothing is rounded, the thresholds bear on the duration alone, and a minimum
    is independent of all else that the decision uses. The chance of rejecting given that is then averaged.
    """

    near_exact = False

    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        lives: Lives | None,
        runs: int | None,
        seed: int,
        progress: Progress,
    ) -> None:
        if lives is None:
            raise DesignError(
                "A life test runs until enough units have outlived the earliest failure, so its plan needs a guess at "
                "each arm's threshold. Give them as {mu}.",
                code="missing_thresholds",
                mu=Option("mu", "M1 M2"),
            )
        # A rig's own refusals come before the general one on size.
        simulator_for(design, scales, lives).check()
        super().__init__(design, scales, lives, runs, seed, progress)

    @classmethod
    def counts_rejections(cls, design: Design) -> bool:
        return bool(design.resolution) or not starts_at_once(design)

    @property
    def censored(self) -> bool:
        return True

    def chance(self, difference: Decimal) -> Chance:
        design, (first, second) = self.design, self._given
        if self.counts_rejections(design):
            return super().chance(difference)
        margin = self._critical - float(EXACT.subtract(difference, design.delta0)) * design.d
        both = given_sizes(first.at_risk / self.optimal[0], second.at_risk / self.optimal[1], margin)
        reject, accept = map(Estimate.mean_of, both)
        return Chance(reject.value, accept.value, min(reject, accept).se)

    def unrounded(self) -> "OnARig":
        """The same test on lives that are not rounded, from few runs."""
        design, runs = self.design.replace(resolution=None), min(self._runs, _ROUGH_RUNS)
        return OnARig(design, self.scales, self.lives, runs, self._seed, self._progress)

    @cached_property
    def _critical(self) -> Floats:
        """By how much each run's difference must exceed delta0, in units of 1/d."""
        if RULES[self.design.rule].by_p_value:
            return critical_excess(pivots_of(*self._given), float(self.design.alpha))
        return np.full(self._runs, float(self.design.tails[0]))

    @classmethod
    def _affordable_runs(cls, simulator: Simulator) -> int:
        most = 50_000 if cls.counts_rejections(simulator.design) else 20_000
        return min(most, int(4e6 / simulator.values_per_trial()))


def characteristics_class(design: Design, lives: Lives | None) -> type[Exact]:
    """The one place that picks how a design's figures are found."""
    if design.on_a_rig:
        return OnARig
    if design.resolution or is_capped(lives):
        return Counted
    return Guarded if RULES[design.rule].by_p_value else Exact


def plan_seconds(
    design: Design, scales: tuple[float, float], lives: Lives | None, runs: int | None, differences: int = 2
) -> float:
    """The estimated work of a plan with the chances at so many differences. Every search adds up its own from this.

    It is 0 for what cannot be simulated at all, which has a refusal of its own.
    """
    simulator = simulator_for(design, scales, lives)
    try:
        simulator.check()
    except DesignError:
        return 0
    timing = simulator.seconds_to_time(runs) if runs and lives and not simulator.raw else 0
    return characteristics_class(design, lives).seconds(simulator, runs, differences) + timing


def with_early_stops(arm: Sampling, runs: int, strength: float, rng: np.random.Generator) -> tuple[ArmRuns, Floats]:
    """Runs of an arm, half of them at smaller scales, with the weights that undo that.

    A tiny type II error comes from stops so early that plain simulation would never see one.
    """
    earliest = min(0.8 * arm.pilot / arm.size, 1.0)
    shrunk = [1 / (1 + strength / max(arm.size, 1.0)), *np.geomspace(earliest, max(earliest, min(4 * earliest, 1)), 4)]
    factors = np.array([1.0, *shrunk])
    shares = np.array([0.5, 0.2, 0.15, 0.05, 0.05, 0.05])
    parts = []
    for factor, size in zip(factors, rng.multinomial(runs, shares), strict=True):
        part = skip_through(arm._replace(size=arm.size * factor), size, rng) if size else ArmRuns(*np.zeros((4, 0)))
        parts.append(part._replace(spread=part.spread * factor))
    arms = ArmRuns(*np.concatenate(parts, axis=1))
    log_ratios = -np.outer(arms.n - 1, np.log(factors)) - np.outer(arms.spread, 1 / factors - 1)
    return arms, np.exp(-logsumexp(log_ratios, axis=1, b=shares))


def _observed_law(arms: ArmRuns) -> Law:
    sizes, counts = np.unique(arms.n.astype(np.int64), return_counts=True)
    return Law(sizes, counts / len(arms.n), float(arms.operations.mean()))
