"""Whole simulated trials, a block at a time: two arms, and what each rule makes of them."""

from fractions import Fraction
from math import floor, gamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialctl.core.design import Design
from trialctl.core.rules import GUARDED, PUBLISHED
from trialctl.stats.exact.laws import Sampling
from trialctl.stats.exact.recursion import Floats
from trialctl.stats.simulated.draws import Marks, draw_through
from trialctl.stats.simulated.jumps import Arms, skip_through
from trialctl.stats.simulated.lives import Lives
from trialctl.stats.simulated.pivots import Pivots, rejections


class Outcomes(NamedTuple):
    """Runs of one arm. Each minimum is ``origin + above``: kept apart, a large threshold costs no digits.

    ``elapsed`` is how long each run lasts, in the unit of the values. It is empty unless the draws were raw.
    """

    arms: Arms
    above: Floats
    origin: Fraction
    failures: Floats
    at_risk: Floats
    elapsed: Floats


def generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, *stream]))


def unit_of(design: Design) -> Fraction:
    """What simulated values are counted in: steps of the resolution, or 1/d."""
    return Fraction(design.resolution) if design.resolution else 1 / Fraction(design.d)


def needs_raw_draws(design: Design, lives: Lives) -> bool:
    return design.resolution is not None or lives.cap is not None or lives.shape is not None


def run_arm(
    design: Design, index: int, scale: float, lives: Lives, runs: int, rng: np.random.Generator, timing: bool = False
) -> Outcomes:
    """Values, capped ones too, are rounded down to the resolution if there is one. ``timing`` needs raw draws."""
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
        values, censored = rng.standard_exponential(size), None
        values = values * stretch if shape is None else values ** (1 / shape) * (stretch / gamma(1 + 1 / shape))
        values += offset
        if cap is not None:
            values, censored = np.minimum(values, cap), values > cap
        return np.floor(values) if design.resolution else values, censored

    # Runs for timing can be so few that a second round of draws would cost as much as the first.
    found = draw_through(arm, design.d * float(unit), runs, draw, lives.failing(index, scale), 3.5 if timing else 2)
    elapsed = found.waited * float(unit) + found.operations * float(origin * unit)
    return Outcomes(Arms(*found[:4]), found.minimum, origin, found.failures, found.at_risk, elapsed)


def verdicts(design: Design, first: Outcomes, second: Outcomes) -> dict[str, NDArray[np.bool_]]:
    """Which runs each rule rejects. The guarded rule is left out where the pilot is too small for it."""
    unit, lead = unit_of(design), first.origin - second.origin
    difference = first.above - second.above
    needed = Fraction(design.exact_critical_value) / unit - lead
    # On a grid, a tie with the critical value is decided exactly.
    found = {PUBLISHED.name: difference > _rough(Fraction(floor(needed)) if design.resolution else needed)}
    if design.pilot >= GUARDED.least_pilot:
        excess = difference - _rough(Fraction(design.delta0) / unit - lead + bool(design.resolution))
        failures = first.failures, second.failures
        pivots = Pivots.of(first.at_risk, first.arms.spread, second.at_risk, second.arms.spread, failures)
        found[GUARDED.name] = rejections(pivots, excess, float(design.alpha))
    return found


def _rough(number: Fraction) -> float:
    return float(max(min(number, Fraction(10**300)), Fraction(-(10**300))))
