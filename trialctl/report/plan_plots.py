"""Plots of a plan and of a sweep."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.values import EXACT
from trialctl.report.figures import ARM_COLOURS, BLUE, GREY, ORANGE, label
from trialctl.stats.threshold.planner import Plan, Row, characteristics_of
from trialctl.wording.numbers import estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A sweep's panels: the axis label, then each column drawn with its name.
_PANELS: dict[str, dict[str, str | None]] = {
    "chance of rejecting": {"reject": None},
    "mean size": {"mean_n1": "arm 1", "mean_n2": "arm 2"},
    "sampling operations": {"operations1": "arm 1", "operations2": "arm 2"},
    "type I error": {"type1": None},
    "type II error": {"type2": None},
    "risk ratio": {"risk_ratio": None},
    "regret": {"regret": None},
    "duration": {"duration": "mean", "duration_90": "90th percentile"},
}
_ON_A_RIG = {"mean size": "mean units started", "sampling operations": "starts"}


def power_curve(plan: Plan, figure: Figure) -> None:
    design = plan.design
    steps = [EXACT.multiply(design.gap, EXACT.divide(step, 40)) for step in range(-12, 57)]
    if design.on_a_rig and plan.mu:
        # Each point can be a new simulation, and needs a threshold that a life can have.
        lowest = EXACT.subtract(design.resolution or 0, EXACT.add(Decimal(repr(plan.mu[1])), design.delta0))
        steps = [step for step in steps[::4] if step >= lowest]
    elif plan.cap is not None:
        # Each point is a new simulation, and past delta1 the cap may be below arm 1's threshold.
        steps = steps[2:53:5]
    elif design.resolution:
        # Whole steps of the resolution need no new simulation.
        steps = sorted({EXACT.multiply(round(float(s) / float(design.resolution)), design.resolution) for s in steps})
    chances = [characteristics_of(plan).chance(EXACT.add(design.delta0, step)).reject for step in steps]
    axes = figure.subplots()
    along = [float(design.delta0) + float(step) for step in steps]
    axes.plot(along, chances, ".-" if design.resolution or design.on_a_rig or plan.cap is not None else "-", color=BLUE)
    marks: list[tuple[Decimal, float, str]] = [
        (design.delta0, plan.type1, "delta0: type I error"),
        (design.delta1, plan.power, "delta1: power"),
    ]
    for (at, chance, name), marker in zip(marks, "os", strict=True):
        axes.plot(float(at), chance, marker, color=ORANGE, label=f"{name} {estimate(chance)}")
    unit = f" ({label(design.unit)})" if design.unit else ""
    axes.set(xlabel=f"true difference of the thresholds{unit}", ylabel=f"chance of rejecting ({plan.method})")
    axes.legend(loc="upper left")


def size_laws(plan: Plan, figure: Figure) -> None:
    for index, axes in enumerate(figure.subplots(1, 2)):
        law, arm = characteristics_of(plan).laws[index], plan.arms[index]
        shown = (law.sizes >= law.quantile(0.0002)) & (law.sizes <= law.quantile(0.9995))
        sizes, chances = law.sizes[shown], law.chances[shown]
        if len(sizes) > 400:
            picked = np.linspace(0, len(sizes) - 1, 400).astype(int)
            sizes, chances = sizes[picked], chances[picked]
        axes.vlines(sizes, 0, chances, color=ARM_COLOURS[index], linewidth=min(5, max(0.6, 130 / len(sizes))))
        axes.axvline(arm.optimal_n, color=GREY, linestyle="--", linewidth=1)
        axes.set(title=f"Arm {index + 1}", xlabel="final size", ylabel=f"chance ({arm.method})")
        axes.set_ylim(bottom=0)


def sweep_panels(rows: list[Row]) -> dict[str, dict[str, str | None]]:
    return {title: lines for title, lines in _PANELS.items() if rows[0].get(next(iter(lines))) is not None}


def sweep_plot(rows: list[Row], logarithmic: bool, figure: Figure, *, on_a_rig: bool = False) -> None:
    name, panels = next(iter(rows[0])), sweep_panels(rows)
    grid = figure.subplots((len(panels) + 1) // 2, min(len(panels), 2), squeeze=False)
    for spare in grid.flat[len(panels) :]:
        spare.remove()
    for axes, (title, lines) in zip(grid.flat, panels.items(), strict=False):
        simulated = [
            _sweep_line(axes, rows, *line, colour) for line, colour in zip(lines.items(), ARM_COLOURS, strict=False)
        ]
        measure = _ON_A_RIG.get(title, title) if on_a_rig else title
        axes.set(xlabel=name, ylabel=measure, xscale="log" if logarithmic else "linear")
        axes.set_title(
            "simulated, with 2 standard errors" if any(simulated) else "exact", loc="right", color=GREY, size=8
        )
        if len(lines) > 1:
            axes.legend()


def _sweep_line(axes: Axes, rows: list[Row], column: str, name: str | None, colour: str) -> bool:
    along = [next(iter(row.values())) for row in rows]
    values, errors = (np.array([row.get(key) or 0 for row in rows]) for key in (column, f"{column}_se"))
    axes.plot(along, values, ".-", color=colour, label=name, markersize=4)
    if errors.any():
        axes.fill_between(along, values - 2 * errors, values + 2 * errors, color=colour, alpha=0.2, linewidth=0)
    if column in ("type2", "risk_ratio", "regret") and 0 < 100 * values.min() < values.max():
        axes.set_yscale("log")
    return bool(errors.any())
