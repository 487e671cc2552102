"""Whether a rule keeps the error rates it is meant to: alpha if it is guarded, and beta too if it is assured."""

from trialctl.core.design import Design
from trialctl.core.rules import RULES
from trialctl.stats.threshold.plans.characteristics import Chance
from trialctl.wording.numbers import estimate
from trialctl.wording.warnings import Caution

# Standard errors by which a rate must be over, so that an unlucky seed seldom warns.
_MARGIN = 2


def rate_not_kept(design: Design, null: Chance | None, alternative: Chance) -> Caution | None:
    """``null`` is None if the level has been warned of already."""
    rule, promised = RULES[design.rule], []
    if rule.by_p_value and null:
        promised.append(("type I", null.reject, null.se, "alpha", float(design.alpha)))
    if rule.assured:
        promised.append(("type II", alternative.accept, alternative.se, "beta", float(design.target_beta)))
    broken = [
        f"the {kind} error is {estimate(rate, se)}, above the {name} of {estimate(aim)}"
        for kind, rate, se, name, aim in promised
        if rate - _MARGIN * (se or 0) > aim
    ]
    if not broken:
        return None
    way = "Record values more finely" if design.resolution else "Take a larger pilot"
    return Caution(
        "rate_not_kept",
        f"The {rule.name} rule falls short here: at the guessed scales {', and '.join(broken)}. "
        f"{way}, or ask for a smaller error than you need.",
    )
