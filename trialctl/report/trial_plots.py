"""Plots of an arm's path against its boundaries."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.history import ArmHistory
from trialctl.core.rules import RULES
from trialctl.core.schemes import SCHEMES
from trialctl.report.figures import BLUE, GREEN, GREY, ORANGE, label, thinned, with_unit
from trialctl.wording.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def paths(status: Status, arms: list[ArmHistory], figure: Figure) -> None:
    """In the plane of the count at risk and U, the path ends where it falls to the boundaries."""
    for index, axes in enumerate(figure.subplots(1, 2)):
        axes.set(
            title=label(arms[index].name),
            xlabel="values at risk, a" if status.design.censoring else "values so far, n",
            ylabel=with_unit("scale estimate U", status.design.unit),
        )
        if any(look.scale is not None for look in arms[index].looks):
            _path(axes, status, index, arms[index])
        else:
            axes.text(0.5, 0.5, "the pilot is not complete", ha="center", color=GREY, transform=axes.transAxes)
    entries = {name: line for axes in figure.axes for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=3)


def _path(axes: Axes, status: Status, index: int, history: ArmHistory) -> None:
    design, arm = status.design, status.arms[index]
    looks = [look for look in history.looks if look.scale is not None]
    at_risk, scale = np.array([(look.at_risk, look.scale) for look in looks]).T
    shown, right = thinned(len(looks)), 1.12 * at_risk[-1]
    # The size wanted for each unit of scale, as the rule gave it at each look.
    per_scale = np.array([look.boundary / look.scale if look.boundary and look.scale else design.d for look in looks])
    # The assured rule's depends on the failures so far, so it is known only at the looks.
    assured = RULES[design.rule].assured
    x = at_risk[shown] if assured else np.array([0, right])
    stop = x / (per_scale[shown] if assured else design.d)
    marker = "_" if assured and len(looks) < 10 else ""
    axes.plot(x, stop, marker + "-", color=ORANGE, label="stop boundary")
    if SCHEMES[design.scheme].first:
        axes.plot(x, stop / (design.rho, design.rho2)[index], marker + "--", color=GREEN, label="switch boundary")
    axes.plot(at_risk[shown], scale[shown], "-" if len(looks) > 80 else ".-", color=BLUE, linewidth=1, label="looks")
    for look in looks:
        if look.n == arm.switch_at:
            axes.plot(
                look.at_risk, look.scale or 0, "D", color=GREEN, mfc="none", ms=9, mew=1.5, label="change of phase"
            )
    if arm.phase == "stopped":
        axes.plot(at_risk[-1], scale[-1], "s", color=ORANGE, ms=6, label="stop")
    axes.set(xlim=(0, right), ylim=(0, 1.25 * max(scale.max(), at_risk[-1] / per_scale[-1])))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
