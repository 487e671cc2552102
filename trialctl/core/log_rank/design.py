"""The log-rank test's options, and the hazard ratios that follow from them.

Theta is arm 1's failure rate over arm 2's. The null is ``theta >= theta0``, and the alternative ``theta <= theta1``.
"""

from decimal import Context, Decimal
from math import ceil, log
from typing import Any

from trialctl.core import options
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.options import CALENDAR, LIFE_TEST, is_given
from trialctl.core.units import seconds_in
from trialctl.core.values import MAX_VALUES, ZERO, plain

ANYTIME, FINAL_LOOK = RULES = "anytime", "final-look"
GROUP = "group"
SCHEMES = (GROUP, LIFE_TEST)
RIG_OPTIONS = ("clock", "stations", "window", "inspected", "deadline")
OPTIONS = (
    *("test", "hazard_ratio", "null_hazard_ratio", "life_ratio", "null_life_ratio", "weibull_shape"),
    *("alpha", "beta", "sides", "wave", "max_units", "scheme", "rule", "unit", "censoring"),
    *RIG_OPTIONS,
)
# A later source of options replaces the earlier one's way of stating the effect, instead of clashing with it.
REPLACES = {"hazard_ratio": ("life_ratio", "null_life_ratio"), "life_ratio": ("hazard_ratio", "null_hazard_ratio")}
ONE = Decimal(1)
_WORKING, _DERIVED = Context(prec=50), Context(prec=12)
# Beyond this, a first failure would decide, or the figures overflow.
_WIDEST = Decimal("1e6")
_HOUR, _CENTURY = 3600, 3_155_760_000

Settled = dict[str, Any]


def settle(given: dict[str, Any]) -> Settled:
    """Each option's checked value, and the constants."""
    if given["beta"] is None:
        raise DesignError("The design needs {beta}: 0.1 for 90% power.", code="missing_loss", beta=Option("beta"))
    found: Settled = {
        "alpha": options.error_rate("alpha", given["alpha"]),
        "beta": options.error_rate("beta", given["beta"]),
        "sides": 1 if given["sides"] is None else int(options.choice("sides", given["sides"], ("1", "2"))),
        "max_units": _size("max_units", given),
        "scheme": options.choice("scheme", given["scheme"], SCHEMES) if is_given(given["scheme"]) else GROUP,
        "unit": options.unit_label(given["unit"]),
        "censoring": True,
    }
    found |= _rig(given, found)
    found |= _effect(given, found)
    return found | _sizes(given, found) | {"rule": _rule(given, found)}


def stated(settled: Settled) -> list[str]:
    """The options that make the design again."""
    return list(OPTIONS)


def trail_format(settled: Settled) -> int:
    return 3


def logged_constants(settled: Settled) -> dict[str, Any]:
    """What a trail's first line holds beside the options."""
    return {"theta0": plain(settled["theta0"]), "theta1": plain(settled["theta1"])}


def figures(settled: Settled) -> dict[str, Any]:
    """The options and constants as plain numbers."""
    found = {key: settled[key] for key in (*OPTIONS[1:], "theta0", "theta1", "stretch")} | {
        "target_beta": settled["beta"]
    }
    return {key: float(value) if isinstance(value, Decimal) else value for key, value in found.items()}


def fixed_failures(alpha: float, beta: float, sides: int, effect: float) -> float:
    """The failures that a log-rank test of fixed size needs, where ``effect`` is theta1 / theta0 (Schoenfeld)."""
    from statistics import NormalDist

    quantile = NormalDist().inv_cdf
    return 4 * (quantile(alpha / sides) + quantile(beta)) ** 2 / log(effect) ** 2


def _rig(given: dict[str, Any], found: Settled) -> Settled:
    inspected = options.flag("inspected", given["inspected"])
    if found["scheme"] != LIFE_TEST:
        for name in RIG_OPTIONS:
            if inspected if name == "inspected" else given[name] is not None:
                raise options.only_on_a_rig(name)
        return dict.fromkeys(RIG_OPTIONS) | {"inspected": False}
    clock, unit = options.clock_and_unit(given["clock"], found["unit"])
    seconds = (seconds_in(unit) or 0) if clock == CALENDAR else 0
    window = _DERIVED.divide(_HOUR, seconds) if seconds >= _HOUR else ZERO
    if given["window"] is not None and (window := options.number("window", given["window"])) < 0:
        raise DesignError("window must be 0 or more, not {given}.", code="bad_option", given=plain(window))
    rig: Settled = {"clock": clock, "unit": unit, "window": window, "inspected": inspected}
    rig["deadline"] = _positive("deadline", given)
    for name in ("window", "deadline"):
        if seconds and (rig[name] or 0) * seconds > _CENTURY:
            raise DesignError(
                "The {option} is over a century. Give it in {unit}.", code="bad_option", option=name, unit=unit
            )
    return rig


