"""Simulated arms that jump straight to the next size at which they could leave their phase."""

from typing import NamedTuple

import numpy as np

from trialctl.core.threshold.schemes import Pace
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Sampling


class ArmRuns(NamedTuple):
    """Many runs of one arm. ``switch`` is T, and equals ``n`` in a scheme with one phase."""

    n: Floats
    switch: Floats
    operations: Floats
    spread: Floats


def skip_through(arm: Sampling, runs: int, rng: np.random.Generator) -> ArmRuns:
    """Run an arm of exponential values many times, from one possible stop to the next. ``spread`` is in scales."""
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
    return ArmRuns(n, switch, 1 + steps + (n > switch if scheme.last is Pace.ONE_DRAW else n - switch), spread)


def _run_to_boundary(
    arm: Sampling, n: Floats, spread: Floats, step: int, size: float, rng: np.random.Generator
) -> Floats:
    """Move ``n`` and ``spread`` on to the end of a phase, and for leaps give the jumps that each run took.

    The spread only grows, so no look before the first that its present value allows can end the phase.
    """
    # Counted from a step before the pilot, so that no difference is -0.0, which NumPy refuses as a shape.
    origin = arm.pilot - step
    active, at, grown = np.arange(len(n)), (n - origin) / step, spread.copy()
    jumps = np.zeros(len(n))
    while True:
        target = arm.boundary.least_steps(grown, size, origin, step)
        np.maximum(target, at, out=target)
        more, at = target - at, target
        going = more > 0
        left = int(np.count_nonzero(going))
        # A shape of zero takes no draw, so runs that have ended ride along until they are most of a long array.
        if not left or len(at) > max(3 * left, 500):
            n[active], spread[active] = at * step + origin, grown
            if not left:
                return jumps
            kept = going.nonzero()[0]
            active, at, grown, more = active.take(kept), at.take(kept), grown.take(kept), more.take(kept)
        if arm.leaps:
            jumps[active] += more > 0
        grown += rng.standard_gamma(more if step == 1 else more * step)
