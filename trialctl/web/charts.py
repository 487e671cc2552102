"""An arm's progress series, laid out for the SVG in ``parts.html``, with the words that stand for it."""

from collections.abc import Iterable
from itertools import pairwise
from math import ceil, floor, log10
from typing import NamedTuple

from trialctl.web.progress_series import Point
from trialctl.wording.numbers import figure
from trialctl.wording.status import Evidence, Status

_WIDTH, _RIGHT, _TOP, _BOTTOM = 320, 306, 10, 118
_LETTER = 7


class Chart(NamedTuple):
    """``have`` and ``wanted`` are lines. ``rows`` and ``columns`` give each tick's place and label."""

    arm: str
    summary: str
    alternative: str
    counted: str
    across: str
    left: int
    have: list[tuple[int, int]]
    wanted: list[tuple[int, int]]
    rows: list[tuple[int, str]]
    columns: list[tuple[int, str]]
    right: int = _RIGHT
    width: int = _WIDTH


def gauge(evidence: Evidence) -> dict[str, float]:
    """Where the evidence and its start lie between its limits, in per cent of the way, on a scale of logarithms."""

    def place(value: float) -> float:
        within = min(max(value, evidence.futile_at), evidence.reject_at)
        return round(100 * log10(within / evidence.futile_at) / log10(evidence.reject_at / evidence.futile_at), 1)

    return {"start": place(1), "now": place(evidence.value)}


def charts(status: Status, series: list[list[Point]] | None) -> list[Chart]:
    return [_chart(status, index, points) for index, points in enumerate(series or ())]


def _chart(status: Status, index: int, points: list[Point]) -> Chart:
    design, arm, last = status.design, status.arms[index], points[-1]
    counted = "units at risk" if design.clock else "values at risk" if design.censoring else "values"
    across = f"{design.unit or 'meter'} from the first start" if design.clock else "values entered"
    heights = _ticks(max(4, design.pilot, *(max(point.have, point.wanted or 0) for point in points)))
    # Room is left for the values still to come, unless that would squeeze those so far out of sight.
    widths = _ticks(last.at or 1 if design.clock else max(4, design.pilot, last.at, min(last.wanted or 0, 4 * last.at)))
    left = 8 + _LETTER * max(len(_count(each)) for each in heights)

    def x(at: float) -> int:
        return round(left + (_RIGHT - left) * at / widths[-1])

    def y(count: float) -> int:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (count / heights[-1]))

    def line(pairs: Iterable[tuple[float, int | None]]) -> list[tuple[int, int]]:
        return list({x(at): y(count) for at, count in pairs if count is not None}.items())

    have = line((point.at, point.have) for point in points)
    summary = f"{counted.capitalize()}: {last.have:,}"
    if arm.phase == "stopped":
        summary += ". It has stopped."
    elif last.wanted is None:
        summary += ". The number wanted is not known yet."
    else:
        summary += f" of {'' if design.clock else 'about '}{_count(last.wanted)} wanted."
    wanted = [point.wanted for point in points if point.wanted is not None]
    course = f" The number wanted began at {_count(wanted[0])}." if len(set(wanted)) > 1 else ""
    return Chart(
        arm.name,
        summary,
        f"Chart of {arm.name}. {summary}{course}",
        counted,
        across,
        left,
        have=_stepped(have) if design.clock else have,
        wanted=line((point.at, point.wanted) for point in points),
        rows=[(y(each), _count(each)) for each in heights],
        columns=[(x(each), figure(each)) for each in widths],
    )


def _stepped(line: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A line in steps. A rig's count is known only at its checks, and a slope would claim the moments between."""
    return [line[0], *(point for (_, before), (x, y) in pairwise(line) for point in ((x, before), (x, y)))]


def _count(number: float) -> str:
    return f"{number:,.0f}" if number < 1e9 else figure(number, digits=2)


def _ticks(most: float) -> list[float]:
    """Round numbers, from 0 to at least the most.

    >>> _ticks(13), _ticks(32), _ticks(2260)
    ([0, 5, 10, 15], [0, 10, 20, 30, 40], [0, 1000, 2000, 3000])
    """
    power = 10 ** floor(log10(most / 4))
    step = next(each * power for each in (1, 2, 5, 10, 20) if 4 * each * power >= most)
    return [step * count for count in range(ceil(most / step) + 1)]
