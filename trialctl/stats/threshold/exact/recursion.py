"""When a unit Poisson process first reaches a boundary: the recursion behind every exact figure.

An arm's spreads S_2, S_3, ..., in units of its scale, are that process's arrival times. So the arm has reached the
boundary ``size`` at n exactly when the count at that boundary's time, ``n(n-1)/size`` in the paper, is at least n - 1.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from trialctl.stats.arrays import Floats, Integers
from trialctl.stats.threshold.exact.strides import DEPTH, LONG, SHORT, Strides, kernel, stride

# What a checkpoint does with the counts at or above its threshold.
STOP, STOP_IF_SWITCHED, SWITCH = 0, 1, 2

_NOTHING = np.zeros(1)
_ROUNDING = 1e-17


class Checkpoints(NamedTuple):
    """The looks at which an arm may stop or switch, in order of time."""

    times: Floats
    n: Integers
    kinds: Integers


class _Counts(NamedTuple):
    """The ``chances`` of the counts from ``base`` up."""

    base: int
    chances: Floats

    def plus(self, other: "_Counts") -> "_Counts":
        if not (self.chances.size and other.chances.size):
            return self if self.chances.size else other
        low = min(self.base, other.base)
        total = np.zeros(max(base + len(chances) for base, chances in (self, other)) - low)
        for base, chances in (self, other):
            total[base - low : base - low + len(chances)] += chances
        return _Counts(low, total)


def carry(
    points: Checkpoints,
    size: float,
    watch: Callable[[int, int, Floats], None] | None = None,
    strides: Strides | None = None,
) -> tuple[Floats, float]:
    """The probability of stopping at each checkpoint, and of passing them all.

    Arms still in their batches move only to the checkpoints that bear on them. Those that switch are followed apart,
    up to the last checkpoint that tells the two from each other. ``watch`` is given each checkpoint's index, with the
    lowest count and the vector as they were at the one before.
    """
    bearing = points.kinds != STOP_IF_SWITCHED
    distinct = np.flatnonzero(~bearing)
    bearing[distinct[-1:]] = True
    times, sizes, kinds = (column[bearing] for column in points)
    kernels, steps = _steps(times, sizes, size)
    running, base, switches = np.ones(1), 0, {}
    stopped = np.zeros(len(bearing))
    for index, n, kind, (begin, end, shift, low, high) in zip(
        np.flatnonzero(bearing).tolist(), sizes.tolist(), kinds.tolist(), steps, strict=True
    ):
        if watch:
            watch(index, base, running)
        base += shift
        keep = slice(low - base if low > base else 0, high - base)
        base += keep.start
        cut = n - 1 - base if n - 1 > base else 0
        running = np.correlate(running, kernels[begin:end], "full")[keep]
        if kind == STOP:
            stopped[index], running = sum(running[cut:].tolist()), running[:cut]
        elif kind == SWITCH:
            switches[index], running = _Counts(base + cut, running[cut:]), running[:cut]
        else:
            apart = Checkpoints._make(column[: index + 1] for column in points)
            singly, left = _follow(apart, switches, size, strides)
            stopped[: index + 1] += singly
            base, running = left.plus(_Counts(base, running))
        if not running.size:
            running = _NOTHING
    return stopped, float(running.sum())


def _follow(
    points: Checkpoints, switches: dict[int, _Counts], size: float, strides: Strides | None
) -> tuple[Floats, _Counts]:
    """Where the arms that switch at those indices stop, and what is left of them. They stay near the boundary."""
    means, haste = _paces(points.times, points.n, size)
    least, most = (edge.tolist() for edge in _band(means, haste))
    sizes, mean_at = points.n.tolist(), means.tolist()
    stopped, base, chances = np.zeros(len(sizes)), 0, np.zeros(0)
    turns, kernel_of = [*switches, len(sizes)], strides.kernel if strides else kernel
    for at, until in pairwise(turns):
        base, chances = _trimmed(*switches[at].plus(_Counts(base, chances)))
        last = min(until, len(sizes) - 1)
        while chances.size and at < last:
            n = sizes[at]
            if strides and not n % SHORT and at not in switches:
                length = SHORT if n % LONG or at + LONG >= until else LONG
                end = at + length
                in_a_row = end < until and sizes[end] == n + length
                if in_a_row and (matrix := strides.after(size, n, points.times[at : end + 1])) is not None:
                    stopped[at + 1 : end + 1], moved = stride(matrix, base - (n - 1 - DEPTH), chances)
                    at, (base, chances) = end, _trimmed(base, moved)
                    continue
            at += 1
            masses = kernel_of(mean_at[at], least[at], most[at])
            base, chances = base + least[at], np.correlate(chances, masses, "full")
            if at < until:
                cut = max(sizes[at] - 1 - base, 0)
                stopped[at], chances = sum(chances[cut:].tolist()), chances[:cut]
    return stopped, _Counts(base, chances)


def _trimmed(base: int, chances: Floats) -> tuple[int, Floats]:
    """The chances without those of the lowest counts, and the new base.

    Lower counts stop later, where every figure weighs them less. So those lost in rounding the rest can go.
    """
    first = int((chances > _ROUNDING * chances[chances.argmax()]).argmax()) if chances.size else 0
    return base + first, chances[first:]


def _steps(times: Floats, n: Integers, size: float) -> tuple[Floats, list[list[int]]]:
    """Every step's Poisson mass function, reversed and laid end to end.

    Each step gets its place in that array, its smallest increment, and the band of counts worth keeping after it.
    """
    means, haste = _paces(times, n, size)
    least, most = _band(means, haste)
    lengths = most - least + 1
    ends = np.cumsum(lengths)
    counts = np.repeat(least + ends - 1, lengths) - np.arange(ends[-1])
    log_factorials = gammaln(np.arange(1.0, most.max() + 2))[counts]
    kernels = np.exp(counts * np.repeat(np.log(means), lengths) - np.repeat(means, lengths) - log_factorials)
    low, high = _band(times, haste)
    return kernels, np.column_stack((ends - lengths, ends, least, low, high + 1)).tolist()


def _paces(times: Floats, n: Integers, size: float) -> tuple[Floats, Floats]:
    means = np.maximum(np.diff(times, prepend=0.0), 1e-300)
    # A rare early stop comes from a process that ran this much too fast, and the bands must still hold it.
    haste = np.maximum(np.sqrt(np.maximum(size / times, 1)), (n - 1) / times)
    return means, haste


def _band(mean: Floats, haste: Floats) -> tuple[Integers, Integers]:
    fast = mean * haste
    least = np.maximum(mean - 7.5 * np.sqrt(mean), 0)
    return least.astype(np.int64), (fast + 7.5 * np.sqrt(fast) + 9).astype(np.int64)