def _effect(given: dict[str, Any], found: Settled) -> Settled:
    """``stretch`` is the life ratio under the null, where that is met by stretching an arm's ages."""
    names = ("hazard_ratio", "null_hazard_ratio", "life_ratio", "null_life_ratio", "weibull_shape")
    effect: Settled = {name: _positive(name, given) for name in names}
    by_hazard, by_life = (any(effect[name] for name in pair) for pair in (names[:2], names[2:4]))
    if by_hazard and by_life:
        raise DesignError(
            "State the effect with {hazard} or with {life}, and its null likewise, not both ways.",
            code="effect_given_twice",
            hazard=Option("hazard_ratio"),
            life=Option("life_ratio"),
        )
    if not (effect["hazard_ratio"] or effect["life_ratio"]):
        raise DesignError(
            "The design needs the effect to detect: {life} (1.5 if arm 1 lasts half as long again) with {shape}, or "
            "{hazard} (0.5 if it fails at half the rate).",
            code="missing_effect",
            life=Option("life_ratio"),
            shape=Option("weibull_shape"),
            hazard=Option("hazard_ratio"),
        )
    effect |= _from_hazards(effect) if by_hazard else _from_lives(effect, inspected=found["inspected"])
    if found["sides"] == 2 and (effect["theta0"], effect["stretch"]) != (1, 1):
        raise DesignError(
            "Two sides ask whether the arms differ, so the null ratio must be 1. Leave it out, or {one:use}.",
            code="two_sides_with_margin",
            one=Option("sides", "1"),
        )
    apart = _WORKING.divide(effect["theta0"], effect["theta1"]) if effect["theta1"] else _WIDEST + 1
    if not Decimal("1.000001") <= apart <= _WIDEST:
        raise DesignError(
            "The failure rates under the null and the alternative must differ by a factor of 1.000001 to a million.",
            code="effect_out_of_range",
        )
    return effect


def _from_hazards(effect: Settled) -> Settled:
    theta0, theta1 = effect["null_hazard_ratio"] or ONE, effect["hazard_ratio"]
    if not theta1 <= 1 <= theta0 or theta1 == theta0:
        raise DesignError(
            "The hazard ratio ({theta1}) must be at most 1, and below its null ({theta0}), which must be at least 1: "
            "it is arm 1's failure rate over arm 2's. For the other direction, name the arms the other way round.",
            code="effect_on_wrong_side",
            theta1=plain(theta1),
            theta0=plain(theta0),
        )
    return {"null_hazard_ratio": theta0, "theta0": theta0, "theta1": theta1, "stretch": ONE}


def _from_lives(effect: Settled, *, inspected: bool) -> Settled:
    null, wanted, shape = effect["null_life_ratio"] or ONE, effect["life_ratio"], effect["weibull_shape"]
    if shape is None:
        raise DesignError(
            "A life ratio needs {shape}: a guess at how sharply the units wear out, such as 1 for not at all, 1.5 for "
            "ball bearings or 3 for fatigue.",
            code="missing_shape",
            shape=Option("weibull_shape"),
        )
    if shape > 100:
        raise DesignError("The Weibull shape can be at most 100, not {given}.", code="bad_option", given=plain(shape))
    if not Decimal("0.01") <= null <= 100:
        raise DesignError(
            "The null life ratio must be from 0.01 to 100, not {given}.", code="bad_option", given=plain(null)
        )
    if wanted <= null:
        raise DesignError(
            "The life ratio ({wanted}) must be above its null ({null}): it is arm 1's life over arm 2's. To test the "
            "other direction, name the arms the other way round; for a margin, give {margin}.",
            code="effect_on_wrong_side",
            wanted=plain(wanted),
            null=plain(null),
            margin=Option("null_life_ratio"),
        )
    if inspected and not null <= 1 <= wanted:
        raise DesignError(
            "On an inspected rig the life ratio ({wanted}) must be at least 1, and its null ({null}) at most 1.",
            code="effect_on_wrong_side",
            wanted=plain(wanted),
            null=plain(null),
        )

    def hazard(top: Decimal, bottom: Decimal) -> Decimal:
        return _DERIVED.plus(_WORKING.power(_WORKING.divide(top, bottom), shape))

    # Stretched inspections would not line up, so there the margin becomes a hazard ratio.
    stretch = ONE if inspected else null
    return {
        "null_life_ratio": null,
        "theta0": hazard(stretch, null),
        "theta1": hazard(stretch, wanted),
        "stretch": stretch,
    }


def _sizes(given: dict[str, Any], found: Settled) -> Settled:
    wave, stations = _size("wave", given), _size("stations", given)
    limits = {"stations": stations, "max_units": found["max_units"]}
    if wave is None:
        effect = float(_WORKING.divide(found["theta1"], found["theta0"]))
        quarter = ceil(fixed_failures(float(found["alpha"]), float(found["beta"]), found["sides"], effect) / 4)
        wave = min(quarter, MAX_VALUES // 2, *filter(None, limits.values()))
    for name, limit in limits.items():
        if limit and limit < wave:
            raise DesignError(
                "A wave of {size:,} units an arm does not fit in {option}, which is {limit:,}. Lower {wave}, or leave "
                "it out.",
                code="wave_too_large",
                size=wave,
                option=Option(name),
                limit=limit,
                wave=Option("wave"),
            )
    # Advice keeps within stations that were given, and so must know them from the default.
    return {
        "wave": wave,
        "stations": (stations or options.UnstatedCount(wave)) if found["scheme"] == LIFE_TEST else None,
    }


def _rule(given: dict[str, Any], found: Settled) -> str:
    limited = bool(found["max_units"] or found["deadline"])
    if not is_given(given["rule"]):
        return FINAL_LOOK if limited else ANYTIME
    rule = options.choice("rule", given["rule"], RULES)
    if rule == FINAL_LOOK and not limited:
        raise DesignError(
            "The final-look rule needs a limit at which to take that look: {units}, or on a rig {deadline}.",
            code="final_look_needs_a_limit",
            units=Option("max_units"),
            deadline=Option("deadline"),
        )
    return rule


def _size(name: str, given: dict[str, Any]) -> int | None:
    return None if given[name] is None else options.size(name, given[name], least=1)


def _positive(name: str, given: dict[str, Any]) -> Decimal | None:
    return None if given[name] is None else options.positive(name, given[name])
