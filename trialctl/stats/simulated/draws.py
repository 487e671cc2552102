"""Simulated arms from raw draws, for values that are rounded or not exponential."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from trialctl.core.errors import DesignError
from trialctl.core.schemes.scheme import Pace
from trialctl.core.values import MAX_VALUES
from trialctl.stats.exact.laws import Sampling
from trialctl.stats.exact.recursion import Floats, Integers
from trialctl.stats.simulated.jumps import Arms, finished

# Values in memory at once. Small enough to stay in the processor's cache.
_BLOCK = 1 << 17

Draw = Callable[[tuple[int, int]], Floats]


def draw_through(arm: Sampling, d: float, runs: int, draw: Draw) -> tuple[Arms, Floats]:
    """The arms and their minima. ``draw`` gives an array of values of the shape asked, and ``d`` is in their unit."""
    width = int(max(arm.size + 2 * sqrt(arm.size), arm.pilot)) + arm.step
    rows = max(1, _BLOCK // width)
    blocks = [_complete(arm, d, draw((min(rows, runs - done), width)), draw) for done in range(0, runs, rows)]
    n, switch, spread, minimum = np.concatenate(blocks, axis=1)
    return finished(arm, n, switch, spread), minimum


def stops(arm: Sampling, d: float, values: Floats) -> Floats:
    """N, T, the spread and the minimum for each row of values. N is 0 where a row runs out first."""
    scheme, pilot, share = arm.scheme, arm.pilot, arm.share
    width, rows = values.shape[1], np.arange(len(values))
    n = np.arange(1, width + 1)
    # Measured from the first value, equal values have a spread of exactly zero.
    shifted = values - values[:, :1]
    least = np.minimum.accumulate(shifted, axis=1)
    spread = np.cumsum(shifted, axis=1) - n * least
    pairs = n * (n - 1.0)

    looks = slice(pilot - 1, None, arm.step)
    seen = spread[:, looks]
    switch = _first(np.where(seen > 0, pairs[looks] >= share * d * seen, n[looks] >= 3 * pilot), n[looks])
    final = switch
    if scheme.last is Pace.ONE_DRAW:
        wanted = np.ceil(spread[rows, switch - 1] * d / np.maximum(switch - 1, 1))
        final = np.maximum(switch, np.minimum(wanted, width + 1).astype(np.int64))
    elif scheme.first:
        final = _first((pairs >= d * spread) & (n >= switch[:, None]), n)
    final = np.where((switch > 0) & (final <= width), final, 0)
    return np.array([final, switch, spread[rows, final - 1], least[rows, final - 1] + values[:, 0]])


def _complete(arm: Sampling, d: float, values: Floats, draw: Draw) -> Floats:
    found = stops(arm, d, values)
    unfinished, width = np.flatnonzero(found[0] == 0), values.shape[1]
    if len(unfinished) and width > 4 * MAX_VALUES:
        raise DesignError(
            f"A simulated arm ran far past the {MAX_VALUES:,} values that a trial can hold. Widen delta1."
        )
    rows = max(1, _BLOCK // (2 * width))
    for start in range(0, len(unfinished), rows):
        some = unfinished[start : start + rows]
        found[:, some] = _complete(arm, d, np.hstack((values[some], draw((len(some), width)))), draw)
    return found


def _first(reached: np.typing.NDArray[np.bool_], sizes: Integers) -> Integers:
    """Each row's first size that is marked, or 0."""
    index = reached.argmax(axis=1)
    return np.where(reached[np.arange(len(reached)), index], sizes[index], 0)
