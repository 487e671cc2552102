"""Simulated arms from raw draws, for values that are rounded, censored or not exponential, and for durations."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from trialctl.core.errors import DesignError
from trialctl.core.threshold.schemes import Pace
from trialctl.core.values import MAX_VALUES
from trialctl.stats.arrays import Flags, Floats, Integers
from trialctl.stats.threshold.exact.laws import Sampling

# Values in memory at once. Small enough to stay in the processor's cache.
_BLOCK = 1 << 17

# Given a shape: an array of values, and which of them are censored, if any can be.
Draw = Callable[[tuple[int, int]], tuple[Floats, Flags | None]]


class Drawn(NamedTuple):
    """Many runs of one arm. ``n`` is 0 where the values ran out first, and the rest then means nothing.

    ``waited`` is the sum, over the operations, of the largest value in each.
    """

    n: Floats
    switch: Floats
    operations: Floats
    spread: Floats
    minimum: Floats
    failures: Floats
    at_risk: Floats
    waited: Floats


def draw_through(arm: Sampling, d: float, runs: int, draw: Draw, failing: float = 1.0, margin: float = 2) -> Drawn:
    """Run an arm many times, drawing every value.

    ``d`` is in the unit of the values, and about the share ``failing`` of them are failures.

    A row starts with ``margin`` standard deviations more values than it needs on average. Seeded results depend on it.
    """
    size = arm.aim(failing)
    width = int(max(size + margin * sqrt(size / failing), (arm.pilot + 2 * sqrt(arm.pilot * (1 - failing))) / failing))
    width += arm.step
    rows = max(1, _BLOCK // width)
    blocks = [_complete(arm, d, draw, *draw((min(rows, runs - done), width))) for done in range(0, runs, rows)]
    return Drawn(*np.concatenate(blocks, axis=1))


def stops(arm: Sampling, d: float, values: Floats, censored: Flags | None = None) -> Drawn:
    """What the arm does with each row of values."""
    scheme, pilot = arm.scheme, arm.pilot
    width, rows = values.shape[1], np.arange(len(values))
    n = np.arange(1, width + 1)
    # Measured from the first value, equal values have a spread of exactly zero.
    counted, risked, least, spread = _summaries(values - values[:, :1], censored, pilot)
    failures, at_risk = (np.broadcast_to(each, values.shape) for each in (counted, risked))
    ends = np.zeros(values.shape, dtype=bool)

    start = np.array([[pilot]])
    if censored is not None:
        start = _walk(ends, np.full(len(rows), pilot), lambda *at: pilot - failures[at])[:, None]
    looks = (n >= start) & (start > 0)
    if arm.step > 1:
        looks &= n % arm.step == start % arm.step
    supply, demand = risked * arm.boundary.divisor(np.arange(width + 1))[counted], d * spread
    reached = supply >= arm.share * demand
    if spread[:, pilot - 1 :].min(initial=1) <= 0:
        reached = np.where(spread <= 0, counted >= 3 * pilot, reached)
    final = switch = _first(reached & looks)

    if arm.leaps:

        def leap(*at: Integers) -> Integers:
            certain = arm.boundary.certain(at[1] + 1, failures[at], demand[at])
            return np.where(at[1] + 1 < switch[at[0]], certain, 0).astype(np.int64)

        _walk(ends, np.minimum(start[:, 0], switch), leap)
    else:
        ends |= looks & (n <= switch[:, None])
    if scheme.last is Pace.ONE_DRAW:
        at = rows, np.maximum(switch - 1, 0)
        wanted = np.ceil(demand[at] / arm.boundary.divisor(np.maximum(failures[at], pilot)))
        goal = np.minimum(wanted, width + 1).astype(np.int64)
        final = _walk(ends, switch, lambda *at: goal[at[0]] - at_risk[at])
    elif scheme.first:
        singles = n >= switch[:, None]
        final = np.where(switch > 0, _first((supply >= demand) & singles), 0)
        ends |= singles & (n <= final[:, None])

    at = rows, final - 1
    totals = _operations(values, ends, final)
    found = final, switch, totals[0], spread[at], least[at] + values[:, 0], failures[at], at_risk[at], totals[1]
    return Drawn(*np.array(found, dtype=np.float64))


def _summaries(values: Floats, censored: Flags | None, pilot: int) -> tuple[Integers, Integers, Floats, Floats]:
    """The failures, the count at risk, the minimum and the spread after each value, from the end of the pilot on."""
    n = np.arange(1, values.shape[1] + 1)
    if censored is None:
        least = np.minimum.accumulate(values, axis=1)
        spread = np.cumsum(values, axis=1)
        spread -= least * n.astype(np.float64)
        return n, n, least, spread
    failures = np.cumsum(np.where(censored, 0, 1), axis=1, dtype=np.int64)
    least = np.minimum.accumulate(np.where(censored, values.max(), values), axis=1)
    at_risk, spread = n, np.cumsum(values, axis=1) - n * least
    # Censored values under the minimum are taken out again, for each of the few minima that a row has.
    level = least[np.arange(len(values)), _first(failures >= pilot) - 1, None]
    while (under := censored & (values < level)).any():
        here = least == level
        at_risk = at_risk - here * np.cumsum(under, axis=1)
        spread += here * np.cumsum(np.where(under, np.maximum(level - values, 0), 0), axis=1)
        level = np.where(least < level, least, -np.inf).max(axis=1, keepdims=True)
    return failures, at_risk, least, spread


def _walk(ends: Flags, start: Integers, take: Callable[..., Integers]) -> Integers:
    """Mark each look from the size ``start`` on, until no more is taken. Gives that size, or 0 past the row's end.

    ``take`` is given the rows and columns of some looks, and says how many values follow each.
    """
    final = np.zeros(len(ends), dtype=np.int64)
    rows, n = np.arange(len(ends)), start
    going = (n > 0) & (n <= ends.shape[1])
    while going.any():
        rows, n = rows[going], n[going]
        ends[rows, n - 1] = True
        more = take(rows, n - 1)
        final[rows] = np.where(more > 0, 0, n)
        n = n + more
        going = (more > 0) & (n <= ends.shape[1])
    return final


def _operations(values: Floats, ends: Flags, final: Integers) -> tuple[Integers, Floats]:
    """How many operations each row has, and the sum of their largest values."""
    begins = np.ones(values.shape, dtype=bool)
    begins[:, 1:] = ends[:, :-1]
    longest = np.maximum.reduceat(values.ravel(), np.flatnonzero(begins))
    pieces = np.count_nonzero(begins, axis=1)
    last, unused = np.cumsum(pieces) - 1, final < values.shape[1]
    longest[last[unused]] = 0
    return pieces - unused, np.add.reduceat(longest, last - pieces + 1)


def _complete(arm: Sampling, d: float, draw: Draw, values: Floats, censored: Flags | None) -> Floats:
    found = np.array(stops(arm, d, values, censored))
    unfinished, width = np.flatnonzero(found[0] == 0), values.shape[1]
    if len(unfinished) and width > 4 * MAX_VALUES:
        raise DesignError(
            "A simulated arm ran far past the {limit:,} values that a trial can hold. Widen delta1.",
            code="too_large_to_plan",
            limit=MAX_VALUES,
        )
    rows = max(1, _BLOCK // (2 * width))
    for start in range(0, len(unfinished), rows):
        some = unfinished[start : start + rows]
        more, marks = draw((len(some), width))
        marks = None if censored is None or marks is None else np.hstack((censored[some], marks))
        found[:, some] = _complete(arm, d, draw, np.hstack((values[some], more)), marks)
    return found


def _first(reached: Flags) -> Integers:
    """Each row's first size that is marked, or 0."""
    index = reached.argmax(axis=1)
    return np.where(reached[np.arange(len(reached)), index], index + 1, 0)
