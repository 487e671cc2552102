"""``trialctl.fit``: one arm's fit, with its plots."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.errors import InputError
from trialctl.core.text import clean_name, quoted
from trialctl.core.values import Number, parse_values, with_flags
from trialctl.report.figures import sketched
from trialctl.report.fit_plots import fit_plots, possible_plots, usual_plots
from trialctl.stats import inputs
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.fit import ArmFit, fit_arm

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fit(ArmFit):
    """A shifted exponential fitted to ``n`` values, with fields as in an arm of ``trialctl fit --json``.

    The ``threshold`` is the least of the ``failures``, and ``at_risk`` counts the values at or above it. The ``scale``
    is S/(failures-1). The fit is ``poor`` if ``bootstrap_p`` is under 0.05, and ``warning()`` then says what that
    means. A figure is None if the failures are too few for it: the threshold needs 1, the scale 2 and the test 4.
    """

    unit: str | None = field(default=None, repr=False)

    @property
    def plots(self) -> list[str]:
        """The names that ``figure`` takes for these values."""
        return possible_plots(self)

    def figure(self, *plots: str) -> Figure:
        """A new Matplotlib figure of the plots named, or of those that a report would show."""
        for name in plots:
            if name not in self.plots:
                raise InputError(f"These values have no plot {quoted(name)}. Choose from {', '.join(self.plots)}.")
        return sketched(partial(fit_plots, self, plots or usual_plots(self), self.unit), 3)

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """Each distinct age, and the estimated share that lasts beyond it."""
        ages, first = np.unique(self.lives.ages, return_index=True)
        return ages, self.lives.survival()[first]


def fit(
    values: Iterable[Number],
    censored: Iterable[bool] | None = None,
    *,
    resolution: Number | None = None,
    unit: str | None = None,
    name: str = "values",
    seed: int = 0,
) -> Fit:
    """Fit the model to one arm. A value is censored if it is written '>120' or '120+', or is flagged in ``censored``.

    >>> found = fit([12, 15, 30, 9], censored=[False, False, True, True])
    >>> found.failures, found.at_risk, found.threshold, found.scale
    (2, 3, 12.0, 21.0)
    """
    unit = None if unit is None else clean_name(unit, "unit")
    parsed = parse_values(values, unit=unit, censoring=True)
    parsed = parsed if censored is None else with_flags(parsed, censored)
    step = None if resolution is None else inputs.within("resolution", resolution, 1e-100, 1e100)
    return Fit(**vars(fit_arm(clean_name(name, "name"), parsed, step, inputs.seed_or_fresh(seed))), unit=unit)
