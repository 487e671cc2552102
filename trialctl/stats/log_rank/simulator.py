"""Simulated log-rank trials that follow the live procedure and its advice, many at once.

A round starts one wave in every trial that is still going. A wave's tables follow from its own lives, so they are all
worked out at its start, and merged by the clock with what is left of the earlier waves. The round then reads them up to
the stop, or to the moment at which the next wave is advised. Arrays have a column for each trial.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import ceil, exp, inf, log
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialctl.core.design import Design
from trialctl.core.log_rank.design import fixed_failures
from trialctl.core.log_rank.rule import FINAL_ALPHA, FUTILE, INCONCLUSIVE, LONGER, SHORTER, Rule
from trialctl.core.values import MAX_VALUES
from trialctl.stats.arrays import Flags, Floats, Integers
from trialctl.stats.monte_carlo import generator

OUTCOMES = (LONGER, SHORTER, FUTILE, INCONCLUSIVE)
_LONGER, _SHORTER, _FUTILE, _INCONCLUSIVE = range(4)
# The units of a block's first waves.
_BLOCK_UNITS = 1 << 18
# Up to so many stations, the terms of every table of one failure are worked out beforehand.
_MOST_TABULATED = 100
# Evidence that meets a limit exactly stops the live trial, so rounding must not hide that.
_ROUNDING = 1e-11

# From the trials' numbers, the units an arm that each has started, and a count: the next lives, by trial, arm and unit.
Draw = Callable[[Integers, Integers, int], Floats]


class Truth(NamedTuple):
    """Weibull lives of one ``shape``. Arm 2's characteristic ``life`` is None if times are of no interest.

    Arm 1 lasts ``life_ratio`` times as long. An inspected rig is visited at each multiple of ``inspect_every``.
    """

    life_ratio: float
    shape: float
    life: float | None = None
    inspect_every: float | None = None

    def draw(self, stream: np.random.Generator) -> Draw:
        def lives(trials: Integers, started: Integers, count: int) -> Floats:
            drawn = stream.standard_exponential((len(trials), 2, count))
            drawn **= 1 / self.shape
            drawn *= np.repeat([[self.life_ratio], [1.0]], count, axis=1) * (self.life or 1)
            return drawn

        return lives


class Trials(NamedTuple):
    """Each trial's place in ``OUTCOMES``, and what it took. ``failures`` and ``units`` are of both arms."""

    outcome: Integers
    failures: Integers
    units: Integers
    waves: Integers
    duration: Floats


class _Ends(NamedTuple):
    """The units' ends in order, at a ``time`` from the round's start that is infinite for an empty place.

    Once a wave is spent, its other units end too, and have not ``failed``. ``terms`` has what each end adds to the
    logarithm of each side's evidence, and then, under the final-look rule, to the shortfall and the variance.
    """

    time: Floats
    first_arm: Flags
    failed: Flags
    terms: Floats

    def merged(self, other: "_Ends") -> "_Ends":
        both = [np.concatenate(pair, axis=-2) for pair in zip(self, other, strict=True)]
        trials = both[0].shape[1]
        order = both[0].argsort(axis=0)[: _count(both[0] < inf).max()]
        order *= trials
        order += np.arange(trials)
        return _Ends(*(each.reshape(*each.shape[:-2], -1).take(order, axis=-1) for each in both))

    def after(self, trials: Integers, moment: Floats) -> "_Ends":
        """What is left in these trials, timed from each one's moment."""
        kept = _Ends._make(each.take(trials, axis=-1) for each in self)
        return kept._replace(time=np.where(kept.time > moment, kept.time - moment, inf))


