"""Plots of an arm's values, in blue, against the fitted model, in orange."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trialctl.report.figures import BLUE, ORANGE, thinned, with_unit
from trialctl.stats.arrays import Flags, Floats, Integers
from trialctl.stats.survival import time_on_test
from trialctl.stats.threshold.fit import ArmFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def possible_plots(fit: ArmFit) -> list[str]:
    """The names of the plots that these values allow.

    All but the first need a scale, and the last three would take a censored value for a failure.
    """
    if fit.at_risk is None:
        return []
    return list(_PLOTS)[: 1 if not fit.scale else 2 if fit.at_risk > fit.failures else None]


def usual_plots(fit: ArmFit) -> list[str]:
    possible = possible_plots(fit)
    return possible[2:] if fit.failures == fit.n and fit.scale else possible[:2]


def fit_plots(fit: ArmFit, names: Sequence[str], unit: str | None, figure: Figure) -> None:
    widths = [2 if name == "survival" else 1 for name in names]
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False, width_ratios=widths)[0], strict=True):
        _PLOTS[name](fit, unit, axes)
        # Six digits would run into each other under so narrow a plot.
        axes.ticklabel_format(axis="x", scilimits=(-5, 5))


def _survival(fit: ArmFit, unit: str | None, axes: Axes) -> None:
    (ages, _, failed), share = fit.lives, fit.lives.survival()
    start = max(ages[0] - 0.03 * (ages[-1] - ages[0] or abs(ages[0])), 0 if ages[0] >= 0 else -np.inf)
    steps, marks = (_one_at_each_age(ages, which) for which in (failed, ~failed))
    x, y = [start, *ages[steps], ages[-1]], [1, *share[steps], share[-1]]
    axes.step(x, y, where="post", color=BLUE, label="Kaplan-Meier")
    if len(marks):
        axes.plot(ages[marks], share[marks], "+", color="black", ms=7, label="censored")
    if fit.scale:
        x_fitted, y_fitted = _fitted(fit)
        axes.plot([start, *x_fitted], [1, *y_fitted], color=ORANGE, label="fitted model", zorder=1.9)
    if not fit.failures:
        axes.set_ylim(0, 1.08)
    axes.set(title="Survival", xlabel=with_unit("age", unit), ylabel="share still working")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(loc="best")


def _one_at_each_age(ages: Floats, which: Flags) -> Integers:
    places = np.flatnonzero(which)[np.unique(ages[which], return_index=True)[1]]
    return places[thinned(len(places))]


def _time_on_test(fit: ArmFit, unit: str | None, axes: Axes) -> None:
    _, above, failed = fit.lives.at_risk()
    shares = time_on_test(above)[failed][1:]
    shown = thinned(len(shares))
    axes.plot([0, 1], [0, 1], color=ORANGE)
    axes.plot(shares[shown], (shown + 1) / len(shares), ".", color=BLUE, ms=4)
    axes.set(title="Time on test", xlabel="share of the time run", ylabel="share of the later failures")


def _histogram(fit: ArmFit, unit: str | None, axes: Axes) -> None:
    ages, above, _ = fit.lives.at_risk()
    step, width = fit.resolution or 0, above[-1] / min(30, max(5, round(1.5 * np.sqrt(len(ages)))))
    # Bins of whole steps, so that none holds more possible values than its neighbour.
    width = step * np.ceil(width / step) if step > 1e-9 * width else width
    heights = np.bincount(np.floor(above / width + 1e-9).astype(int)) / len(ages) / width
    edges = ages[0] + width * np.arange(len(heights))
    axes.bar(edges, heights, width, align="edge", color=BLUE, alpha=0.45, edgecolor="white")
    x, share = _fitted(fit)
    axes.plot(x, share / (fit.scale or 1), color=ORANGE)
    axes.set(title="Histogram", xlabel=with_unit("value", unit), ylabel="density")


def _quantiles(fit: ArmFit, unit: str | None, axes: Axes) -> None:
    ages = fit.lives.at_risk().ages
    shown = thinned(len(ages))
    expected = ages[0] - (fit.scale or 1) * np.log1p(-(shown + 0.5) / len(ages))
    axes.plot(expected[[0, -1]], expected[[0, -1]], color=ORANGE)
    axes.plot(expected, ages[shown], ".", color=BLUE, ms=4)
    axes.set(title="Q-Q", xlabel="fitted quantile", ylabel="observed")


def _cumulative(fit: ArmFit, unit: str | None, axes: Axes) -> None:
    ages, (x, share) = fit.lives.at_risk().ages, _fitted(fit)
    shown = thinned(len(ages))
    axes.step(ages[shown], (shown + 1) / len(ages), where="post", color=BLUE)
    axes.plot(x, 1 - share, color=ORANGE)
    axes.set(title="ECDF", xlabel=with_unit("value", unit), ylabel="share at or below")


def _fitted(fit: ArmFit) -> tuple[Floats, Floats]:
    """Ages from the threshold on, and the share that the model leaves working at each."""
    above = np.linspace(0, fit.lives.above[-1] * 1.02, 200)
    return (fit.threshold or 0) + above, np.exp(-above / (fit.scale or 1))


_PLOTS: dict[str, Callable[[ArmFit, str | None, Axes], None]] = {
    "survival": _survival,
    "time_on_test": _time_on_test,
    "histogram": _histogram,
    "qq": _quantiles,
    "ecdf": _cumulative,
}
