"""Whole simulated trials, a block at a time: two arms, and what each rule makes of them."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import floor, gamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialctl.core.design import Design
from trialctl.core.rules import GUARDED, PUBLISHED
from trialctl.progress import Progress, unwatched
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Sampling
from trialctl.stats.threshold.simulated.draws import Marks, draw_through
from trialctl.stats.threshold.simulated.jumps import Arms, skip_through
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.pivots import Pivots, rejections
from trialctl.stats.threshold.simulated.rigs import RigRuns, run_rigs, units_needed

# Lives in memory at once, about. Small enough to stay in the processor's cache.
_RIG_BLOCK = 1 << 15


class Outcomes(NamedTuple):
    """Runs of one arm. Each minimum is ``origin + above``: kept apart, a large threshold costs no digits.

    ``elapsed`` is how long each run lasts, in the unit of the values. It is empty unless the draws were raw.
    On a rig, the spread goes with the failures as they were ``frozen`` when the pilot ended.
    """

    arms: Arms
    above: Floats
    origin: Fraction
    failures: Floats
    at_risk: Floats
    elapsed: Floats
    frozen: Floats | None = None


def generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, *stream]))


def unit_of(design: Design) -> Fraction:
    """What simulated values are counted in: steps of the resolution, or 1/d."""
    return Fraction(design.resolution) if design.resolution else 1 / Fraction(design.d)


def needs_raw_draws(design: Design, lives: Lives) -> bool:
    return design.on_a_rig or design.resolution is not None or lives.cap is not None or lives.shape is not None


def run_arm(
    design: Design, index: int, scale: float, lives: Lives, runs: int, rng: np.random.Generator, timing: bool = False
) -> Outcomes:
    """Values, capped ones too, are rounded down to the resolution if there is one. ``timing`` needs raw draws."""
    if design.on_a_rig:
        return run_on_rigs(design, index, scale, lives, runs, rng)
    arm, unit, shape = Sampling.of(design, index, scale), unit_of(design), lives.shape
    threshold, stretch = Fraction(lives.mu[index]) / unit, scale / float(unit)
    if not timing and not needs_raw_draws(design, lives):
        arms = skip_through(arm, runs, rng)
        above = stretch * rng.standard_exponential(runs) / arms.n
        return Outcomes(arms._replace(spread=arms.spread * stretch), above, threshold, arms.n, arms.n, np.zeros(0))
    origin = Fraction(floor(threshold)) if design.resolution else threshold
    offset = float(threshold - origin)
    cap = None if lives.cap is None else _rough(Fraction(lives.cap) / unit - origin)

    def draw(size: tuple[int, int]) -> tuple[Floats, Marks | None]:
        values, censored = _excesses(rng, size, stretch, shape), None
        values += offset
        if cap is not None:
            values, censored = np.minimum(values, cap), values > cap
        return np.floor(values) if design.resolution else values, censored

    # Runs for timing can be so few that a second round of draws would cost as much as the first.
    found = draw_through(arm, design.d * float(unit), runs, draw, lives.failing(index, scale), 3.5 if timing else 2)
    elapsed = found.waited * float(unit) + found.operations * float(origin * unit)
    return Outcomes(Arms(*found[:4]), found.minimum, origin, found.failures, found.at_risk, elapsed)


def run_on_rigs(
    design: Design,
    index: int,
    scale: float,
    lives: Lives,
    runs: int,
    rng: np.random.Generator,
    progress: Progress = unwatched,
) -> Outcomes:
    unit = unit_of(design)
    threshold, stretch = float(Fraction(lives.mu[index]) / unit), scale / float(unit)

    def draw(rows: int, columns: int) -> Floats:
        values = _excesses(rng, (rows, columns), stretch, lives.shape)
        values += threshold
        return np.floor(values) if design.resolution else values

    # Few stations take many turns, each of which should be worth a call to NumPy.
    needed, parts = units_needed(design, scale), []
    rows = max(1, int(_RIG_BLOCK / needed * min(max(needed / (design.stations or needed) / 8, 1), 16)))
    for done in range(0, runs, rows):
        parts.append(run_rigs(design, _Kept(partial(draw, min(rows, runs - done))), float(unit)))
        progress(min(done + rows, runs), runs)
    found = RigRuns(*np.concatenate(parts, axis=1))
    arms, elapsed = Arms(found.n, found.n, found.operations, found.spread), found.stopped_at * float(unit)
    return Outcomes(arms, found.minimum, Fraction(0), found.failures, found.at_risk, elapsed, found.pilot_failures)


class _Kept:
    """Columns that are drawn when first asked for."""

    def __init__(self, draw: Callable[[int], Floats]) -> None:
        self.draw, self.columns = draw, draw(0)

    def __call__(self, width: int) -> Floats:
        if (more := width - self.columns.shape[1]) > 0:
            self.columns = np.hstack((self.columns, self.draw(more)))
        return self.columns[:, :width]


def _excesses(rng: np.random.Generator, size: tuple[int, int], mean: float, shape: float | None) -> Floats:
    values = rng.standard_exponential(size)
    return values * mean if shape is None else values ** (1 / shape) * (mean / gamma(1 + 1 / shape))


def pivots_of(design: Design, first: Outcomes, second: Outcomes) -> Pivots:
    one, two = (each.failures if each.frozen is None else each.frozen for each in (first, second))
    # On a rig the stop does not look at the spread, so there is nothing to pay for.
    spent = 1 if design.on_a_rig else 3
    return Pivots.of(first.at_risk, first.arms.spread, second.at_risk, second.arms.spread, (one, two), spent)


def verdicts(design: Design, first: Outcomes, second: Outcomes) -> dict[str, NDArray[np.bool_]]:
    """Which runs each rule rejects. The guarded rule is left out where the pilot is too small for it."""
    unit, lead = unit_of(design), first.origin - second.origin
    difference = first.above - second.above
    needed = Fraction(design.exact_critical_value) / unit - lead
    # On a grid, a tie with the critical value is decided exactly.
    found = {PUBLISHED.name: difference > _rough(Fraction(floor(needed)) if design.resolution else needed)}
    if design.pilot >= GUARDED.least_pilot:
        excess = difference - _rough(Fraction(design.delta0) / unit - lead + bool(design.resolution))
        found[GUARDED.name] = rejections(pivots_of(design, first, second), excess, float(design.alpha))
    return found


def _rough(number: Fraction) -> float:
    return float(max(min(number, Fraction(10**300)), Fraction(-(10**300))))