class Simulator:
    """A trial of values runs one wave at a time until it is spent, and is looked at only then.

    On an inspected rig time is counted in visits, so that ties are exact. A wave never joins the one before it, however
    wide the design's window.
    """

    def __init__(self, design: Design, truth: Truth) -> None:
        assert design.wave is not None
        self.design, self.truth, rule = design, truth, Rule(design)
        self.wave, self.stations = design.wave, design.stations or design.wave
        self.budget = design.max_units or MAX_VALUES
        self.deadline = float(design.deadline or inf)
        if truth.inspect_every and design.deadline:
            self.deadline = ceil(round(self.deadline / truth.inspect_every, 9)) or 1
        self.thetas, self.final_look = [float(side.theta) for side in rule.sides], rule.final_look
        self.upper, self.lower = log(rule.reject_at) - _ROUNDING, log(rule.futile_at) + _ROUNDING
        self.table = None
        if self.stations <= _MOST_TABULATED:
            y1, y2, first_arm = np.indices((self.stations + 1, self.stations + 1, 2)).reshape(3, -1)
            self.table = self._terms(y1, y2, first_arm == 1)

    def seconds(self, runs: int) -> float:
        """An estimate of the work, at the truth that takes longest."""
        truth, units = self.truth, failures_if_fixed(self.design)
        if truth.inspect_every and truth.life:
            # Units that all fail before their first visit tell nothing.
            units /= min(2 * exp(-((truth.inspect_every / truth.life) ** truth.shape)), 1)
        width = min(self.stations, self.budget)
        if truth.life and self.design.deadline:
            units = min(units, 2 * width * float(self.design.deadline) / truth.life)
        rounds = 1 + min(units, self.budget - width) / self.wave
        by_unit = 3e-8 * (3 if self.stations > self.wave else 1) * (2 if truth.inspect_every else 1)
        # A block goes on for as long as its slowest trial.
        return rounds * (runs * 2 * width * by_unit + ceil(runs / self._block()) * 1e-3)

    def blocks(self, runs: int, seed: int) -> Iterator[Trials]:
        draw, block = self.truth.draw(generator(seed)), self._block()
        # Once it has freed so large an array, glibc keeps each round's memory and need not fault it in again.
        np.empty(12 * _BLOCK_UNITS)
        for done in range(0, runs, block):
            yield self.run(min(block, runs - done), draw)

    def run(self, runs: int, draw: Draw) -> Trials:
        outcome, failures, started, waves = np.zeros((4, runs), np.int64)
        clock, going, sides = np.zeros(runs), np.arange(runs), len(self.thetas)
        sums, closed = np.zeros((sides + 2 * self.final_look, runs)), np.zeros((sides, runs), np.bool_)
        free, earlier = np.full(runs, self.stations), None
        while len(going):
            size = np.minimum(free, self.budget - started[going])
            ends = self._wave(draw(going, started[going], int(size.max())), size)
            ends = earlier.merged(ends) if earlier else ends
            started[going] += size
            waves[going] += 1
            left, trials = self.budget - started[going], np.arange(len(going))

            # The tables of one reading are one look.
            looks = np.ones(ends.time.shape, np.bool_)
            np.not_equal(ends.time[1:], ends.time[:-1], out=looks[:-1])
            next_start, free = self._next_start(ends, looks, left)
            to_deadline = self.deadline - clock[going]
            until = np.minimum(next_start, to_deadline)
            read = ends.time <= until
            ends.terms[:, 0] += sums
            path = _running(ends.terms, np.float64)
            found, stop, closed = self._stops(path[:sides], looks & read, closed)
            stopped = found != _INCONCLUSIVE
            stopped_at = np.where(stopped, ends.time[stop, trials], until)
            failures[going] += _count(ends.failed & (ends.time <= stopped_at))
            clock[going] += stopped_at if self.design.on_a_rig else until

            count = _count(read)
            sums = np.where(count > 0, path[:, count - 1, trials], sums)
            at_limit = ~stopped & ((left == 0) | (to_deadline <= next_start))
            if self.final_look:
                found[at_limit] = self._final_look(*sums[sides:, at_limit])
            outcome[going] = found
            on = np.flatnonzero(~(stopped | at_limit))
            going, sums, closed, free = going[on], sums[:, on], closed[:, on], free[on]
            earlier = ends.after(on, until[on]) if (free < self.stations).any() else None
        return Trials(outcome, failures, 2 * started, waves, clock * (self.truth.inspect_every or 1))

    def _block(self) -> int:
        return max(_BLOCK_UNITS // (2 * min(self.stations, self.budget)), 1)

    def _wave(self, lives: Floats, size: Integers) -> _Ends:
        """The ends of a wave of each trial's first ``size`` lives an arm."""
        trials, _, width = lives.shape
        if (stretch := float(self.design.stretch)) != 1:
            lives[:, int(stretch > 1)] *= max(stretch, 1 / stretch)
        if self.truth.inspect_every:
            lives = np.maximum(np.ceil(lives / self.truth.inspect_every), 1)
        if size.min() < width:
            lives += np.where(np.arange(width) < size[:, None, None], 0, inf)
        # Positive floats sort as their bits do. With the arm as a further bit, one plain sort carries it along.
        keys = lives.view(np.uint64).reshape(trials, -1)
        keys <<= np.uint64(1)
        keys |= np.repeat(np.array([1, 0], np.uint64), width)
        keys.sort(axis=1)
        keys = np.ascontiguousarray(keys.T)
        first_arm = (keys.astype(np.uint8) & 1).view(np.bool_)
        keys >>= np.uint64(1)
        age, kind = keys.view(np.float64), _whole(2 * (self.stations + 1) ** 2)
        # Each arm's units at risk just before each end.
        y1 = size.astype(kind) - _running(first_arm, kind) + first_arm
        y2 = 2 * size.astype(kind) - np.arange(2 * width, dtype=kind)[:, None] - y1
        failed = (y1 > 0) & (y2 > 0)
        spent = age[_count(failed) - 1, np.arange(trials)]
        if self.truth.inspect_every:
            failed = age <= spent
            terms = self._tied_terms(age, failed, y1 - first_arm, y2 - ~first_arm, size)
        elif self.table is None:
            terms = self._terms(y1, y2, first_arm)
        else:
            terms = self.table.take((2 * (y1 * (self.stations + 1) + y2) + first_arm) * failed, axis=1)
        return _Ends(np.minimum(age, spent, out=age, where=size.min() == width or age < inf), first_arm, failed, terms)

    def _terms(self, y1: Integers, y2: Integers, first_arm: Flags) -> Floats:
        """The terms of tables of one failure each."""
        theta0, odds = float(self.design.theta0), np.maximum(y1, 1) / np.maximum(y2, 1)
        null = odds * theta0 + 1
        terms = [np.log(null / (odds * theta + 1)) + first_arm * log(theta / theta0) for theta in self.thetas]
        if self.final_look:
            mean = 1 - 1 / null
            terms += [mean - first_arm, mean / null]
        return np.where((y1 > 0) & (y2 > 0), terms, 0)

    def _tied_terms(self, age: Floats, failed: Flags, y1: Integers, y2: Integers, size: Integers) -> Floats:
        """The terms of each visit's table, which stand at the last of its ends. y1 and y2 are after each end."""
        last = failed.copy()
        last[:-1] &= age[1:] != age[:-1]
        trials, places = np.nonzero(last.T)
        after = np.array([y1[places, trials], y2[places, trials]])
        before = np.where(np.diff(trials, prepend=-1), size[trials], np.roll(after, 1, axis=1))
        d1, d2 = before - after
        # Few tables differ, so each law is worked out once.
        sizes = (int(size.max()) + 1,) * 2 + (2 * int(size.max()) + 1,)
        kinds, kind = np.unique(np.ravel_multi_index((*before, d1 + d2), sizes), return_inverse=True)
        theta0 = float(self.design.theta0)
        null, *others = _laws(np.unravel_index(kinds, sizes), [theta0, *self.thetas])
        found = [
            d1 * log(theta / theta0) + (null[0] - law[0])[kind] for theta, law in zip(self.thetas, others, strict=True)
        ]
        if self.final_look:
            found += [null[1][kind] - d1, null[2][kind]]
        terms = np.zeros((len(found), *age.shape))
        terms[:, places, trials] = found
        return terms

    def _next_start(self, ends: _Ends, looks: Flags, left: Integers) -> tuple[Floats, Integers]:
        """When each arm has a wave's stations free, and how many are. With no units left, when every wave is spent."""
        trials, live = np.arange(len(left)), ends.time < inf
        wanted = np.where((left > 0) & self.design.on_a_rig, np.minimum(left, self.wave), self.stations)
        if wanted.min() == self.stations:
            return ends.time[_count(live) - 1, trials], wanted
        kind = _whole(2 * self.stations)
        gone = _running(np.array([live & ends.first_arm, live & ~ends.first_arm]), kind)
        free = self.stations - (gone[:, -1:] - gone).max(axis=0)
        place = _first(looks & (free >= wanted.astype(kind)))
        return ends.time[place, trials], free[place, trials]

    def _stops(self, evidence: Floats, looks: Flags, closed: Flags) -> tuple[Integers, Integers, Flags]:
        """Each trial's outcome so far, the place of its stop if it has one, and which sides are now closed."""
        never = len(looks)
        closes = np.where(closed, -1, _first((evidence <= self.lower) & looks))
        rejects = _first((evidence >= self.upper) & looks)
        rejects[rejects > closes] = never
        stop = np.minimum(rejects.min(axis=0), closes.max(axis=0))
        found = np.where(rejects[0] == stop, _LONGER, np.where(rejects[-1] == stop, _SHORTER, _FUTILE))
        found[stop == never] = _INCONCLUSIVE
        return found, np.minimum(stop, never - 1), closes < never

    def _final_look(self, shortfall: Floats, variance: Floats) -> Integers:
        sides = self.design.sides
        critical = -NormalDist().inv_cdf(float(self.design.alpha * FINAL_ALPHA) / sides)
        rejects = (variance > 0) & ((np.abs(shortfall) if sides == 2 else shortfall) >= critical * np.sqrt(variance))
        return np.where(rejects, np.where(shortfall > 0, _LONGER, _SHORTER), _INCONCLUSIVE)


def failures_if_fixed(design: Design) -> float:
    """The failures that a test of fixed size needs."""
    assert design.beta is not None
    return fixed_failures(float(design.alpha), float(design.beta), design.sides, float(design.theta1 / design.theta0))


def _laws(tables: tuple[Integers, ...], thetas: list[float]) -> Iterator[tuple[Floats, Floats, Floats]]:
    """At each theta, for tables of y1, y2 and d: the logarithm of the law's sum, and the mean and variance of d1."""
    y1, y2, d = tables
    least = np.maximum(d - y2, 0)
    counts = np.minimum(d, y1) - least + 1
    first, table = counts.cumsum() - counts, np.repeat(np.arange(len(d)), counts)
    j = np.arange(len(table)) + (least - first)[table]
    log_factorial = np.log(np.maximum(np.arange(max(y1.max(), y2.max()) + 1), 1)).cumsum()
    weights = -log_factorial[np.array([j, y1[table] - j, d[table] - j, (y2 - d)[table] + j])].sum(axis=0)
    for theta in thetas:
        terms = weights + j * log(theta)
        top = np.maximum.reduceat(terms, first)
        scaled = np.exp(terms - top[table])
        total = np.add.reduceat(scaled, first)
        mean = np.add.reduceat(scaled * j, first) / total
        yield top + np.log(total), mean, np.add.reduceat(scaled * (j - mean[table]) ** 2, first) / total


def _whole(most: int) -> type[np.signedinteger[Any]]:
    """The narrowest type, and so the fastest, for whole numbers up to this."""
    return np.int16 if most < 1 << 15 else np.int64


def _first(flags: Flags) -> Integers:
    """The place of each column's first true flag, or the column's length."""
    places = flags.shape[-2]
    from_the_end = (flags * np.arange(places, 0, -1, dtype=_whole(places))[:, None]).max(axis=-2)
    first: Integers = places - from_the_end
    return first


def _count(flags: Flags) -> Integers:
    counts: Integers = flags.sum(axis=0, dtype=_whole(len(flags)))
    return counts


def _running(terms: NDArray[Any], kind: type) -> NDArray[Any]:
    """The running sums down each column. With many columns, adding row to row is several times faster than cumsum."""
    if terms.shape[-1] < 200:
        return terms.cumsum(axis=-2, dtype=kind)
    sums: NDArray[Any] = terms.astype(kind)
    for above, row in pairwise(sums.swapaxes(0, -2)):
        row += above
    return sums
