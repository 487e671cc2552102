"""Binomial chances from the standard library alone, so that reading a file need not load SciPy."""

from math import exp, inf, lgamma, log, log1p


def log_choose(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) if 0 <= k <= n else -inf


def is_rare(hits: int, tries: int, each: float, chance: float) -> bool:
    """Whether so many hits or more come less often than ``chance``, which is well under a half.

    >>> [is_rare(9, 10, 0.5, chance) for chance in (10.9 / 1024, 11.1 / 1024)]
    [False, True]
    """
    if hits <= tries * each:
        return False
    total = 0.0
    for count in range(hits, tries + 1) if each else ():
        term = exp(log_choose(tries, count) + count * log(each) + (tries - count) * log1p(-each))
        total += term
        if term < chance * 1e-12:
            break
    return total < chance
