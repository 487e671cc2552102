"""The threshold test's options, and the constants that follow from them."""

from decimal import Context, Decimal
from typing import Any

from trialctl.core import options
from trialctl.core.errors import DesignError, InputError
from trialctl.core.options import HALF, Unstated
from trialctl.core.threshold.rules import ASSURED, RULES
from trialctl.core.threshold.schemes import SCHEMES
from trialctl.core.values import EXACT, parse_value, plain

RIG_OPTIONS = ("clock", "wave", "stations")
OPTIONS = (
    *("delta0", "delta1", "alpha", "beta", "penalty", "cost", "cost1", "cost2"),
    *("pilot", "batch", "batch2", "rho", "rho2", "scheme", "rule", "resolution", "unit", "censoring"),
    *RIG_OPTIONS,
)
# A later source of options replaces the earlier one's way of stating the loss, instead of clashing with it.
REPLACES = {
    "beta": ("penalty", "cost", "cost1", "cost2"),
    "penalty": ("beta",),
    "cost": ("beta", "cost1", "cost2"),
    "cost1": ("beta", "cost"),
    "cost2": ("beta", "cost"),
}
_WORKING = Context(prec=150)
_FIFTY_DIGITS = Context(prec=50)

Settled = dict[str, Any]


def settle(given: dict[str, Any]) -> Settled:
    """Each option's checked value, and the constants."""
    if given["delta1"] is None:
        raise DesignError(
            "The design needs delta1: the difference in thresholds that the trial should detect.", code="missing_effect"
        )
    found: Settled = {
        "delta0": options.number("delta0", given["delta0"]),
        "delta1": options.number("delta1", given["delta1"]),
        "alpha": options.error_rate("alpha", given["alpha"]),
        **_loss(*(given[key] for key in ("beta", "penalty", "cost", "cost1", "cost2"))),
        "pilot": options.size("pilot", given["pilot"], least=2),
        "batch": options.size("batch", given["batch"], least=1),
        "batch2": options.size("batch2", given["batch" if given["batch2"] is None else "batch2"], least=1),
        "rho": options.number("rho", given["rho"]),
        "rho2": options.number("rho2", given["rho" if given["rho2"] is None else "rho2"]),
        "scheme": options.choice("scheme", given["scheme"], SCHEMES),
        "rule": options.choice("rule", given["rule"], RULES),
        "resolution": None if given["resolution"] is None else options.positive("resolution", given["resolution"]),
        "unit": options.unit_label(given["unit"]),
        "censoring": options.flag("censoring", given["censoring"]),
    }
    found |= _rig(given, found) | {"inspected": False}
    _check(found)
    return found | _constants(found)


def stated(settled: Settled) -> list[str]:
    """The options that make the design again. The costs are stated by their sum if that says the same."""
    try:
        # Twice a cost at the limits of a value is past them, and could not be read back.
        even = settled["cost"] and settled["cost1"] == settled["cost2"] and parse_value(plain(settled["cost"]))
    except InputError:
        even = False
    return [key for key in OPTIONS if key not in (("cost1", "cost2") if even else ("cost",))]


def trail_format(settled: Settled) -> int:
    """The oldest format of trail that has all that the design uses."""
    return max(2 if settled["censoring"] else 1, SCHEMES[settled["scheme"]].since, RULES[settled["rule"]].since)


def logged_constants(settled: Settled) -> dict[str, str]:
    """What a trail's first line holds beside the options."""
    return {"d": plain(settled["exact_d"]), "critical_value": plain(settled["exact_critical_value"])}


def figures(settled: Settled) -> dict[str, Any]:
    """The options and constants as plain numbers."""
    found = {"d": settled["exact_d"], "critical_value": settled["exact_critical_value"]}
    found |= {key: settled[key] for key in OPTIONS} | {"target_beta": target_beta(settled)}
    return {key: float(value) if isinstance(value, Decimal) else value for key, value in found.items()}


def target_beta(settled: Settled) -> Decimal:
    """The type II error at the best fixed sizes."""
    if settled["beta"] is not None:
        return Decimal(settled["beta"])
    gap = EXACT.subtract(settled["delta1"], settled["delta0"])
    return _WORKING.divide(settled["cost"], EXACT.multiply(settled["penalty"], gap))


