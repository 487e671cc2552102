"""Several stops in a row as one matrix, for a search that passes the same stops under hundreds of designs."""

from collections import Counter
from functools import lru_cache
from math import log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammainc, gammaln

# The stops in a long and a short stride, and how many counts under the boundary they follow.
LONG, SHORT, DEPTH = 16, 4, 72
# A matrix repays its making only if it is often used, and each takes about 50 kB.
_ASKED_FIRST, _MOST_KEPT = 8, 1_500
_MOST_KERNELS = 50_000


class Strides:
    """Remembers the chances of crossing many looks at once, for one boundary and any number of sizes."""

    def __init__(self) -> None:
        self._kept: dict[tuple[float, int, int], NDArray[np.float64]] = {}
        self._asked: Counter[tuple[float, int, int]] = Counter()
        self.kernel = lru_cache(_MOST_KERNELS)(kernel)

    def after(self, size: float, n: int, times: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """The stride that follows the stop at n, if it is worth having. ``times`` are of that stop and of its own.

        Rows are the counts from n - 1 - DEPTH up. Columns are the chance of each stop, and then of the same counts.
        """
        key = size, n, len(times)
        if key not in self._kept and len(self._kept) < _MOST_KEPT:
            self._asked[key] += 1
            if self._asked[key] > _ASKED_FIRST:
                self._kept[key] = _matrix(np.maximum(np.diff(times), 1e-300))
        return self._kept.get(key)


def kernel(mean: float, least: int, most: int) -> NDArray[np.float64]:
    """One step's Poisson masses, from the count ``most`` down to ``least``."""
    counts, log_factorials = _counts(least, most)
    return np.exp(counts * log(mean) - mean - log_factorials)


@lru_cache(maxsize=64)
def _counts(least: int, most: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    counts = np.arange(most, least - 1, -1.0)
    return counts, gammaln(counts + 1)


def stride(
    matrix: NDArray[np.float64], row: int, chances: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The chance of each stop, and of the counts after them. Counts start at ``row``, which may be negative."""
    stops = (matrix.shape[1] - DEPTH) // 2
    if row >= 0:
        moved = chances.dot(matrix[row : row + len(chances)])
        return moved[:stops], moved[stops + row :]
    deep, near = chances[:-row], chances[-row:]
    moved = near.dot(matrix[: len(near)])
    # Counts so far under the boundary do not reach it in one stride, and move as those of the first row do.
    counts = np.zeros(DEPTH + stops - row)
    counts[: len(deep) + DEPTH + stops - 1] = np.convolve(deep, matrix[0, stops:])
    counts[-row:] += moved[stops:]
    return moved[:stops], counts


def _matrix(means: NDArray[np.float64]) -> NDArray[np.float64]:
    counts, steps = np.arange(DEPTH + len(means) + 1.0), means[:, None]
    masses = np.exp(counts * np.log(steps) - steps - gammaln(counts + 1))
    # Row i of a step's move is its masses, shifted right by i.
    moves = sliding_window_view(np.hstack((np.zeros_like(masses), masses)), len(counts), axis=1)[:, ::-1]
    tails = np.cumsum(masses[:, ::-1], axis=1) + gammainc(len(counts), steps)
    reached, stops = np.eye(DEPTH), []
    for width, (move, tail) in enumerate(zip(moves, tails, strict=True), DEPTH):
        stops.append(reached @ tail[-2 - width : -2])
        reached = reached.dot(move[:width, : width + 1])
    return np.column_stack((*stops, reached))
