"""How well a shifted exponential fits an arm's values."""

from collections.abc import Sequence
from decimal import Decimal
from math import log1p
from typing import NamedTuple

import numpy as np

from trialctl.core.patterns import Grid
from trialctl.core.text import quoted
from trialctl.core.values import EXACT
from trialctl.stats.exact.recursion import Floats
from trialctl.wording.numbers import rough
from trialctl.wording.warnings import Caution

POOR = 0.05
FEWEST = 4
_BLOCK = 1 << 18


class Fit(NamedTuple):
    """The ``threshold`` is the minimum, and the ``scale`` is S/(n-1).

    ``ks_p`` is the plain Kolmogorov-Smirnov p-value, which is too large because both were fitted. ``bootstrap_p``
    allows for that, and for rounding to ``resolution``. All three are None with under 4 values, or no spread.
    """

    name: str
    n: int
    threshold: float
    scale: float | None
    resolution: float | None
    ks_distance: float | None
    ks_p: float | None
    bootstrap_p: float | None
    resamples: int

    def warning(self) -> Caution | None:
        if self.bootstrap_p is None or self.bootstrap_p >= POOR:
            return None
        message = (
            f"A shifted exponential fits arm {quoted(self.name)} poorly (bootstrap p = {rough(self.bootstrap_p)}). "
            "The error rates, p-value and bounds all rest on that model."
        )
        return Caution("poor_fit", message, self.name)


def excesses(numbers: Sequence[Decimal]) -> Floats:
    """The distances above the minimum, in order, taken exactly before they become floats."""
    least = min(numbers)
    return np.sort([float(EXACT.subtract(number, least)) for number in numbers])


def fit(name: str, numbers: Sequence[Decimal], resolution: float | None = None, seed: int = 0) -> Fit:
    """Without a ``resolution``, the one seen in the values is used."""
    from scipy.stats import kstwo

    n, above = len(numbers), excesses(numbers)
    scale = float(above.sum()) / (n - 1) if n > 1 else None
    if n < FEWEST or not scale:
        return Fit(name, n, float(min(numbers)), scale, resolution, None, None, None, 0)
    grid = Grid()
    for number in numbers:
        grid.see(number, numbers[0])
    step = max(resolution or 0, float(grid.resolution()))
    distance = float(_distances(above[None, :])[0])
    # Rounded down to a grid, an exponential is geometric. This is the scale that gives it the mean observed.
    steps = 1 / log1p(step / scale) if step > 1e-12 * scale else None
    resamples, rng, beyond = 1999 if n <= 2000 else 199, np.random.default_rng(seed), 0
    rows = max(1, _BLOCK // n)
    for done in range(0, resamples, rows):
        # Sums of scaled spacings are an ordered sample, with no sorting.
        drawn = np.cumsum(rng.standard_exponential((min(rows, resamples - done), n)) / np.arange(n, 0, -1), axis=1)
        drawn = drawn if steps is None else np.floor(drawn * steps)
        beyond += int((_distances(drawn - drawn[:, :1]) >= distance - 1e-12).sum())
    p_values = float(kstwo.sf(distance, n)), (1 + beyond) / (1 + resamples)
    return Fit(name, n, float(min(numbers)), scale, step, distance, *p_values, resamples)


def _distances(above: Floats) -> Floats:
    """Each ordered row's Kolmogorov-Smirnov distance from the exponential fitted to it."""
    n = above.shape[1]
    fitted = -np.expm1(-above / np.maximum(above.sum(axis=1, keepdims=True) / (n - 1), 1e-300))
    ahead = np.arange(1, n + 1) / n - fitted
    return np.asarray(np.maximum(ahead.max(axis=1), 1 / n - ahead.min(axis=1)))
