"""How well a shifted exponential fits an arm's values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from math import sqrt
from typing import Any

import numpy as np

from trialctl.core.patterns import Grid
from trialctl.core.summary import summary_of
from trialctl.core.text import quoted
from trialctl.core.values import Value
from trialctl.stats.recorded.bootstrap import FEWEST, censored_test, complete_test
from trialctl.stats.recorded.lives import Lives, time_on_test
from trialctl.wording.numbers import rough
from trialctl.wording.warnings import Caution

POOR = 0.05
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
    """The ``threshold`` is the least failure, and the ``scale`` is S/(failures-1). Each is None if it has too few.

    ``ks_p`` is the plain Kolmogorov-Smirnov p-value. ``bootstrap_p`` allows for the fitting, for the censoring, and
    for rounding to ``resolution``. All three are None with under 4 failures, or no spread. Where the fit is poor,
    ``failure_rate`` says if it is clearly 'rising' or 'falling' with age; in the model it is constant.
    """

    name: str
    n: int
    failures: int
    at_risk: int
    lives: Lives = field(repr=False, compare=False)
    threshold: float | None
    scale: float | None
    resolution: float | None
    ks_distance: float | None = None
    ks_p: float | None = None
    bootstrap_p: float | None = None
    resamples: int = 0
    failure_rate: str | None = None

    @property
    def poor(self) -> bool:
        return self.bootstrap_p is not None and self.bootstrap_p < POOR

    def warning(self) -> Caution | None:
        if not self.poor:
            return None
        message = (
            f"A shifted exponential fits arm {quoted(self.name)} poorly (bootstrap p = {rough(self.bootstrap_p or 0)})."
            f" A decision's error rates, p-value and bounds all rest on that model.{_MEANINGS[self.failure_rate]}"
        )
        return Caution("poor_fit", message, self.name)

    def to_dict(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}


def fit_arm(name: str, values: Sequence[Value], resolution: float | None = None, seed: int = 0) -> ArmFit:
    """Without a ``resolution``, the one seen in the failures is used."""
    from scipy.stats import kstwo

    summary, lives = summary_of(values), Lives.of(values)
    threshold = float(summary.minimum) if summary.failures else None
    scale = float(summary.spread) / (summary.failures - 1) if summary.failures > 1 else None
    estimates = name, summary.n, summary.failures, summary.at_risk, lives, threshold, scale
    if summary.failures < FEWEST or not scale:
        return ArmFit(*estimates, resolution)
    grid, failures = Grid(), [value.number for value in values if not value.censored]
    for number in failures:
        grid.see(number, failures[0])
    step, at_risk, rng = max(resolution or 0, float(grid.resolution())), lives.at_risk(), np.random.default_rng(seed)
    if at_risk.failed.all():
        distance, points, p, resamples = complete_test(at_risk.above, scale, step, rng)
    else:
        distance, points, p, resamples = censored_test(at_risk, scale, step, rng)
    trend = _trend(at_risk, step) if p < POOR else None
    return ArmFit(*estimates, step, distance, float(kstwo.sf(distance, points)), p, resamples, trend)


def _trend(at_risk: Lives, step: float) -> str | None:
    """Failures come late in the time on test if their rate rises."""
    # Each is put in the middle of its step, or rounding alone would make them look early.
    above = at_risk.above + at_risk.failed * step / 2
    order = np.argsort(above)
    # The first failure starts the clock, and the last value ends it.
    shares = time_on_test(above[order])[:-1][at_risk.failed[order][:-1]][1:]
    score = (shares.mean() - 0.5) * sqrt(12 * len(shares))
    return "rising" if score > 1.645 else "falling" if score < -1.645 else None
