"""Whether values are too orderly to be in the order that their units were started."""

from collections.abc import Sequence
from math import lgamma, log, sqrt

import numpy as np
from scipy.special import bdtrc, gammaln, logsumexp, ndtr

from trialctl.core.text import quoted
from trialctl.core.values import Value
from trialctl.stats.exact.recursion import Floats
from trialctl.stats.recorded.lives import Flags
from trialctl.wording.warnings import Caution

# For each sign, in an order that is random.
_CHANCE = 5e-4


def arrangement(values: Sequence[Value]) -> str | None:
    ages, censored = np.array([float(each.number) for each in values]), np.array([each.censored for each in values])
    if len(values) < 2:
        return None
    if _sorted(ages) or (censored.any() and _sorted(ages[~censored])):
        return "sorted by value, wholly or in blocks"
    if _few_runs(censored):
        return "grouped into failed and censored"
    return "grouped into runs of equal values, as counts give them" if _equal_neighbours(ages) else None


def order_warning(arm: str, values: Sequence[Value], advice: str) -> Caution | None:
    if (found := arrangement(values)) is None:
        return None
    message = f"The values of {quoted(arm)} are {found}, so they cannot stand for the order of a real trial. {advice}"
    return Caution("sorted_file", message, arm)


def _sorted(ages: Floats) -> bool:
    steps = np.sign(np.diff(ages))
    lead = abs(steps.sum())
    if lead == np.count_nonzero(steps):
        ties = np.unique(ages, return_counts=True)[1]
        return bool(log(2) + gammaln(ties + 1).sum() - lgamma(len(ages) + 1) < log(_CHANCE))
    # Rises less falls have a variance of (n + 1) / 3, and less with ties.
    return bool(2 * ndtr(-lead / sqrt((len(ages) + 1) / 3)) < _CHANCE)


def _few_runs(flags: Flags) -> bool:
    """The exact test of Wald and Wolfowitz."""
    n, some = len(flags), int(flags.sum())
    if some in (0, n):
        return False
    runs = np.arange(2, 2 + np.count_nonzero(np.diff(flags)))
    halves = runs // 2 - 1, (runs + 1) // 2 - 1
    ways = [_log_choose(some - 1, one) + _log_choose(n - some - 1, other) for one, other in (halves, halves[::-1])]
    return bool(logsumexp(ways) - _log_choose(n, some) < log(_CHANCE))


def _equal_neighbours(ages: Floats) -> bool:
    n, ties = len(ages), np.unique(ages, return_counts=True)[1]
    share = (ties * (ties - 1)).sum() / (n * (n - 1))
    return bool(bdtrc(np.count_nonzero(np.diff(ages) == 0) - 1, n - 1, share) < _CHANCE)


def _log_choose(n: int, k: "int | np.ndarray") -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))
