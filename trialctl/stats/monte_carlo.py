"""Random streams, and what is estimated from simulated runs, each with its standard error."""

from dataclasses import dataclass
from math import sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np

from trialctl.stats.arrays import Floats


def generator(seed: int, *stream: int) -> np.random.Generator:
    """A random stream. Those of one seed are independent, so drawing more from one changes nothing in another."""
    return np.random.Generator(np.random.SFC64([seed, *stream]))


class Estimate(NamedTuple):
    """A figure, with a standard error if it is simulated."""

    value: float
    se: float | None = None

    @classmethod
    def mean_of(cls, values: Floats) -> "Estimate":
        return cls(float(values.mean()), float(values.std(ddof=1)) / sqrt(len(values)))

    @classmethod
    def average(cls, parts: "list[Estimate]") -> "Estimate":
        """The mean of estimates, with its standard error at its largest: as if all rose and fell as one."""
        errors = [part.se for part in parts if part.se is not None]
        return cls(fmean(part.value for part in parts), fmean(errors) if errors else None)

    def plus(self, errors: float) -> float:
        """The figure, moved by so many standard errors."""
        return self.value + errors * (self.se or 0)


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


class Duration(NamedTuple):
    """A trial's ``mean`` length and its 90th percentile, ``high``, with standard errors, in the values' unit."""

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


@dataclass
class RunningMean:
    """A mean and its standard error, from values that come a block at a time."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, values: Floats) -> None:
        mean, total = float(values.mean()), self.count + len(values)
        centred, step = values - mean, mean - self.mean
        self.squares += float((centred * centred).sum()) + step * step * self.count * len(values) / total
        self.mean += step * len(values) / total
        self.count = total

    @property
    def se(self) -> float:
        return sqrt(self.squares / max(self.count - 1, 1) / self.count)
