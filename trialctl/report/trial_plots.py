"""Plots of an arm's path against its boundaries, and of its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.history import ArmHistory
from trialctl.core.schemes import SCHEMES
from trialctl.report.figures import BLUE, GREEN, GREY, ORANGE, label
from trialctl.stats.exact.recursion import Floats, Integers
from trialctl.stats.recorded.fit import Fit
from trialctl.wording.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 600


def paths(status: Status, arms: list[ArmHistory], figure: Figure) -> None:
    """In the plane of n and U the boundaries are fixed straight lines, and the path ends where it falls to them."""
    for index, axes in enumerate(figure.subplots(1, 2)):
        axes.set(
            title=label(arms[index].name),
            xlabel="values so far, n",
            ylabel=_with_unit("scale estimate U", status.design.unit),
        )
        if arms[index].looks:
            _path(axes, status, index, arms[index])
        else:
            axes.text(0.5, 0.5, "no look yet", ha="center", color=GREY, transform=axes.transAxes)
    entries = {name: line for axes in figure.axes for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3)


def _path(axes: Axes, status: Status, index: int, history: ArmHistory) -> None:
    design, arm = status.design, status.arms[index]
    n, scale = np.array([(look.n, look.scale) for look in history.looks]).T
    right = 1.12 * n[-1]
    axes.plot([0, right], [0, right / design.d], color=ORANGE, label="stop boundary, n = U d")
    if SCHEMES[design.scheme].first:
        rho = (design.rho, design.rho2)[index]
        axes.plot([0, right], [0, right / design.d / rho], "--", color=GREEN, label="switch boundary, n = rho U d")
    shown = _thinned(len(n))
    axes.plot(n[shown], scale[shown], "-" if len(n) > 80 else ".-", color=BLUE, linewidth=1, label="looks")
    if arm.switch_at and arm.switch_at in n:
        axes.plot(
            arm.switch_at,
            scale[n == arm.switch_at][0],
            "D",
            color=GREEN,
            mfc="none",
            ms=9,
            mew=1.5,
            label="change of phase",
        )
    if arm.phase == "stopped":
        axes.plot(n[-1], scale[-1], "s", color=ORANGE, ms=6, label="stop")
    axes.set(xlim=(0, right), ylim=(0, 1.25 * max(scale.max(), n[-1] / design.d)))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def fit_plots(fit: Fit, above: Floats, unit: str | None, figure: Figure) -> None:
    """``above`` holds the ordered distances above the minimum."""
    scale, n = fit.scale or 1.0, len(above)
    histogram, quantiles, cumulative = figure.subplots(1, 3)
    values, smooth = fit.threshold + above, np.linspace(0, above[-1] * 1.02, 200)
    step = fit.resolution or 0
    width = above[-1] / min(30, max(5, round(1.5 * np.sqrt(n))))
    # Bins of whole steps, so that none holds more possible values than its neighbour.
    width = step * np.ceil(width / step) if step > 1e-9 * width else width
    bins = np.floor(above / width + 1e-9).astype(int)
    heights = np.bincount(bins) / n / width
    histogram.bar(
        fit.threshold + width * np.arange(len(heights)),
        heights,
        width,
        align="edge",
        color=BLUE,
        alpha=0.45,
        edgecolor="white",
    )
    histogram.plot(fit.threshold + smooth, np.exp(-smooth / scale) / scale, color=ORANGE)
    histogram.set(title="Histogram", xlabel=_with_unit("value", unit), ylabel="density")
    shown = _thinned(n)
    expected = fit.threshold - scale * np.log1p(-(np.arange(n) + 0.5) / n)
    quantiles.plot(expected[[0, -1]], expected[[0, -1]], color=ORANGE)
    quantiles.plot(expected[shown], values[shown], ".", color=BLUE, ms=4)
    quantiles.set(title="Q-Q", xlabel="fitted quantile", ylabel="observed")
    cumulative.step(values[shown], (shown + 1) / n, where="post", color=BLUE)
    cumulative.plot(fit.threshold + smooth, -np.expm1(-smooth / scale), color=ORANGE)
    cumulative.set(title="ECDF", xlabel=_with_unit("value", unit), ylabel="share at or below")


def _thinned(count: int) -> Integers:
    """Evenly spaced indices, with all of those at both ends."""
    every = np.arange(count)
    return np.unique(np.concatenate((every[:: 1 + count // _MOST_POINTS], every[:40], every[-40:])))


def _with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({label(unit)})" if unit else text
