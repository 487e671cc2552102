"""Whole simulated trials: two arms, on values or on a rig, and what each rule makes of them.

Where values are lifetimes, the units of one operation run side by side, and the next operation begins when the last of
them ends. The arms run side by side too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from math import ceil, floor, gamma
from typing import NamedTuple, Self

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option, message
from trialctl.core.threshold.rules import GUARDED, PUBLISHED
from trialctl.core.values import MAX_VALUES, plain
from trialctl.progress import Progress, unwatched
from trialctl.stats.arrays import Flags, Floats
from trialctl.stats.monte_carlo import generator
from trialctl.stats.threshold.exact.laws import Sampling, require_plannable
from trialctl.stats.threshold.simulated.draws import draw_through
from trialctl.stats.threshold.simulated.jumps import ArmRuns, skip_through
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.pivots import Pivots, rejections
from trialctl.stats.threshold.simulated.rigs import RigRuns, run_rigs, turns_needed, units_needed
from trialctl.wording.numbers import figure, rough

# The most runs in memory at once.
BLOCK = 16_384
# The fewest and the most runs behind a duration.
LEAST_TIMED, MOST_TIMED = 50, 100_000
# Lives on a rig in memory at once, about. Small enough to stay in the processor's cache.
_RIG_BLOCK = 1 << 15
# Apart from every other stream, so that timing a design changes none of its other figures.
_TIMING_STREAM = 7
# With fewer failures than this, the pilot alone takes thousands of operations.
_LEAST_FAILING = 0.001
_MOST_VALUES = MAX_VALUES // 2
# Past this many scales, a float holds too little of a life's excess over its threshold.
_FARTHEST = 10**9
# Seconds, as ``stats.work`` counts them: for a run that skips, a value drawn, a unit on a rig, and a turn of stations.
_PER_SKIP, _PER_VALUE, _PER_UNIT, _PER_TURN = 1e-6, 2e-8, 8e-8, 1.2e-5


class ArmOutcomes(NamedTuple):
    """Runs of one arm. Each minimum is ``origin + above``: kept apart, a large threshold costs no digits.

    ``elapsed`` is how long each run lasts, in the unit of the values. It is empty unless the draws were raw.
    On a rig, the spread goes with the failures as they were ``frozen`` when the pilot ended. ``spent``
    is the degrees of freedom that the guarded test takes from arm 1, for its scale and for how it stopped.
    """

    arms: ArmRuns
    above: Floats
    origin: Fraction
    failures: Floats
    at_risk: Floats
    elapsed: Floats
    frozen: Floats | None = None
    spent: int = 3


@dataclass(frozen=True)
class Simulator(ABC):
    """Runs a design on arms with these scales and lives. Values are rounded down to the resolution, if there is one."""

    design: Design
    scales: tuple[float, float]
    lives: Lives

    @property
    @abstractmethod
    def raw(self) -> bool:
        """Whether every value must be drawn. If not, runs skip from one possible stop to the next."""

    @abstractmethod
    def values_per_trial(self) -> float:
        """The draws that a trial takes, roughly and rather too many. It sets how many runs are affordable."""

    @abstractmethod
    def seconds(self, runs: int) -> float:
        """The estimated work of so many trials."""

    @abstractmethod
    def check(self, when: str = "") -> None:
        """Refuse what cannot be simulated. ``when`` says which thresholds these are, if not the user's own."""

    @abstractmethod
    def run_arm(self, index: int, runs: int, rng: np.random.Generator, timing: bool = False) -> ArmOutcomes:
        """One block of runs of arm 0 or 1. With ``timing`` every value is drawn, so that each run has a length."""

    @abstractmethod
    def run_in_blocks(self, index: int, runs: int, rng: np.random.Generator, progress: Progress) -> ArmOutcomes:
        """Any number of runs of arm 0 or 1, from raw draws."""

    def apart(self, difference: Decimal) -> Self:
        """A simulator in which arm 1's threshold lies that far above arm 2's."""
        return replace(self, lives=self.lives.apart(difference))

    def block(self) -> int:
        """The runs to make at once: if raw, as many as take about four million draws, so that progress shows."""
        return max(1, min(BLOCK, int(4e6 / self.values_per_trial()))) if self.raw else BLOCK

    def values_to_time(self) -> float:
        """The draws that timing one trial takes. Each run has room for a whole batch in each arm."""
        batches = sum(Sampling.of(self.design, index, scale).step for index, scale in enumerate(self.scales))
        return max(self.values_per_trial(), batches)

    def seconds_to_time(self, runs: int) -> float:
        """The estimated work of ``durations``."""
        return runs * _PER_VALUE * self.values_to_time()

    def durations(self, runs: int, seed: int) -> Floats:
        """The lengths of trials run for that purpose alone."""
        return lengths_of(*(self.run_arm(i, runs, generator(seed, _TIMING_STREAM, i), timing=True) for i in (0, 1)))


