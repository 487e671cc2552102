"""When a unit Poisson process first reaches a boundary: the recursion behind every exact figure.

An arm's spreads S_2, S_3, ..., in units of its scale, are that process's arrival times. So the arm has reached the
boundary ``size`` at n exactly when the count at that boundary's time, ``n(n-1)/size`` in the paper, is at least n - 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# What a checkpoint does with the counts at or above its threshold.
STOP, STOP_IF_SWITCHED, SWITCH = 0, 1, 2

_NOTHING = np.zeros(1)


class Checkpoints(NamedTuple):
    """In order of time."""

    times: Floats
    n: Integers
    kinds: Integers


def carry(
    points: Checkpoints, size: float, watch: Callable[[int, int, Floats], None] | None = None
) -> tuple[Floats, float]:
    """The probability of stopping at each checkpoint, and of passing them all.

    Two vectors over the count are carried, for arms still in their batches and arms past them. They merge after the
    last checkpoint that tells them apart, which for most designs comes early. ``watch`` is given each checkpoint's
    index, with the lowest count and the vector as they were at the one before.
    """
    kernels, steps = _steps(points.times, points.n, size)
    distinct = np.flatnonzero(points.kinds == STOP_IF_SWITCHED)
    merge_at = int(distinct[-1]) if len(distinct) else -1
    correlate, total = np.correlate, np.add.reduce
    running, switched, base = np.ones(1), _NOTHING, 0
    stopped = []
    for index, (n, kind, (begin, end, shift, low, high)) in enumerate(
        zip(points.n.tolist(), points.kinds.tolist(), steps, strict=True)
    ):
        if watch:
            watch(index, base, running)
        kernel = kernels[begin:end]
        base += shift
        keep = slice(low - base if low > base else 0, high - base)
        base += keep.start
        cut = n - 1 - base if n - 1 > base else 0
        running = correlate(running, kernel, "full")[keep]
        if switched is not _NOTHING:
            switched = correlate(switched, kernel, "full")[keep]
        mass = 0.0
        if kind == SWITCH:
            moved = running.copy()
            moved[:cut] = 0
            switched = _sum(switched, moved)
        elif switched is not _NOTHING:
            mass, switched = total(switched[cut:]), switched[:cut]
        if kind == STOP:
            mass += total(running[cut:])
        if kind != STOP_IF_SWITCHED:
            running = running[:cut]
        stopped.append(mass)
        if index == merge_at:
            running, switched = _sum(running, switched), _NOTHING
        if not running.size:
            running = _NOTHING
        if not switched.size:
            switched = _NOTHING
    return np.array(stopped), float(running.sum() + switched.sum())


def _steps(times: Floats, n: Integers, size: float) -> tuple[Floats, list[list[int]]]:
    """Every step's Poisson mass function, reversed and laid end to end.

    Each step gets its place in that array, its smallest increment, and the band of counts worth keeping after it.
    """
    means = np.maximum(np.diff(times, prepend=0.0), 1e-300)
    # A rare early stop comes from a process that ran this much too fast, and the bands must still hold it.
    haste = np.maximum(np.sqrt(np.maximum(size / times, 1)), (n - 1) / times)
    least, most = _band(means, haste)
    lengths = most - least + 1
    ends = np.cumsum(lengths)
    counts = np.repeat(least + ends - 1, lengths) - np.arange(ends[-1])
    log_factorials = gammaln(counts + 1.0)
    kernels = np.exp(counts * np.repeat(np.log(means), lengths) - np.repeat(means, lengths) - log_factorials)
    low, high = _band(times, haste)
    return kernels, np.column_stack((ends - lengths, ends, least, low, high + 1)).tolist()


def _band(mean: Floats, haste: Floats) -> tuple[Integers, Integers]:
    fast = mean * haste
    least = np.maximum(mean - 7.5 * np.sqrt(mean), 0)
    return least.astype(np.int64), (fast + 7.5 * np.sqrt(fast) + 9).astype(np.int64)


def _sum(first: Floats, second: Floats) -> Floats:
    longer, shorter = (first, second) if len(first) >= len(second) else (second, first)
    result = longer.copy()
    result[: len(shorter)] += shorter
    return result
