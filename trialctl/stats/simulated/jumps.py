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
    if arm.share:
        _run_to_boundary(n, spread, pilot, arm.step, arm.share * size, rng)
    switch = n.copy()
    if scheme.last is Pace.ONE_DRAW:
        n = np.maximum(n, np.ceil(spread * size / (n - 1)))
        spread += rng.standard_gamma(n - switch)
    elif scheme.first:
        _run_to_boundary(n, spread, pilot, 1, size, rng)
    return finished(arm, n, switch, spread)


def finished(arm: Sampling, n: Floats, switch: Floats, spread: Floats) -> Arms:
    after = n > switch if arm.scheme.last is Pace.ONE_DRAW else n - switch
    return Arms(n, switch, 1 + (switch - arm.pilot) / arm.step + after, spread)


def _run_to_boundary(n: Floats, spread: Floats, pilot: int, step: int, size: float, rng: np.random.Generator) -> None:
    """The spread only grows, so no look before the first with ``n(n-1) >= size * spread`` can end the phase."""
    active, at, grown = np.arange(len(n)), n.copy(), spread.copy()
    while True:
        # In place, since making arrays would cost as much as the draws.
        target = grown * size
        target += 0.25
        np.sqrt(target, out=target)
        target += 0.5 - pilot
        if step > 1:
            target /= step
        np.ceil(target, out=target)
        if step > 1:
            target *= step
        target += pilot
        going = target > at
        if not going.all():
            n[active], spread[active] = at, grown
            kept = going.nonzero()[0]
            if not len(kept):
                return
            active, at, grown, target = active.take(kept), at.take(kept), grown.take(kept), target.take(kept)
        grown += rng.standard_gamma(target - at)
        at = target
