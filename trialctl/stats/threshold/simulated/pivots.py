"""The guarded rule for many simulated trials at once, to about six digits. ``inference`` serves a live trial."""

from math import log, log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialctl.stats.arrays import Floats

_STEP = 0.38
_U = np.arange(-2.8, 14, _STEP)
_NODES = np.exp(_U - np.exp(-_U))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_U))
_ROWS = 2048


class Pivots(NamedTuple):
    """For each trial, the laws of the amounts by which the arms' minima exceed their thresholds."""

    scale1: Floats
    freedom1: Floats
    scale2: Floats
    freedom2: Floats

    @classmethod
    def of(
        cls,
        n1: Floats,
        spread1: Floats,
        n2: Floats,
        spread2: Floats,
        failures: tuple[Floats, Floats] | None = None,
        spent: int = 3,
    ) -> "Pivots":
        """Where values are censored, the sizes are those at risk. Arm 1 has ``spent`` so many degrees of freedom."""
        first, second = failures or (n1, n2)
        return cls(spread1 / n1, first - spent, spread2 / n2, second - 1)

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Pivots":
        return Pivots(*(column[chosen] for column in self))


def rejections(pivots: Pivots, excess: Floats, alpha: float) -> NDArray[np.bool_]:
    """Whether each p-value is at most alpha. Bounds settle nearly all trials without an integral."""
    scale1, freedom1, scale2, freedom2 = pivots
    high = scale1 * np.expm1(-log(alpha) / freedom1)
    # V1's tail is convex, so above zero the mean of V2 gives a lower bound; below, V2's own quantile does.
    low = np.where(excess >= 0, high - scale2 / (freedom2 - 1), -scale2 * np.expm1(-log1p(-alpha) / freedom2))
    rejected = (excess >= high) & ((excess > 0) | (scale2 > 0))
    doubtful = np.flatnonzero((excess >= low) & (excess < high))
    least, most = tail_bounds(pivots.where(doubtful), excess[doubtful])
    rejected[doubtful] = most <= alpha
    doubtful = doubtful[(least <= alpha) & (most > alpha)]
    rejected[doubtful] = tails(pivots.where(doubtful), excess[doubtful]) <= alpha
    return rejected


def tail_bounds(pivots: Pivots, excess: Floats) -> tuple[Floats, Floats]:
    """The least and the most that ``tails`` can be, where the overshoot that must be the larger has a spread.

    Above zero the tail is V1's own times the mean of 1 / (1 + share * G1 / G2), for gamma variables with the two
    freedoms. That is convex in G1 / G2 and concave in G2 / G1, so Jensen's inequality bounds it on both sides.
    """
    ahead, margin = excess >= 0, np.abs(excess)
    scale1, freedom1, scale2, freedom2 = _swapped_unless(ahead, pivots)
    alone, share = np.exp(-freedom1 * np.log1p(margin / scale1)), scale2 / (scale1 + margin)
    least, most = alone / (1 + share * freedom1 / (freedom2 - 1)), alone / (1 + share * (freedom1 - 1) / freedom2)
    return np.where(ahead, least, 1 - most), np.where(ahead, most, 1 - least)


def critical_excess(pivots: Pivots, alpha: float) -> Floats:
    """The excess at which each trial's p-value is alpha. Both spreads must be above zero."""
    from scipy.optimize.elementwise import find_root

    low = -pivots.scale2 * np.expm1(-log1p(-alpha) / pivots.freedom2)
    high = pivots.scale1 * np.expm1(-log(alpha) / pivots.freedom1)

    def misfit(excess: Floats, *columns: Floats) -> Floats:
        return np.log(np.maximum(tails(Pivots(*columns), excess), 1e-300) / alpha)

    found = find_root(misfit, (1.05 * low, 1.05 * high), args=tuple(pivots), tolerances={"fatol": 1e-5, "xrtol": 1e-7})
    # Without a bracket, one overshoot is so much the smaller that the other's quantile is the answer.
    return np.where(np.isfinite(found.x), found.x, low + high)


def tails(pivots: Pivots, excess: Floats) -> Floats:
    """``P(V1 - V2 > excess)`` for each trial."""
    result = np.empty(len(excess))
    for start in range(0, len(excess), _ROWS):
        rows = slice(start, start + _ROWS)
        ahead = excess[rows] >= 0
        beyond = _beyond(_swapped_unless(ahead, pivots.where(rows)), np.abs(excess[rows]))
        result[rows] = np.where(ahead, beyond, 1 - beyond)
    return result


def _swapped_unless(ahead: NDArray[np.bool_], pivots: Pivots) -> Pivots:
    return Pivots(*np.where(ahead, pivots, (*pivots[2:], *pivots[:2])))


def _beyond(pivots: Pivots, margin: Floats) -> Floats:
    scale1, freedom1, scale2, freedom2 = (column[:, None] for column in pivots)
    spread_out = scale1 > 0
    scale1 = np.where(spread_out, scale1, 1.0)
    # The nodes are spaced to suit the rate at which each integrand first falls.
    rate = 1 + scale2 / freedom2 * freedom1 / (scale1 + margin[:, None])
    used = slice(int(np.searchsorted(_NODES, 30 * rate.max())) + 1)
    depth = np.minimum(_NODES[used] / rate, 300)
    exponent = depth + freedom1 * np.log1p((margin[:, None] + scale2 * np.expm1(depth / freedom2)) / scale1)
    return np.asarray((np.exp(-np.minimum(exponent, 700)) * (spread_out / rate)) @ _WEIGHTS[used])
