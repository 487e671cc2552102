"""The second-order approximations of Rajput and Joshi (2026), to set beside the exact figures."""

from math import exp, isfinite, log
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.threshold.rules import PUBLISHED, RULES
from trialctl.core.threshold.schemes import SCHEMES, Pace


class Approximations(NamedTuple):
    """The paper's approximations. ``applies`` says, for each, whether the design meets the paper's assumptions."""

    mean_n: list[float]
    type1: float | None
    regret: float | None
    applies: dict[str, bool]


def approximations(design: Design, scales: tuple[float, float], capped: bool = False) -> Approximations:
    d, alpha = design.d, float(design.alpha)
    first, second = sizes = [scale * d for scale in scales]
    l1, l2 = -log(2 * alpha), -log(2 * float(design.target_beta))
    type1 = alpha * (1 + (3 / 8 + l1 * l1 / 2 + 3 * l1 / 4 - l1 / 32 / second) / first - 3 / 8 / second)
    regret = None
    if design.penalty and design.cost1 and design.cost2:
        bracket = -3 / 4 / first + (3 / 4 + l2 * l2 + 3 * l2 / 2 - l2 / 16 / first) / second
        saved = (float(design.cost1) / scales[0] + float(design.cost2) / scales[1]) / 4
        regret = float(design.penalty) * exp(-l2) / 4 * bracket - saved
    scheme = SCHEMES[design.scheme]
    shares = map(float, design.rhos) if scheme.first else (1.0, 1.0)
    sampling = (
        scheme.last not in (Pace.BATCHES, Pace.ONE_DRAW)
        and not (capped or RULES[design.rule].assured)
        and design.resolution is None
        and all(design.pilot < share * size for share, size in zip(shares, sizes, strict=True))
    )
    rates = sampling and RULES[design.rule] is PUBLISHED
    applies = {
        "mean_n": sampling,
        "type1": rates and design.pilot >= 8,
        "regret": rates and design.pilot >= 4 and regret is not None,
    }
    return Approximations([size - 0.25 for size in sizes], _finite(type1), _finite(regret), applies)


def _finite(number: float | None) -> float | None:
    return number if number is not None and isfinite(number) else None
