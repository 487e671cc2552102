"""The decision, by both rules, once both arms have stopped."""

from collections.abc import Callable
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Decided
from trialctl.core.rules import GUARDED, PUBLISHED, RULES
from trialctl.core.sample import Sample
from trialctl.core.values import EXACT, ZERO, plain


class Inference(NamedTuple):
    """The guarded ``p_value``, and how far the bounds lie ``below`` and ``above`` the statistic before rounding."""

    p_value: float
    below: float
    above: float


# (counts at risk, spreads, statistic - delta0 - resolution, alpha, failures). Handed in, so the core needs no SciPy.
Infer = Callable[[tuple[int, int], tuple[float, float], float, float, tuple[int, int]], Inference]


def decide(design: Design, first: Sample, second: Sample, infer: Infer) -> Decided:
    statistic = EXACT.subtract(first.minimum, second.minimum)
    rejects: dict[str, bool | None] = {PUBLISHED.name: statistic > design.exact_critical_value, GUARDED.name: None}
    p_value = lower = upper = None
    at_risk, failures = (first.at_risk, second.at_risk), (first.failures, second.failures)
    if design.pilot >= GUARDED.least_pilot:
        resolution, alpha = design.resolution or ZERO, float(design.alpha)
        least, most = EXACT.subtract(statistic, resolution), EXACT.add(statistic, resolution)
        excess = float(EXACT.subtract(least, design.delta0))
        p_value, below, above = infer(at_risk, (float(first.spread), float(second.spread)), excess, alpha, failures)
        lower, upper = float(least) - below, float(most) + above
        rejects[GUARDED.name] = p_value <= alpha
    warnings = [] if first.spread and second.spread else ["no_spread"]
    if rejects[GUARDED.name] not in (None, rejects[PUBLISHED.name]):
        warnings.append("rules_disagree")
    return Decided(
        rule=design.rule,
        reject=bool(rejects[RULES[design.rule].test]),
        statistic=float(statistic),
        critical_value=design.critical_value,
        p_value=p_value,
        lower_bound=lower,
        upper_bound=upper,
        rejects=rejects,
        exact_statistic=plain(statistic),
        minima=[plain(first.minimum), plain(second.minimum)],
        sizes=[first.n, second.n],
        warnings=warnings,
        failures=list(failures) if design.censoring else None,
        at_risk=list(at_risk) if design.censoring else None,
    )
