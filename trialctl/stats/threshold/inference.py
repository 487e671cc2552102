"""The guarded rule's p-value and bounds, from a generalised pivot.

Each arm's minimum overshoots its threshold by V, with ``P(V > v) = (1 + v*N/S)**-nu``. For fixed sizes nu is N - 1;
the arm whose overshoot could cause a false rejection gives up two more degrees of freedom to pay for the stopping.
With censoring, N is the count at risk, and nu counts the failures.
"""

from math import exp, expm1, log, log1p
from typing import NamedTuple

from scipy.integrate import quad
from scipy.optimize import brentq

from trialctl.core.threshold.decision import Inference

Pair = tuple[int, int]


class Overshoot(NamedTuple):
    """The law of V, a minimum's excess over its threshold. A ``scale`` of zero, from no spread, makes V zero."""

    scale: float
    freedom: int

    def at(self, depth: float) -> float:
        """The value that V exceeds with probability ``exp(-depth)``."""
        return self.scale * expm1(depth / self.freedom)

    def depth(self, value: float) -> float:
        return self.freedom * log1p(value / self.scale)


def infer(
    sizes: Pair, spreads: tuple[float, float], excess: float, alpha: float, failures: Pair | None = None, spent: int = 3
) -> Inference:
    """The guarded rule's p-value, and the margins of its two one-sided bounds.

    Parameters
    ----------
    sizes, spreads
        Each arm's count at risk, and its spread S.
    excess
        The statistic, less delta0 and the resolution.
    alpha
        The level of each bound.
    failures
        Each arm's failures, if fewer than its size.
    spent
        The degrees of freedom taken from the arm whose overshoot could cause a false rejection.

    Returns
    -------
    Inference
        The p-value and the two margins.

    Examples
    --------
    >>> round(infer((50, 58), (900, 1300), 0.93, 0.05).p_value, 8)
    0.04744832
    """
    failures = failures or sizes
    forward, backward = _pair(sizes, spreads, failures, spent), _pair(sizes[::-1], spreads[::-1], failures[::-1], spent)
    return Inference(tail(*forward, excess), _quantile(*forward, alpha), _quantile(*backward, alpha))


def p_value(
    sizes: Pair, spreads: tuple[float, float], excess: float, failures: Pair | None = None, spent: int = 3
) -> float:
    return tail(*_pair(sizes, spreads, failures or sizes, spent), excess)


def tail(first: Overshoot, second: Overshoot, excess: float) -> float:
    """``P(V1 - V2 > excess)``, to a relative accuracy however small it is."""
    if not first.scale and not second.scale:
        # Equal values in both arms are no evidence of a difference, so the tie counts for the null.
        return float(excess <= 0)
    if excess >= 0:
        return _beyond(first, second, excess, complement=False) if first.scale else 0.0
    return _beyond(second, first, -excess, complement=True) if second.scale else 1.0


def _pair(sizes: Pair, spreads: tuple[float, float], failures: Pair, spent: int) -> tuple[Overshoot, Overshoot]:
    return Overshoot(spreads[0] / sizes[0], failures[0] - spent), Overshoot(spreads[1] / sizes[1], failures[1] - 1)


def _beyond(leader: Overshoot, other: Overshoot, margin: float, *, complement: bool) -> float:
    """``P(leader - other > margin)``, or its complement, averaged over the other's depth."""

    def given(value: float) -> float:
        depth = leader.depth(margin + value)
        return -expm1(-depth) if complement else exp(-depth)

    if not other.scale:
        return given(0.0)

    def integrand(log_depth: float) -> float:
        depth = exp(log_depth)
        return exp(log_depth - depth) * given(other.at(depth))

    # On a logarithmic axis the integrand has two bends, which unequal scales can put far apart.
    bend = min(log(leader.scale + margin) - log(other.scale) + log(other.freedom / leader.freedom), 0.0)
    points = sorted({bend - 8, bend, min(bend + 4, 1.0), 0.0, 2.0})
    total = quad(integrand, bend - 40, 5.5, points=points, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[0]
    return min(float(total), 1.0)


def _quantile(first: Overshoot, second: Overshoot, alpha: float) -> float:
    """The excess at which the tail is alpha."""
    # V1 - V2 lies between -V2 and V1, whose quantiles are known.
    low, high = -second.at(-log1p(-alpha)), first.at(-log(alpha))
    if not first.scale or not second.scale:
        return low + high
    low, high = 1.01 * low, 1.01 * high
    root = brentq(lambda excess: tail(first, second, excess) / alpha - 1, low, high, xtol=1e-14 * (high - low))
    return float(root)
