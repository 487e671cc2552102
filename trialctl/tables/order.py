"""Whether values are too orderly to be in the order that their units were started."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from math import erfc, exp, lgamma, log, sqrt

from trialctl.core.text import quoted
from trialctl.core.values import Value
from trialctl.tables.chance import is_rare, log_choose

# For each sign, in an order that is random.
_CHANCE = 5e-4


def arrangement(values: Sequence[Value]) -> str | None:
    if len(values) < 2:
        return None
    ages, failed = [float(each.number) for each in values], [float(each.number) for each in values if not each.censored]
    if _sorted(ages) or (len(failed) < len(ages) and _sorted(failed)):
        return "sorted by value, wholly or in blocks"
    if _few_runs([each.censored for each in values]):
        return "grouped into failed and censored"
    return "grouped into runs of equal values, as counts give them" if _equal_neighbours(ages) else None


def too_orderly(arm: str, values: Sequence[Value]) -> str | None:
    """The sentence that says so, if they are."""
    found = arrangement(values)
    return found and f"The values of {quoted(arm)} are {found}, so they cannot stand for the order of a real trial."


def _sorted(ages: list[float]) -> bool:
    rises, falls = sum(a < b for a, b in pairwise(ages)), sum(a > b for a, b in pairwise(ages))
    if not (rises and falls):
        ties = sum(lgamma(count + 1) for count in Counter(ages).values())
        return log(2) + ties - lgamma(len(ages) + 1) < log(_CHANCE)
    # Rises less falls have a variance of (n + 1) / 3, and less with ties.
    return erfc(abs(rises - falls) / sqrt(2 * (len(ages) + 1) / 3)) < _CHANCE


def _few_runs(flags: list[bool]) -> bool:
    """The exact test of Wald and Wolfowitz."""
    n, some, seen = len(flags), sum(flags), 1 + sum(a != b for a, b in pairwise(flags))
    if seen >= 1 + 2 * some * (n - some) / n:
        return False
    total, orders = 0.0, log_choose(n, some)
    for runs in range(2, seen + 1):
        halves = runs // 2 - 1, (runs + 1) // 2 - 1
        for one, other in (halves, halves[::-1]):
            total += exp(log_choose(some - 1, one) + log_choose(n - some - 1, other) - orders)
    return total < _CHANCE


def _equal_neighbours(ages: list[float]) -> bool:
    n = len(ages)
    share = sum(count * (count - 1) for count in Counter(ages).values()) / (n * (n - 1))
    return is_rare(sum(a == b for a, b in pairwise(ages)), n - 1, share, _CHANCE)
