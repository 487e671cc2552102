"""The decision, by both rules, once both arms have stopped."""

from collections.abc import Callable
from typing import NamedTuple

from trialctl.core.design import GUARDED_PILOT, Design
from trialctl.core.stopping import Sample
from trialctl.core.trail import Event
from trialctl.core.values import EXACT, ZERO, plain


class Inference(NamedTuple):
    """The guarded ``p_value``, and how far the bounds lie ``below`` and ``above`` the statistic before rounding."""

    p_value: float
    below: float
    above: float


# (sizes, spreads, statistic - delta0 - resolution, alpha). Handed in, so that the core needs no SciPy.
Infer = Callable[[tuple[int, int], tuple[float, float], float, float], Inference]


def decide(design: Design, first: Sample, second: Sample, infer: Infer) -> Event:
    statistic = EXACT.subtract(first.minimum, second.minimum)
    rejects: dict[str, bool | None] = {"published": statistic > design.exact_critical_value, "guarded": None}
    p_value = lower = upper = None
    if design.pilot >= GUARDED_PILOT:
        resolution, alpha = design.resolution or ZERO, float(design.alpha)
        least, most = EXACT.subtract(statistic, resolution), EXACT.add(statistic, resolution)
        excess = float(EXACT.subtract(least, design.delta0))
        p_value, below, above = infer((first.n, second.n), (float(first.spread), float(second.spread)), excess, alpha)
        lower, upper = float(least) - below, float(most) + above
        rejects["guarded"] = p_value <= alpha
    warnings = [] if first.spread and second.spread else ["no_spread"]
    if rejects["guarded"] not in (None, rejects["published"]):
        warnings.append("rules_disagree")
    return {
        "type": "decision",
        "rule": design.rule,
        "reject": rejects[design.rule],
        "statistic": float(statistic),
        "critical_value": design.critical_value,
        "p_value": p_value,
        "lower_bound": lower,
        "upper_bound": upper,
        "rejects": rejects,
        "exact_statistic": plain(statistic),
        "minima": [plain(first.minimum), plain(second.minimum)],
        "sizes": [first.n, second.n],
        "warnings": warnings,
    }
