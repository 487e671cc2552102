"""The schemes read naively from their definition, in fractions, sharing nothing with the product."""

from fractions import Fraction
from functools import cache
from itertools import count
from math import ceil

import mpmath


def true_d(gap, alpha, beta):
    with mpmath.workdps(90):
        d = mpmath.log(1 / (4 * mpmath.mpf(alpha) * mpmath.mpf(beta))) / mpmath.mpf(gap)
        return Fraction(mpmath.nstr(d, 80))


@cache
def assured_factor(gap, alpha, beta, freedom):
    with mpmath.workdps(90):
        powers = sum((2 * mpmath.mpf(rate)) ** (mpmath.mpf(-1) / freedom) for rate in (alpha, beta))
        return Fraction(mpmath.nstr((powers - 2) / mpmath.mpf(gap), 80))


class RanOut(Exception):
    pass


def summarise(values):
    """(r, a, M, S) of texts, in which > marks a censored value."""
    ages = [(Fraction(str(value).lstrip(">")), str(value)[0] == ">") for value in values]
    failures = [age for age, censored in ages if not censored]
    at_risk = [age for age, _ in ages if failures and age >= min(failures)]
    return len(failures), len(at_risk), min(failures, default=0), sum(age - min(failures) for age in at_risk)


def run_arm(values, scheme, m, k, rho, d, factor=None):
    """(N, T, operations), or None if the values run out first. ``factor`` is K(r), if it is not d / (r - 1)."""
    factor = factor or (lambda r: d / (r - 1))
    rho, sizes = Fraction(rho), [m]

    def seen():
        """The failures, the count at risk, and the size wanted."""
        if sizes[-1] > len(values):
            raise RanOut
        r, a, _, spread = summarise(values[: sizes[-1]])
        return r, a, spread * factor(r) if r >= m else None

    def go_on(step, share):
        while True:
            r, a, wanted = seen()
            if (a >= share * wanted) if wanted else (r >= 3 * m):
                return sizes[-1]
            sizes.append(sizes[-1] + step)

    def one_draw():
        wanted = ceil(seen()[2])
        while (short := wanted - seen()[1]) > 0:
            sizes.append(sizes[-1] + short)

    switch = None
    try:
        while (short := m - seen()[0]) > 0:
            sizes.append(sizes[-1] + short)
        if scheme == "double":
            switch = go_on(k, rho)
            go_on(1, 1)
        elif scheme == "accelerated":
            switch = go_on(1, rho)
            one_draw()
        elif scheme == "leap":
            while (seen()[1] < seen()[2]) if seen()[2] else (seen()[0] < 3 * m):
                n, (r, _, _, spread) = sizes[-1], summarise(values[: sizes[-1]])
                sizes.append(n + next(more for more in count(1) if n + more >= spread * factor(r + more)))
        elif scheme == "two-stage":
            go_on(k, 0)
            one_draw()
        else:
            go_on(k if scheme == "group" else 1, 1)
    except RanOut:
        return None
    return sizes[-1], switch, len(sizes)
