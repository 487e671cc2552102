"""Simulated arms that jump straight to the next size at which they could leave their phase."""

from typing import NamedTuple

import numpy as np

from trialctl.core.schemes.scheme import Pace
from trialctl.stats.exact.laws import Sampling
from trialctl.stats.exact.recursion import Floats


class Arms(NamedTuple):
    """Many runs of one arm. ``switch`` is T, and equals ``n`` in a scheme with one phase."""

    n: Floats
    switch: Floats
    operations: Floats
    spread: Floats


def skip_through(arm: Sampling, runs: int, rng: np.random.Generator) -> Arms:
    """Exponential values, with ``spread`` in units of the scale."""
    scheme, pilot, size = arm.scheme, arm.pilot, arm.size
    n, spread = np.full(runs, float(pilot)), rng.standard_gamma(pilot - 1, runs)
    steps = np.zeros(runs)
    if arm.share:
        jumps = _run_to_boundary(arm, n, spread, arm.step, arm.share * size, rng)
        # A jump of singles is a leap.
        steps = jumps if arm.leaps else (n - pilot) / arm.step
    switch = n.copy()
    if scheme.last is Pace.ONE_DRAW:
        n = np.maximum(n, np.ceil(spread * size / arm.boundary.divisor(n)))
        spread += rng.standard_gamma(n - switch)
    elif scheme.first:
        _run_to_boundary(arm, n, spread, 1, size, rng)
    return Arms(n, switch, 1 + steps + (n > switch if scheme.last is Pace.ONE_DRAW else n - switch), spread)


def _run_to_boundary(
    arm: Sampling, n: Floats, spread: Floats, step: int, size: float, rng: np.random.Generator
) -> Floats:
    """The spread only grows, so no look before the first that its present value allows can end the phase.

    Moves ``n`` and ``spread`` there, and for leaps gives the number of jumps that each run took.
    """
    active, at, grown = np.arange(len(n)), n.copy(), spread.copy()
    jumps, made = np.zeros(len(n)), 0
    while True:
        target = arm.boundary.least_size(grown * size)
        if step > 1:
            target -= arm.pilot
            target /= step
            np.ceil(target, out=target)
            target *= step
            target += arm.pilot
        going = target > at
        if not going.all():
            n[active], spread[active] = at, grown
            if arm.leaps:
                jumps[active] = made
            kept = going.nonzero()[0]
            if not len(kept):
                return jumps
            active, at, grown, target = active.take(kept), at.take(kept), grown.take(kept), target.take(kept)
        grown += rng.standard_gamma(target - at)
        at, made = target, made + 1
