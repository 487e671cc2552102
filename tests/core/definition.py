"""The schemes read naively from their definition, in fractions, sharing nothing with the product."""

from fractions import Fraction
from math import ceil

import mpmath


def true_d(gap, alpha, beta):
    with mpmath.workdps(90):
        d = mpmath.log(1 / (4 * mpmath.mpf(alpha) * mpmath.mpf(beta))) / mpmath.mpf(gap)
        return Fraction(mpmath.nstr(d, 80))


class RanOut(Exception):
    pass


def run_arm(values, scheme, m, k, rho, d):
    """(N, T, operations), or None if the values run out first."""
    values, rho = [Fraction(value) for value in values], Fraction(rho)
    sizes = [m]

    def scale():
        if sizes[-1] > len(values):
            raise RanOut
        seen = values[: sizes[-1]]
        return (sum(seen) - len(seen) * min(seen)) / (len(seen) - 1)

    def go_on(step, share):
        while sizes[-1] < (share * scale() * d if scale() else 3 * m):
            sizes.append(sizes[-1] + step)
        return sizes[-1]

    def one_draw():
        if ceil(scale() * d) > sizes[-1]:
            sizes.append(ceil(scale() * d))
            scale()

    switch = None
    try:
        if scheme == "double":
            switch = go_on(k, rho)
            go_on(1, 1)
        elif scheme == "accelerated":
            switch = go_on(1, rho)
            one_draw()
        elif scheme == "two-stage":
            go_on(k, 0)
            one_draw()
        else:
            go_on(k if scheme == "group" else 1, 1)
    except RanOut:
        return None
    return sizes[-1], switch, len(sizes)
