"""Simulated arms from raw draws, for values that are rounded or not exponential."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from trialctl.core.errors import DesignError
from trialctl.core.values import MAX_VALUES
from trialctl.stats.crossing import Floats, Integers
from trialctl.stats.laws import Sampling
from trialctl.stats.skipping import Arms, finished, first_step

# Values in memory at once. Small enough to stay in the processor's cache.
_BLOCK = 1 << 17

Draw = Callable[[tuple[int, int]], Floats]


def draw_through(arm: Sampling, d: float, runs: int, draw: Draw) -> tuple[Arms, Floats]:
    """The arms and their minima. ``draw`` gives an array of values of the shape asked, and ``d`` is in their unit."""
    width = int(max(arm.size + 2 * sqrt(arm.size), arm.pilot)) + first_step(arm)
    rows = max(1, _BLOCK // width)
    blocks = [_complete(arm, d, draw((min(rows, runs - done), width)), draw) for done in range(0, runs, rows)]
    n, switch, spread, minimum = np.concatenate(blocks, axis=1)
    return finished(arm, n, switch, spread), minimum


def stops(arm: Sampling, d: float, values: Floats) -> Floats:
    """N, T, the spread and the minimum for each row of values. N is 0 where a row runs out first."""
    scheme, pilot, _, rho, _ = arm
    width, rows = values.shape[1], np.arange(len(values))
    n = np.arange(1, width + 1)
    # Measured from the first value, equal values have a spread of exactly zero.
    shifted = values - values[:, :1]
    least = np.minimum.accumulate(shifted, axis=1)
    spread = np.cumsum(shifted, axis=1) - n * least
    pairs = n * (n - 1.0)

    looks = slice(pilot - 1, None, first_step(arm))
    share = {"double": rho, "accelerated": rho, "two-stage": 0.0}.get(scheme, 1.0)
    seen = spread[:, looks]
    switch = _first(np.where(seen > 0, pairs[looks] >= share * d * seen, n[looks] >= 3 * pilot), n[looks])
    final = switch
    if scheme == "double":
        final = _first((pairs >= d * spread) & (n >= switch[:, None]), n)
    elif scheme in ("two-stage", "accelerated"):
        wanted = np.ceil(spread[rows, switch - 1] * d / np.maximum(switch - 1, 1))
        final = np.maximum(switch, np.minimum(wanted, width + 1).astype(np.int64))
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
