"""Plots of a trial: the path of an arm's looks against its boundaries, or its units on the rig's clock."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from trialctl.core.history import ArmHistory
from trialctl.core.observed.clock import Span
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.report.figures import BLUE, GREEN, GREY, ORANGE, label, thinned, with_unit
from trialctl.report.threshold.rig_arms import RigArm
from trialctl.stats.arrays import Floats
from trialctl.wording.status import Status

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DRAWN = 5000
_MOST_NAMED = 70
_RISK_HEIGHT = 1.3
_LEGEND = (
    *("analysed", "not analysed", "failed", "removed", "running", "at risk", "wanted"),
    *("pilot's end", "stop", "last check"),
)


def paths(status: Status, arms: list[ArmHistory], figure: Figure) -> None:
    """Draw each arm's scale estimate against its count at risk. A path ends where it falls to the boundaries."""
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
    entries = _legend_entries(figure)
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


def rig_height(arms: Sequence[RigArm]) -> float:
    return _units_height(arms) + _RISK_HEIGHT + 1.3


def rig_plots(arms: Sequence[RigArm], unit: str | None, figure: Figure) -> None:
    """Draw each unit as a line, and below them the count at risk against the number wanted."""
    grid = figure.subplots(2, 2, sharex="col", height_ratios=(_units_height(arms), _RISK_HEIGHT))
    for arm, (above, below) in zip(arms, grid.T, strict=True):
        above.set_title(label(arm.name))
        if not arm.spans:
            above.text(0.5, 0.5, "no unit has been started", ha="center", color=GREY, transform=above.transAxes)
            above.set_axis_off()
            below.set_axis_off()
            continue
        _units(above, arm)
        _at_risk(below, arm)
        for axes in (above, below):
            _moments(axes, arm)
        _clock(below, above.dataLim.intervalx, arm, unit)
    entries = _legend_entries(figure)
    names = [name for name in _LEGEND if name in entries]
    legend = figure.legend([entries[name] for name in names], names, loc="outside lower center", ncols=5)
    for handle in legend.get_lines():
        handle.set(linewidth=1.3, markersize=5, markeredgewidth=1)


def _units_height(arms: Sequence[RigArm]) -> float:
    most = max(len(arm.spans) for arm in arms)
    return max(1.2, 0.09 * most) if most <= _MOST_NAMED else 4.5


def _units(axes: Axes, arm: RigArm) -> None:
    count = len(arm.spans)
    rows = [(row + 1, arm.spans[row]) for row in range(0, count, -(-count // MOST_DRAWN))]
    size = 1.0 if count <= _MOST_NAMED else max(0.3, _MOST_NAMED / count)
    checked = arm.clock.ticks(arm.checks[-1]) if arm.checks else None

    def end(span: Span) -> Decimal:
        """A running unit is known to have lasted only to the last check."""
        return span.end if span.end is not None else span.start if checked is None else max(span.start, checked)

    cuts = [
        (row, span, end(arm.analysed[span.name]) if span.name in arm.analysed else span.start) for row, span in rows
    ]
    for name, colour, parts in (
        (
            "analysed",
            BLUE if size > 0.5 else "#a6cee8",
            [(row, span.start, cut) for row, span, cut in cuts if cut > span.start],
        ),
        (
            "not analysed",
            "#b0b0b0" if size > 0.5 else "#d9d9d9",
            [(row, cut, end(span)) for row, span, cut in cuts if end(span) > cut],
        ),
    ):
        if parts:
            heights, starts, ends = zip(*parts, strict=True)
            # One path with gaps is far smaller than a line for each unit.
            x = np.column_stack((_x(arm, starts), _x(arm, ends), np.full(len(parts), np.nan))).ravel()
            axes.plot(x, np.repeat(heights, 3), color=colour, lw=1.3 * size, solid_capstyle="butt", label=name)
    for name, marker, colour, face in (
        ("removed", "o", GREY, "white"),
        ("running", ">", "black", "black"),
        ("failed", "x", ORANGE, ORANGE),
    ):
        if marked := [(row, end(span)) for row, span in rows if _outcome(span) == name]:
            heights, ends = zip(*marked, strict=True)
            ms, mew = (max(5 * size, 2.5), max(1.4 * size, 0.6)) if name == "failed" else (3.8 * size, 0.8 * size)
            axes.plot(_x(arm, ends), heights, marker, color=colour, mfc=face, label=name, zorder=3, ms=ms, mew=mew)
    margin = max(0.8, 0.015 * count)
    axes.set_ylim(count + margin, 1 - margin)
    axes.grid(False, axis="y")
    if count <= _MOST_NAMED:
        axes.set_yticks(range(1, count + 1), [label(span.name, 11) for span in arm.spans], fontsize=6)
        axes.tick_params(axis="y", length=0)
    else:
        axes.set_ylabel("units, in the order started")


def _outcome(span: Span) -> str:
    return "running" if span.end is None else "failed" if span.failed else "removed"


def _at_risk(axes: Axes, arm: RigArm) -> None:
    moments = sorted(at for span in arm.analysed.values() if (at := arm.at_risk_from(span)) is not None)
    if arm.until is not None and arm.analysed:
        x, counts = np.unique(_x(arm, moments), return_counts=True)
        shown, (first, last) = thinned(len(x)), _x(arm, (arm.spans[0].start, arm.until))
        y = [0, *np.cumsum(counts)[shown], len(moments)]
        axes.step([first, *x[shown], last], y, where="post", color=BLUE, lw=2, label="at risk", zorder=2.2)
        axes.plot(last, len(moments), "o", color=BLUE, ms=5, zorder=2.2)
        if arm.pilot:
            since = _x(arm, [arm.clock.ticks(arm.pilot.reading)])[0]
            axes.plot([since, last], [float(arm.pilot.wanted)] * 2, "|-", color=ORANGE, label="wanted")
    axes.set(ylabel="units at risk", ylim=(0, 1.15 * max(len(moments), arm.pilot.wanted if arm.pilot else 4)))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def _moments(axes: Axes, arm: RigArm) -> None:
    for name, reading, colour, dashes in (
        ("pilot's end", arm.pilot and arm.pilot.reading, GREEN, "--"),
        ("stop", arm.stop and arm.stop.reading, "black", "-"),
        ("last check", arm.checks and not arm.stop and arm.checks[-1], GREY, ":"),
    ):
        if reading:
            axes.axvline(_x(arm, [arm.clock.ticks(reading)])[0], color=colour, ls=dashes, lw=1, label=name, zorder=2.1)


def _clock(axes: Axes, limits: Floats, arm: RigArm, unit: str | None) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if not arm.clock.calendar:
        axes.set_xlabel(with_unit("meter", unit))
        axes.locator_params(axis="x", nbins=5)
        return
    first, last = limits
    # A single moment would be given years of room.
    margin = max(0.05 * (last - first), 2 / 86400) if last > first else 1 / 24
    locator = AutoDateLocator(UTC, minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    formatter = ConciseDateFormatter(locator, UTC)  # type: ignore[no-untyped-call]
    axes.set(xlabel="time (UTC)", xlim=(first - margin, last + margin))
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)


def _x(arm: RigArm, ticks: Iterable[Decimal]) -> Floats:
    from matplotlib.dates import get_epoch

    x = np.array([float(each) for each in ticks])
    epoch = datetime.fromisoformat(get_epoch()).replace(tzinfo=UTC)  # type: ignore[no-untyped-call]
    return (x - epoch.timestamp()) / 86400 if arm.clock.calendar else x


def _legend_entries(figure: Figure) -> dict[str, Artist]:
    return {name: line for axes in figure.axes for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
