"""The two tests of fit, each with a bootstrap from the fitted model. ``step`` is the resolution of the values."""

from math import log1p
from typing import NamedTuple

import numpy as np

from trialctl.stats.exact.recursion import Floats, Integers
from trialctl.stats.recorded.lives import Flags, Lives, product_limit, time_on_test

FEWEST = 4
_BLOCK = 1 << 18
_NEGLIGIBLE = 1e-12


class Tested(NamedTuple):
    """A Kolmogorov-Smirnov ``distance`` over so many ``points``, and its bootstrap p-value."""

    distance: float
    points: int
    p: float
    resamples: int


def complete_test(above: Floats, scale: float, step: float, rng: np.random.Generator) -> Tested:
    """The values against the fitted exponential."""
    n, distance, beyond = len(above), float(_from_exponential(above[None, :])[0]), 0
    # Rounded down to a grid, an exponential is geometric. This is the scale that gives it the mean observed.
    steps = 1 / log1p(step / scale) if step > _NEGLIGIBLE * scale else None
    for rows in (blocks := _blocks(n)):
        # Sums of scaled spacings are an ordered sample, with no sorting.
        drawn = np.cumsum(rng.standard_exponential((rows, n)) / np.arange(n, 0, -1), axis=1)
        drawn = drawn if steps is None else np.floor(drawn * steps)
        beyond += int((_from_exponential(drawn - drawn[:, :1]) >= distance - _NEGLIGIBLE).sum())
    return Tested(distance, n, (1 + beyond) / (1 + sum(blocks)), sum(blocks))


def censored_test(at_risk: Lives, scale: float, step: float, rng: np.random.Generator) -> Tested:
    """The time on test at the failures after the first, against uniform values.

    In a resample, a censored unit is taken off when it was. One that failed is taken off at a later age, drawn from
    the Kaplan-Meier curve of the censoring, so that a cap stays a cap and losses come as they came.
    """
    _, above, failed = at_risk
    (distance,), (points,) = _from_uniform(above[None, :], failed[None, :])
    rounded = step > _NEGLIGIBLE * scale
    ages = np.round(above / step, 6) if rounded else above / scale
    # The last age at which each unit could have been seen to fail. If none fails at the cap itself, none could.
    last_chance = np.where((ages == ages[-1]) & (ages[failed][-1] < ages[-1]), np.nextafter(ages, 0), ages)
    # On a grid, a unit has one chance of failing at each step that it reaches.
    mean = -1 / log1p(-failed.sum() / (np.floor(last_chance) + 1).sum()) if rounded else 1.0
    ages, last_chance = np.append(ages, np.inf), np.append(last_chance, np.inf)
    kept, own = product_limit(~failed), np.arange(len(failed))
    observed, beyond, resamples = _standardised(distance, points), 0, 0
    for rows in _blocks(len(failed)):
        off = np.tile(own, (rows, 1))
        off[:, failed] = np.searchsorted(-kept, -kept[failed] * rng.random((rows, points + 1)))
        lives = mean * rng.standard_exponential(off.shape)
        lives = np.floor(lives) if rounded else lives
        lives -= lives.min(axis=1, keepdims=True)
        fails = lives <= last_chance[off]
        seen = np.where(fails, lives, ages[off])
        order = np.argsort(seen, axis=1)
        distances, counts = _from_uniform(np.take_along_axis(seen, order, 1), np.take_along_axis(fails, order, 1))
        # Only resamples that would themselves have been tested are a fair comparison.
        testable = (counts >= FEWEST - 1) & seen.any(axis=1)
        beyond += int((_standardised(distances[testable], counts[testable]) >= observed - 1e-9).sum())
        resamples += int(testable.sum())
    return Tested(float(distance), int(points), (1 + beyond) / (1 + resamples), resamples)


def _blocks(n: int) -> list[int]:
    resamples, rows = 1999 if n <= 2000 else 199, max(1, _BLOCK // n)
    return [min(rows, resamples - done) for done in range(0, resamples, rows)]


def _from_exponential(above: Floats) -> Floats:
    """Each ordered row's distance from the exponential fitted to it."""
    n = above.shape[1]
    fitted = -np.expm1(-above / np.maximum(above.sum(axis=1, keepdims=True) / (n - 1), 1e-300))
    ahead = np.arange(1, n + 1) / n - fitted
    return np.asarray(np.maximum(ahead.max(axis=1), 1 / n - ahead.min(axis=1)))


def _from_uniform(above: Floats, failed: Flags) -> tuple[Floats, Integers]:
    """Each ordered row's distance, and its number of failures after the first."""
    rank = np.cumsum(failed, axis=1) - 1
    each = 1 / np.maximum(rank[:, -1:], 1)
    ahead = rank * each - time_on_test(above)
    return np.max(np.maximum(ahead, each - ahead), axis=1, where=failed & (rank > 0), initial=0), rank[:, -1]


def _standardised(distance: Floats, points: Integers) -> Floats:
    """Stephens's form, whose law hardly depends on the number of points, which varies between resamples."""
    root = np.sqrt(points)
    return np.asarray(distance * (root + 0.12 + 0.11 / root))