class ValueSimulator(Simulator):
    """Arms that take their values in sampling operations."""

    @property
    def raw(self) -> bool:
        return self.design.resolution is not None or self.lives.cap is not None or self.lives.shape is not None

    def values_per_trial(self) -> float:
        shares = [self.lives.failing(index, scale) for index, scale in enumerate(self.scales)]
        sizes = (Sampling.of(self.design, index, scale).aim(shares[index]) for index, scale in enumerate(self.scales))
        return sum(sizes) + sum(self.design.pilot / share for share in shares)

    def seconds(self, runs: int) -> float:
        return runs * (_PER_VALUE * self.values_to_time() if self.raw else _PER_SKIP)

    def check(self, when: str = "") -> None:
        design, lives = self.design, self.lives
        for index, scale in enumerate(self.scales):
            failing = lives.failing(index, scale)
            if lives.cap is not None:
                whose = message(
                    "arm {arm}'s threshold of {threshold}{when}",
                    arm=index + 1,
                    threshold=plain(lives.mu[index]),
                    when=when,
                )
                if lives.cap <= lives.mu[index]:
                    raise DesignError(
                        "The cap of {age} is not above {whose}, so no unit could fail and the pilot would never end. "
                        "Raise {cap}: it is an age from the unit's start, not from the threshold.",
                        code="cap_below_threshold",
                        age=plain(lives.cap),
                        whose=whose,
                        cap=Option("cap"),
                    )
                if failing < _LEAST_FAILING or design.pilot > failing * _MOST_VALUES:
                    needs = f"about {figure(design.pilot / failing, digits=2)}" if failing > 1e-9 else "billions of"
                    raise DesignError(
                        "The cap of {age} is so near {whose} that {percent}% of its units would fail. A pilot of "
                        "{pilot:,} failures would take {needs} units. Raise {cap}.",
                        code="cap_near_threshold",
                        age=plain(lives.cap),
                        whose=whose,
                        percent=rough(100 * failing),
                        pilot=design.pilot,
                        needs=needs,
                        cap=Option("cap"),
                    )
            require_plannable(Sampling.of(design, index, scale).aim(failing), _MOST_VALUES, "a simulation")

    def run_arm(self, index: int, runs: int, rng: np.random.Generator, timing: bool = False) -> ArmOutcomes:
        design, scale, lives = self.design, self.scales[index], self.lives
        arm, unit, shape = Sampling.of(design, index, scale), _unit_of(design), lives.shape
        threshold, stretch = Fraction(lives.mu[index]) / unit, scale / float(unit)
        if not timing and not self.raw:
            arms = skip_through(arm, runs, rng)
            above = stretch * rng.standard_exponential(runs) / arms.n
            return ArmOutcomes(
                arms._replace(spread=arms.spread * stretch), above, threshold, arms.n, arms.n, np.zeros(0)
            )
        origin = Fraction(floor(threshold)) if design.resolution else threshold
        offset = float(threshold - origin)
        cap = None if lives.cap is None else _rough(Fraction(lives.cap) / unit - origin)

        def draw(size: tuple[int, int]) -> tuple[Floats, Flags | None]:
            values, censored = _excesses(rng, size, stretch, shape), None
            values += offset
            if cap is not None:
                values, censored = np.minimum(values, cap), values > cap
            return np.floor(values) if design.resolution else values, censored

        # Runs for timing can be so few that a second round of draws would cost as much as the first.
        found = draw_through(arm, design.d * float(unit), runs, draw, lives.failing(index, scale), 3.5 if timing else 2)
        elapsed = found.waited * float(unit) + found.operations * float(origin * unit)
        return ArmOutcomes(ArmRuns(*found[:4]), found.minimum, origin, found.failures, found.at_risk, elapsed)

    def run_in_blocks(self, index: int, runs: int, rng: np.random.Generator, progress: Progress) -> ArmOutcomes:
        block, parts = self.block(), []
        for done in range(0, runs, block):
            part = self.run_arm(index, min(block, runs - done), rng, timing=not self.raw)
            parts.append([*part.arms, part.above, part.failures, part.at_risk, part.elapsed])
            progress(min(done + block, runs), runs)
        *columns, above, failures, at_risk, elapsed = np.concatenate(parts, axis=1)
        return ArmOutcomes(ArmRuns(*columns), above, part.origin, failures, at_risk, elapsed)