def _rig(given: dict[str, Any], found: Settled) -> Settled:
    if found["scheme"] != options.LIFE_TEST:
        for name in RIG_OPTIONS:
            if given[name] is not None:
                raise options.only_on_a_rig(name)
        return dict.fromkeys(RIG_OPTIONS)
    clock, unit = options.clock_and_unit(given["clock"], found["unit"])
    return {
        "clock": clock,
        "unit": unit,
        "censoring": True,
        "rule": ASSURED.name if isinstance(given["rule"], Unstated) else found["rule"],
        "wave": found["pilot"] if given["wave"] is None else options.size("wave", given["wave"], least=1),
        "stations": None if given["stations"] is None else options.size("stations", given["stations"], least=1),
    }


def _check(found: Settled) -> None:
    if found["delta1"] <= found["delta0"]:
        raise DesignError(
            "delta1 ({delta1}) must be above delta0 ({delta0}). To test the other direction, name the arms the other "
            "way round.",
            code="effect_on_wrong_side",
            delta1=plain(found["delta1"]),
            delta0=plain(found["delta0"]),
        )
    if (beta := target_beta(found)) >= HALF:
        raise DesignError(
            "Sampling costs too much beside the penalty: cost / (penalty * (delta1 - delta0)) is {beta:.4g}, and must "
            "be below 0.5. Raise the penalty or lower the cost.",
            code="sampling_too_costly",
            beta=beta,
        )
    for rho, batch in (("rho", "batch"), ("rho2", "batch2")):
        if not 0 < found[rho] <= 1:
            raise DesignError(
                "{option} must lie between 0 and 1, not {given}. A usual choice is 0.6.",
                code="bad_option",
                option=rho,
                given=plain(found[rho]),
            )
        if found[rho] == 1 and found[batch] != 1 and SCHEMES[found["scheme"]].uses_rho_or_batch:
            raise DesignError(
                "{option} can be 1 only when {batch} is 1, not {size}. Lower it, or choose the group scheme to take "
                "batches to the end.",
                code="bad_option",
                option=rho,
                batch=batch,
                size=found[batch],
            )
    if found["pilot"] < (least := RULES[found["rule"]].least_pilot):
        raise DesignError(
            "The {rule} rule needs a pilot of at least {least}, not {pilot}.",
            code="pilot_too_small",
            rule=found["rule"],
            least=least,
            pilot=found["pilot"],
        )


def _constants(found: Settled) -> Settled:
    work, gap = _WORKING, EXACT.subtract(found["delta1"], found["delta0"])
    tail = work.minus(work.ln(work.multiply(2, found["alpha"])))
    miss = work.minus(work.ln(work.multiply(2, target_beta(found))))
    strength = work.add(tail, miss)
    # Not from the rounded d: where the true critical value is a round number, a tie with it must stay a tie.
    margin = _FIFTY_DIGITS.divide(work.multiply(gap, tail), strength)
    return {
        "tails": (tail, miss),
        "exact_d": _FIFTY_DIGITS.divide(strength, gap),
        "exact_critical_value": EXACT.add(found["delta0"], margin),
    }


def _loss(beta: object, penalty: object, cost: object, cost1: object, cost2: object) -> Settled:
    loss: Settled = dict.fromkeys(("beta", "penalty", "cost", "cost1", "cost2"))
    by_arm = cost1 is not None or cost2 is not None
    priced = cost is not None or by_arm
    if beta is not None:
        if penalty is not None or priced:
            raise DesignError(
                "Give either beta, or a penalty with a cost, not both: each fixes the other.", code="loss_given_twice"
            )
        return loss | {"beta": options.error_rate("beta", beta)}
    if penalty is None and not priced:
        raise DesignError(
            "The design needs either beta (0.1 for 90% power), or a penalty with a cost.", code="missing_loss"
        )
    if penalty is None:
        raise DesignError("A cost needs a penalty: the loss when a real difference is missed.", code="missing_penalty")
    if not priced:
        raise DesignError("A penalty needs a cost of sampling. Give cost, or cost1 and cost2.", code="missing_cost")
    if cost is not None and by_arm:
        raise DesignError("Give either cost, or cost1 and cost2, not both: cost is their sum.", code="cost_given_twice")
    if cost is not None:
        first = second = EXACT.multiply(options.positive("cost", cost), HALF)
    elif cost1 is None or cost2 is None:
        raise DesignError(
            "cost1 and cost2 go together. Give both, or give cost to split it evenly.", code="missing_cost"
        )
    else:
        first, second = options.positive("cost1", cost1), options.positive("cost2", cost2)
    total = EXACT.add(first, second)
    return loss | {"penalty": options.positive("penalty", penalty), "cost": total, "cost1": first, "cost2": second}
