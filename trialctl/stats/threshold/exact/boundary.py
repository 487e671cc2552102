"""Where an arm stops under its rule, in floats and for many arms at once. ``core`` decides a live trial."""

from functools import lru_cache
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.threshold.rules import RULES
from trialctl.stats.arrays import Floats, Integers


class Boundary(NamedTuple):
    """An arm with r failures and spread S wants ``S * d / divisor(r)`` values at risk.

    ``tails`` are -ln(2 alpha) and -ln(2 beta) under the assured rule, and None under the others.
    """

    tails: tuple[float, float] | None = None

    @classmethod
    def of(cls, design: Design) -> "Boundary":
        if not RULES[design.rule].assured:
            return cls()
        return cls((float(design.tails[0]), float(design.tails[1])))

    def divisor(self, failures: Any) -> Any:
        """What ``S * d`` is divided by to give the size wanted, for a count of failures or an array of them."""
        if not self.tails:
            return failures - 1.0
        first, second = self.tails
        # No pilot ends with so few failures, but whole rows of counts are passed in.
        freedom = np.maximum(failures - 3.0, 2.0)
        return (first + second) / (np.expm1(first / freedom) + np.expm1(second / freedom))

    @property
    def lag(self) -> int:
        """The most by which the divisor falls short of r - 1."""
        return 2 + ceil(max(self.tails)) if self.tails else 0

    def time(self, n: Any, size: float) -> Any:
        """The largest spread, in units of the scale, with which an arm of best fixed ``size`` stops at n failures."""
        return n * self.divisor(n) / max(size, 1e-200)

    def least_steps(self, spread: Floats, size: float, origin: int = 0, step: int = 1) -> Floats:
        """The fewest steps from ``origin`` to an n with ``n * divisor(n) >= size * spread``, if nothing is censored."""
        if self.tails:
            top = int(sqrt(size * spread.max())) + self.lag + 2
            least = np.searchsorted(_products(self, 1 << top.bit_length()), size * spread)
            return np.asarray(np.ceil((least - origin) / step))
        # The root of n(n - 1), in place and in few passes: each costs a good part of what the draws do.
        size = max(size, 1e-200)
        root = spread + 0.25 / size
        np.sqrt(root, out=root)
        root *= sqrt(size) / step
        root += (0.5 - origin) / step
        return np.ceil(root, out=root)

    def certain(self, n: Integers, failures: Integers, demand: Floats) -> Floats:
        """The least k >= 1 with ``(n + k) * divisor(failures + k) >= demand``."""
        root = np.sqrt((n - failures + 1) ** 2 / 4 + demand) - (n + failures - 1) / 2
        low = np.maximum(np.ceil(root), 1)
        high = low + self.lag
        for _ in range(self.lag.bit_length()):
            middle = (low + high) // 2
            enough = (n + middle) * self.divisor(failures + middle) >= demand
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return np.asarray(high)


@lru_cache(maxsize=8)
def _products(boundary: Boundary, count: int) -> Floats:
    n = np.arange(count, dtype=np.float64)
    return np.asarray(n * boundary.divisor(n))
