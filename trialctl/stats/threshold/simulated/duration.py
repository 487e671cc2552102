"""How long a trial lasts when its values are lifetimes.

The units of one operation run side by side, and the next operation begins when the last of them ends. The arms run
side by side too.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Sampling
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import Outcomes, generator, run_arm

LEAST_RUNS, MOST_RUNS = 50, 100_000
# Apart from every other stream, so that timing a design changes none of its other figures.
_STREAM = 7


class Duration(NamedTuple):
    """The ``mean`` and the 90th percentile, ``high``, with their standard errors, in the unit of the values."""

    mean: float
    mean_se: float
    high: float
    high_se: float
    runs: int

    @classmethod
    def of(cls, lengths: Floats) -> "Duration":
        runs = len(lengths)
        # The share of runs below the true percentile is binomial, and this is two standard deviations of it.
        margin = 2 * sqrt(0.9 * 0.1 / runs)
        lower, high, upper = np.quantile(lengths, np.clip([0.9 - margin, 0.9, 0.9 + margin], 0, 1)).tolist()
        return cls(
            float(lengths.mean()), float(lengths.std()) / sqrt(max(runs - 1, 1)), high, (upper - lower) / 4, runs
        )


def lengths_of(first: Outcomes, second: Outcomes) -> Floats:
    """Each trial's duration."""
    return np.maximum(first.elapsed, second.elapsed)


def can_be_timed(lives: Lives) -> bool:
    """A value that can be negative is no lifetime."""
    return min(lives.mu) >= 0


def affordable_runs(design: Design, scales: tuple[float, float], lives: Lives, draws: float) -> int:
    return max(4 * LEAST_RUNS, min(MOST_RUNS, int(draws / values_to_time(design, scales, lives))))


def values_to_time(design: Design, scales: tuple[float, float], lives: Lives) -> float:
    """Each run has room for a whole batch in each arm, which can be far more than it would otherwise need."""
    batches = sum(Sampling.of(design, index, scale).step for index, scale in enumerate(scales))
    return max(lives.values_per_trial(design, scales), batches)


def time_trials(design: Design, scales: tuple[float, float], lives: Lives, runs: int, seed: int) -> Floats:
    """The durations of runs made for that purpose alone."""
    return lengths_of(*(time_arm(design, scales, lives, runs, seed, index) for index in (0, 1)))


def time_arm(design: Design, scales: tuple[float, float], lives: Lives, runs: int, seed: int, index: int) -> Outcomes:
    return run_arm(design, index, scales[index], lives, runs, generator(seed, _STREAM, index), timing=True)
