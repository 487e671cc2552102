"""The decision, by both rules, once both arms have stopped."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Decided, ThresholdDecided, Untested
from trialctl.core.procedures import part_of
from trialctl.core.threshold.rules import GUARDED, PUBLISHED, RULES
from trialctl.core.units import converted
from trialctl.core.values import EXACT, ZERO, plain

LONGER, INCONCLUSIVE = "longer", "inconclusive"


class Inference(NamedTuple):
    """The guarded ``p_value``, and how far the bounds lie ``below`` and ``above`` the statistic before rounding."""

    p_value: float
    below: float
    above: float


class Evidence(NamedTuple):
    """All that the decision takes from an arm."""

    n: int
    failures: int
    at_risk: int
    minimum: Decimal
    spread: Decimal


# (counts at risk, spreads, statistic - delta0 - resolution, alpha, failures, the degrees of freedom that the leading
# arm gives up).
Infer = Callable[[tuple[int, int], tuple[float, float], float, float, tuple[int, int], int], Inference]


def decide(
    design: Design, first: Evidence, second: Evidence, infer: Infer | None, *, spent: int, per_unit: int = 1
) -> ThresholdDecided:
    """The leading arm gives up ``spent`` degrees of freedom. The minima and spreads are in ticks, of which ``per_unit``
    make the design's unit. Without ``infer`` the test's own is loaded, and with it SciPy."""

    def in_unit(ticks: Decimal) -> Decimal:
        return ticks if per_unit == 1 else converted(ticks, 1, per_unit)

    lead = EXACT.subtract(first.minimum, second.minimum)
    statistic, above_critical = in_unit(lead), lead > EXACT.multiply(design.exact_critical_value, per_unit)
    rejects: dict[str, bool | None] = {PUBLISHED.name: above_critical, GUARDED.name: None}
    p_value = lower = upper = None
    at_risk, failures = (first.at_risk, second.at_risk), (first.failures, second.failures)
    if design.pilot >= GUARDED.least_pilot:
        resolution, alpha = design.resolution or ZERO, float(design.alpha)
        least, most = EXACT.subtract(statistic, resolution), EXACT.add(statistic, resolution)
        excess, spreads = (
            float(EXACT.subtract(least, design.delta0)),
            (float(in_unit(first.spread)), float(in_unit(second.spread))),
        )
        infer = infer or part_of(design.test, "inference").infer
        p_value, below, above = infer(at_risk, spreads, excess, alpha, failures, spent)
        lower, upper = float(least) - below, float(most) + above
        rejects[GUARDED.name] = p_value <= alpha
    warnings = [] if first.spread and second.spread else ["no_spread"]
    if rejects[GUARDED.name] not in (None, rejects[PUBLISHED.name]):
        warnings.append("rules_disagree")
    return ThresholdDecided(
        rule=design.rule,
        reject=bool(rejects[RULES[design.rule].test]),
        statistic=float(statistic),
        critical_value=design.critical_value,
        p_value=p_value,
        lower_bound=lower,
        upper_bound=upper,
        rejects=rejects,
        exact_statistic=plain(statistic),
        minima=[plain(in_unit(first.minimum)), plain(in_unit(second.minimum))],
        sizes=[first.n, second.n],
        warnings=warnings,
        failures=list(failures) if design.censoring else None,
        at_risk=list(at_risk) if design.censoring else None,
    )


def concluded(design: Design, decided: ThresholdDecided | None, sizes: list[int], reason: str) -> Decided:
    """The end of a trial that was cut short. The guarded test decides, whatever the design's rule, if there is one."""
    if decided is None or decided.p_value is None:
        return Untested(design.rule, False, None, sizes, INCONCLUSIVE, reason)
    reject = bool(decided.rejects[GUARDED.name])
    warnings = [each for each in decided.warnings if each != "rules_disagree"]
    outcome = LONGER if reject else INCONCLUSIVE
    return decided._replace(rule=GUARDED.name, reject=reject, warnings=warnings, outcome=outcome, concluded=reason)
