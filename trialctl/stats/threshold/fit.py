"""How well a shifted exponential fits an arm's values: two tests of fit, each with a bootstrap from the fitted model.

``step`` is the resolution of the values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from decimal import Decimal
from math import log1p
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.messages import message
from trialctl.core.threshold.summary import summary_of
from trialctl.core.threshold.wear_out import CLEAR, lateness, shares, step_of
from trialctl.core.values import Value
from trialctl.stats.arrays import Flags, Floats, Integers
from trialctl.stats.survival import SortedLives, product_limit, time_on_test
from trialctl.stats.weibull import Ages
from trialctl.wording.numbers import rough
from trialctl.wording.warnings import Caution

POOR = 0.05
FEWEST = 4
# With fewer failures than this, passing the test says little.
FEW = 20
_BLOCK = 1 << 18
_NEGLIGIBLE = 1e-12
_MEANINGS = {
    "rising": (
        " Its failure rate rises with age, as in wear-out, so its minimum can lie much further above the threshold "
        "than the model allows: the bounds are likely too narrow, and a wrong decision likelier than stated."
    ),
    "falling": (
        " Its failure rate falls with age, as when a few units are weak, so its minimum speaks for those alone, and "
        "the scale that sets the arm's size is unreliable."
    ),
    None: "",
}


@dataclass(frozen=True)
class ArmFit:
    """A shifted exponential fitted to one arm, and how well it fits.

    The ``threshold`` is the least failure, and the ``scale`` is S/(failures-1). Each is None if it has too few.

    ``ks_p`` is the plain Kolmogorov-Smirnov p-value. ``bootstrap_p`` allows for the fitting, for the censoring, and
    for rounding to ``resolution``. All three are None with under 4 failures, or no spread. Where the fit is poor,
    ``failure_rate`` says if it is clearly 'rising' or 'falling' with age; in the model it is constant.

    Where failures are known only to lie between two ages, ``intervals`` has both for each unit, with no upper one for a
    survivor. The model needs exact ages, so such an arm has only its counts, and no ``lives``.
    """

    name: str
    n: int
    failures: int
    at_risk: int | None
    lives: SortedLives = field(repr=False, compare=False)
    threshold: float | None
    scale: float | None
    resolution: float | None
    ks_distance: float | None = None
    ks_p: float | None = None
    bootstrap_p: float | None = None
    resamples: int = 0
    failure_rate: str | None = None
    intervals: list[tuple[float, float | None]] | None = field(default=None, kw_only=True, hash=False)

    @property
    def poor(self) -> bool:
        return self.bootstrap_p is not None and self.bootstrap_p < POOR

    @property
    def ages(self) -> Ages:
        """The two ages between which each unit's life lies."""
        if self.intervals:
            return Ages.between(self.intervals)
        return Ages(self.lives.ages, np.where(self.lives.failed, self.lives.ages, np.inf))

    def warning(self) -> Caution | None:
        if not self.poor:
            return None
        said = message(
            "A shifted exponential fits arm {arm!r} poorly (bootstrap p = {p}). A decision's error rates, p-value and "
            "bounds all rest on that model.{meaning}",
            arm=self.name,
            p=rough(self.bootstrap_p or 0),
            meaning=_MEANINGS[self.failure_rate],
            failure_rate=self.failure_rate,
        )
        return Caution("poor_fit", said, self.name)

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}


def fit_arm(name: str, values: Sequence[Value], resolution: float | None = None, seed: int = 0) -> ArmFit:
    """Fit a shifted exponential to one arm's values, and test the fit.

    Parameters
    ----------
    name
        The arm's name.
    values
        Its values, of which any may be censored.
    resolution
        The step that the values were rounded to. That seen in the failures is used if it is larger.
    seed
        Seeds the bootstrap.

    Returns
    -------
    ArmFit
        The estimates and the test, as far as the failures allow.
    """
    from scipy.stats import kstwo

    summary, lives = summary_of(values), SortedLives.of(values)
    threshold = float(summary.minimum) if summary.failures else None
    scale = float(summary.spread) / (summary.failures - 1) if summary.failures > 1 else None
    estimates = name, summary.n, summary.failures, summary.at_risk, lives, threshold, scale
    if summary.failures < FEWEST or not scale:
        return ArmFit(*estimates, resolution)
    exact_step = step_of([value.number for value in values if not value.censored], Decimal(str(resolution or 0)))
    step, at_risk, rng = float(exact_step), lives.at_risk(), np.random.default_rng(seed)
    if at_risk.failed.all():
        distance, points, p, resamples = _complete_test(at_risk.above, scale, step, rng)
    else:
        distance, points, p, resamples = _censored_test(at_risk, scale, step, rng)
    trend = _trend(values, exact_step) if p < POOR else None
    return ArmFit(*estimates, step, distance, float(kstwo.sf(distance, points)), p, resamples, trend)


def count_arm(name: str, intervals: list[tuple[float, float | None]], resolution: float | None = None) -> ArmFit:
    """All that the model can say of failures between two ages."""
    failures = sum(upper is not None for _, upper in intervals)
    lives = SortedLives(np.empty(0), np.empty(0), np.empty(0, bool))
    return ArmFit(name, len(intervals), failures, None, lives, None, None, resolution, intervals=intervals)


def _trend(values: Sequence[Value], step: Decimal) -> str | None:
    """Whether the failure rate is clearly rising or falling."""
    score = lateness(shares([(value.number, not value.censored) for value in values], step))
    return "rising" if score > CLEAR else "falling" if score < -CLEAR else None


class _FitTest(NamedTuple):
    """A Kolmogorov-Smirnov ``distance`` over so many ``points``, and its bootstrap p-value."""

    distance: float
    points: int
    p: float
    resamples: int


def _complete_test(above: Floats, scale: float, step: float, rng: np.random.Generator) -> _FitTest:
    """Test uncensored values against the fitted exponential."""
    n, distance, beyond = len(above), float(_from_exponential(above[None, :])[0]), 0
    # Rounded down to a grid, an exponential is geometric. This is the scale that gives it the mean observed.
    steps = 1 / log1p(step / scale) if step > _NEGLIGIBLE * scale else None
    for rows in (blocks := _blocks(n)):
        # Sums of scaled spacings are an ordered sample, with no sorting.
        drawn = np.cumsum(rng.standard_exponential((rows, n)) / np.arange(n, 0, -1), axis=1)
        drawn = drawn if steps is None else np.floor(drawn * steps)
        beyond += int((_from_exponential(drawn - drawn[:, :1]) >= distance - _NEGLIGIBLE).sum())
    return _FitTest(distance, n, (1 + beyond) / (1 + sum(blocks)), sum(blocks))


def _censored_test(at_risk: SortedLives, scale: float, step: float, rng: np.random.Generator) -> _FitTest:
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
    return _FitTest(float(distance), int(points), (1 + beyond) / (1 + resamples), resamples)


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