class RigSimulator(Simulator):
    """Arms of a life test, with the advice followed at every moment."""

    @property
    def raw(self) -> bool:
        return True

    def values_per_trial(self) -> float:
        return sum(units_needed(self.design, scale) for scale in self.scales)

    def seconds(self, runs: int) -> float:
        turns = sum(ceil(runs / self._rows(scale)) * turns_needed(self.design, scale) for scale in self.scales)
        return _PER_UNIT * runs * self.values_per_trial() + _PER_TURN * turns

    def check(self, when: str = "") -> None:
        design, lives = self.design, self.lives
        if lives.cap is not None:
            raise DesignError(
                "A life test takes each unit off once it has outlived the earliest failure, so it has no use for a "
                "cap. Leave out {cap}, or choose another {scheme}.",
                code="cap_on_a_rig",
                cap=Option("cap"),
                scheme=Option("scheme"),
            )
        for index, scale in enumerate(self.scales):
            stated = message(
                "Arm {arm}'s threshold{when} is {threshold}", arm=index + 1, when=when, threshold=plain(lives.mu[index])
            )
            if lives.mu[index] < 0:
                raise DesignError(
                    "{stated}, and a unit's life cannot be negative. Raise {mu}.",
                    code="negative_threshold",
                    stated=stated,
                    mu=Option("mu"),
                )
            if design.resolution and lives.mu[index] < design.resolution:
                raise DesignError(
                    "{stated}, under the resolution of {step}, so a unit could fail at the very reading at which it "
                    "starts. Raise {mu}, or plan without {resolution}.",
                    code="threshold_below_resolution",
                    stated=stated,
                    step=plain(design.resolution),
                    mu=Option("mu"),
                    resolution=Option("resolution"),
                )
            if lives.mu[index] > _FARTHEST * scale:
                raise DesignError(
                    "{stated}, over a billion times its scale, and too far to simulate. Check that {mu} and {sigma} "
                    "are in the same unit.",
                    code="threshold_too_far",
                    stated=stated,
                    mu=Option("mu"),
                    sigma=Option("sigma"),
                )
            require_plannable(units_needed(design, scale), what="a simulated rig")

    def run_arm(self, index: int, runs: int, rng: np.random.Generator, timing: bool = False) -> ArmOutcomes:
        return self.run_in_blocks(index, runs, rng, unwatched)

    def run_in_blocks(self, index: int, runs: int, rng: np.random.Generator, progress: Progress) -> ArmOutcomes:
        design, scale, lives = self.design, self.scales[index], self.lives
        unit = _unit_of(design)
        threshold, stretch = float(Fraction(lives.mu[index]) / unit), scale / float(unit)

        def draw(rows: int, columns: int) -> Floats:
            values = _excesses(rng, (rows, columns), stretch, lives.shape)
            values += threshold
            return np.floor(values) if design.resolution else values

        rows, parts = self._rows(scale), []
        for done in range(0, runs, rows):
            parts.append(run_rigs(design, _LazyColumns(partial(draw, min(rows, runs - done))), float(unit)))
            progress(min(done + rows, runs), runs)
        found = RigRuns(*np.concatenate(parts, axis=1))
        arms, elapsed = ArmRuns(found.n, found.n, found.operations, found.spread), found.stopped_at * float(unit)
        # The stop does not look at the spread, so only the scale costs a degree of freedom.
        return ArmOutcomes(
            arms, found.minimum, Fraction(0), found.failures, found.at_risk, elapsed, found.pilot_failures, spent=1
        )

    def _rows(self, scale: float) -> int:
        """The runs to make at once. Few stations take many turns, each of which should be worth a call to NumPy."""
        needed = units_needed(self.design, scale)
        return max(1, int(_RIG_BLOCK / needed * min(max(needed / (self.design.stations or needed) / 8, 1), 16)))


