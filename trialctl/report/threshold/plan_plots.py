"""Plots of a plan and of a sweep."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trialctl.core.values import EXACT
from trialctl.report.figures import ARM_COLOURS, BLUE, GREY, ORANGE, Sketch, label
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
    "mean failures and units": {"failures": "failures", "units": "units"},
    "duration": {"duration": "mean", "duration_90": "90th percentile"},
}


class PowerGrid(NamedTuple):
    """The ``steps`` above delta0 at which the power is worked out, and the Matplotlib ``style`` of their line."""

    steps: list[Decimal]
    style: str


def value_grid(plan: Plan) -> PowerGrid:
    """Where to draw the power of a trial of values."""
    steps, resolution = _fine_steps(plan), plan.design.resolution
    if plan.cap is not None:
        # Each point is a new simulation, and past delta1 the cap may be below arm 1's threshold.
        return PowerGrid(steps[2:53:5], ".-")
    if resolution:
        # Whole steps of the resolution need no new simulation.
        whole = {EXACT.multiply(round(float(step) / float(resolution)), resolution) for step in steps}
        return PowerGrid(sorted(whole), ".-")
    return PowerGrid(steps, "-")


def rig_grid(plan: Plan) -> PowerGrid:
    """Where to draw a life test's power. Each point can be a new simulation, and needs a threshold a life can have."""
    design = plan.design
    assert plan.mu is not None
    lowest = EXACT.subtract(design.resolution or 0, EXACT.add(Decimal(repr(plan.mu[1])), design.delta0))
    return PowerGrid([step for step in _fine_steps(plan)[::4] if step >= lowest], ".-")


def _fine_steps(plan: Plan) -> list[Decimal]:
    return [EXACT.multiply(plan.design.gap, EXACT.divide(step, 40)) for step in range(-12, 57)]


def power_curve(plan: Plan, grid: Callable[[Plan], PowerGrid]) -> Sketch:
    """The chances are worked out here, since they can take minutes, and only one figure is drawn at a time."""
    design, (steps, style) = plan.design, grid(plan)
    chances = [characteristics_of(plan).chance(EXACT.add(design.delta0, step)).reject for step in steps]
    return partial(_power_sketch, plan, [float(design.delta0) + float(step) for step in steps], chances, style)


def _power_sketch(plan: Plan, along: list[float], chances: list[float], style: str, figure: Figure) -> None:
    design, axes = plan.design, figure.subplots()
    axes.plot(along, chances, style, color=BLUE)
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


def sweep_plot(rows: list[Row], logarithmic: bool, axis_labels: Mapping[str, str], figure: Figure) -> None:
    """A panel for each measure of a sweep. ``axis_labels`` renames those that its scheme has other words for."""
    name, panels = next(iter(rows[0])), sweep_panels(rows)
    grid = figure.subplots((len(panels) + 1) // 2, min(len(panels), 2), squeeze=False)
    for spare in grid.flat[len(panels) :]:
        spare.remove()
    for axes, (title, lines) in zip(grid.flat, panels.items(), strict=False):
        simulated = [
            _sweep_line(axes, rows, *line, colour) for line, colour in zip(lines.items(), ARM_COLOURS, strict=False)
        ]
        axes.set(xlabel=name, ylabel=axis_labels.get(title, title), xscale="log" if logarithmic else "linear")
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
