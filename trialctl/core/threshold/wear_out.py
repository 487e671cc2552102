"""Whether lives wear out, which makes the threshold test reject a true null far too often.

In the model the failure rate is constant past the threshold, so each failure's share of its arm's total time on test
is uniform. If the rate rises with age, the failures come late, and the shares are too large.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from math import sqrt

from trialctl.core.threshold.patterns import Grid
from trialctl.core.values import EXACT

# The normal law's one-sided 5% point.
CLEAR = 1.645

# An age, and whether the unit failed at it.
Life = tuple[Decimal, bool]


def wears_out(arms: Iterable[Sequence[Life]], resolution: Decimal) -> bool:
    return lateness([share for lives in arms for share in shares(lives, resolution)]) > CLEAR


def lateness(shares: Sequence[float]) -> float:
    """About standard normal in the model, and positive if the failure rate rises with age."""
    return sqrt(12 / len(shares)) * sum(share - 0.5 for share in shares) if shares else 0.0


def shares(lives: Sequence[Life], resolution: Decimal) -> list[float]:
    """Those of the failures but the first, which starts the clock, and any at the greatest age, which ends it."""
    if not (failures := [age for age, failed in lives if failed]):
        return []
    least, half = min(failures), float(step_of(failures, resolution)) / 2
    # Each failure is put in the middle of its step, or rounding alone would make it look early.
    above = sorted(
        (float(EXACT.subtract(age, least)) + (half if failed else 0), failed) for age, failed in lives if age >= least
    )
    ended, times = 0.0, []
    for count, (age, failed) in enumerate(above, 1):
        ended += age
        if failed and age < above[-1][0]:
            times.append(ended + age * (len(above) - count))
    return [time / ended for time in times[1:]]


def step_of(failures: Sequence[Decimal], resolution: Decimal) -> Decimal:
    """The step that ages were rounded to: the one declared, or that seen if it is larger."""
    grid = Grid()
    for age in failures:
        grid.see(age, failures[0])
    return max(resolution, grid.resolution())