def simulator_class(design: Design) -> type[Simulator]:
    return RigSimulator if design.on_a_rig else ValueSimulator


def simulator_for(design: Design, scales: tuple[float, float], lives: Lives | None) -> Simulator:
    return simulator_class(design)(design, scales, lives or Lives.at_the_null(design))


def _unit_of(design: Design) -> Fraction:
    """What simulated values are counted in: steps of the resolution, or 1/d."""
    return Fraction(design.resolution) if design.resolution else 1 / Fraction(design.d)


class _LazyColumns:
    """Columns that are drawn when first asked for."""

    def __init__(self, draw: Callable[[int], Floats]) -> None:
        self.draw, self.columns = draw, draw(0)

    def __call__(self, width: int) -> Floats:
        if (more := width - self.columns.shape[1]) > 0:
            self.columns = np.hstack((self.columns, self.draw(more)))
        return self.columns[:, :width]


def _excesses(rng: np.random.Generator, size: tuple[int, int], mean: float, shape: float | None) -> Floats:
    values = rng.standard_exponential(size)
    return values * mean if shape is None else values ** (1 / shape) * (mean / gamma(1 + 1 / shape))


def lengths_of(first: ArmOutcomes, second: ArmOutcomes) -> Floats:
    """Each trial's duration."""
    return np.maximum(first.elapsed, second.elapsed)


def pivots_of(first: ArmOutcomes, second: ArmOutcomes) -> Pivots:
    one, two = (each.failures if each.frozen is None else each.frozen for each in (first, second))
    return Pivots.of(first.at_risk, first.arms.spread, second.at_risk, second.arms.spread, (one, two), first.spent)


def verdicts(design: Design, first: ArmOutcomes, second: ArmOutcomes) -> dict[str, Flags]:
    """Which runs each rule rejects. The guarded rule is left out where the pilot is too small for it."""
    unit, lead = _unit_of(design), first.origin - second.origin
    difference = first.above - second.above
    needed = Fraction(design.exact_critical_value) / unit - lead
    # On a grid, a tie with the critical value is decided exactly.
    found = {PUBLISHED.name: difference > _rough(Fraction(floor(needed)) if design.resolution else needed)}
    if design.pilot >= GUARDED.least_pilot:
        excess = difference - _rough(Fraction(design.delta0) / unit - lead + bool(design.resolution))
        found[GUARDED.name] = rejections(pivots_of(first, second), excess, float(design.alpha))
    return found


def _rough(number: Fraction) -> float:
    return float(max(min(number, Fraction(10**300)), Fraction(-(10**300))))
