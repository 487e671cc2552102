"""Plots of a log-rank trial: its Kaplan-Meier curves with the numbers at risk, and the path of its evidence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.log_rank.analysis import Look
from trialctl.core.values import Value
from trialctl.report.figures import ARM_COLOURS, BLUE, GREEN, GREY, ORANGE, label, thinned, with_unit
from trialctl.stats.survival import SortedLives
from trialctl.wording.numbers import rough
from trialctl.wording.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def survival_curves(
    status: Status, analysed: Sequence[list[Value]], whole: Sequence[list[Value]], figure: Figure
) -> None:
    """Each arm's curve as ``analysed``, over its numbers at risk; and dotted, that of the ``whole`` if it has more."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    curves, risk = figure.subplots(2, 1, sharex=True, height_ratios=(5, 1))
    oldest = max(float(value.number) for values in (*analysed, *whole) for value in values) or 1
    ticks = [tick for tick in MaxNLocator(7).tick_values(0, oldest) if 0 <= tick <= 1.04 * oldest]
    for index, (arm, colour) in enumerate(zip(status.arms, ARM_COLOURS, strict=True)):
        ages = np.zeros(0)
        if analysed[index]:
            lives = SortedLives.of(analysed[index])
            ages, marks = lives.ages, np.flatnonzero(~lives.failed)
            _steps(curves, lives, color=colour, linewidth=1.6, linestyle="--" if index else "-", label=label(arm.name))
            marks = marks[thinned(len(marks))]
            curves.plot(ages[marks], lives.survival()[marks], "|", color=colour, ms=8)
        if _failures(whole[index]) > _failures(analysed[index]):
            _steps(curves, SortedLives.of(whole[index]), color=colour, linewidth=1, linestyle=":")
        for tick in ticks:
            risk.text(tick, 1 - index, f"{(ages >= tick).sum():,}", color=colour, ha="center", va="center")
    curves.set(ylabel="still working", ylim=(0, 1.04), xlim=(-0.03 * oldest, 1.04 * oldest), xticks=ticks)
    curves.yaxis.set_major_formatter(PercentFormatter(1))
    curves.tick_params(labelbottom=True)
    curves.set_xlabel(with_unit("age", status.design.unit))
    curves.legend(loc="lower left")
    risk.set(ylim=(-0.6, 1.6), yticks=(1, 0), yticklabels=[label(arm.name) for arm in status.arms], frame_on=False)
    risk.set_title("Number at risk", loc="left")
    risk.tick_params(length=0, labelbottom=False)
    risk.grid(False)


def evidence_path(status: Status, looks: Sequence[Look], figure: Figure) -> None:
    """The evidence after each look, between its two limits."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    assert status.evidence is not None
    axes, limits = figure.subplots(), status.evidence
    failures, evidence = np.array([(0, 1.0), *((sum(look.failures), max(look.evidence, 1e-300)) for look in looks)]).T
    shown = thinned(len(failures))
    axes.plot(failures[shown], evidence[shown], "-" if len(looks) > 80 else ".-", color=BLUE, drawstyle="steps-post")
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.axhline(limits.reject_at, color=GREEN, label=f"decides at {rough(limits.reject_at)}")
    axes.axhline(limits.futile_at, color=ORANGE, linestyle="--", label=f"gives up at {rough(limits.futile_at)}")
    axes.set(yscale="log", xlabel="failures in both arms", ylabel="evidence", xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: rough(value)))
    axes.yaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside lower center", ncols=2)


def _steps(axes: Axes, lives: SortedLives, **style: object) -> None:
    shown = thinned(len(lives.ages))
    ages, survival = np.append(0, lives.ages[shown]), np.append(1, lives.survival()[shown])
    axes.plot(ages, survival, drawstyle="steps-post", **style)  # type: ignore[arg-type]


def _failures(values: list[Value]) -> int:
    return sum(not value.censored for value in values)
