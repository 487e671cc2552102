"""Whole simulated trials, a block at a time: two arms, and what each rule makes of them."""

from decimal import Decimal
from fractions import Fraction
from math import floor, gamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialctl.core.design import Design
from trialctl.core.rules import GUARDED, PUBLISHED
from trialctl.stats.exact.laws import Sampling
from trialctl.stats.exact.recursion import Floats
from trialctl.stats.simulated.draws import draw_through
from trialctl.stats.simulated.jumps import Arms, skip_through
from trialctl.stats.simulated.pivots import Pivots, rejections


class Outcomes(NamedTuple):
    """Runs of one arm. Each minimum is ``origin + above``: kept apart, a large threshold costs no digits."""

    arms: Arms
    above: Floats
    origin: Fraction


def generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, *stream]))


def unit_of(design: Design) -> Fraction:
    """What simulated values are counted in: steps of the resolution, or 1/d."""
    return Fraction(design.resolution) if design.resolution else 1 / Fraction(design.d)


def run_arm(
    design: Design,
    index: int,
    scale: float,
    threshold: Decimal | Fraction,
    runs: int,
    rng: np.random.Generator,
    shape: float | None = None,
) -> Outcomes:
    """Values are rounded down to the resolution, if there is one. A Weibull ``shape`` keeps the mean at ``scale``."""
    arm, unit = Sampling.of(design, index, scale), unit_of(design)
    origin, stretch = Fraction(threshold) / unit, scale / float(unit)
    if not design.resolution and shape is None:
        arms = skip_through(arm, runs, rng)
        above = stretch * rng.standard_exponential(runs) / arms.n
        return Outcomes(arms._replace(spread=arms.spread * stretch), above, origin)
    offset = float(origin % 1)

    def draw(size: tuple[int, int]) -> Floats:
        values = rng.standard_exponential(size)
        values = values * stretch if shape is None else values ** (1 / shape) * (stretch / gamma(1 + 1 / shape))
        return np.floor(values + offset) if design.resolution else values

    arms, above = draw_through(arm, design.d * float(unit), runs, draw)
    return Outcomes(arms, above, Fraction(floor(origin)) if design.resolution else origin)


def verdicts(design: Design, first: Outcomes, second: Outcomes) -> dict[str, NDArray[np.bool_]]:
    """Which runs each rule rejects. The guarded rule is left out where the pilot is too small for it."""
    unit, lead = unit_of(design), first.origin - second.origin
    difference = first.above - second.above
    needed = Fraction(design.exact_critical_value) / unit - lead
    # On a grid, a tie with the critical value is decided exactly.
    found = {PUBLISHED.name: difference > _rough(Fraction(floor(needed)) if design.resolution else needed)}
    if design.pilot >= GUARDED.least_pilot:
        excess = difference - _rough(Fraction(design.delta0) / unit - lead + bool(design.resolution))
        pivots = Pivots.of(first.arms.n, first.arms.spread, second.arms.n, second.arms.spread)
        found[GUARDED.name] = rejections(pivots, excess, float(design.alpha))
    return found


def _rough(number: Fraction) -> float:
    return float(max(min(number, Fraction(10**300)), Fraction(-(10**300))))
