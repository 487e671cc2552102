"""The sentences that the terminal, the report and the web page share. Names in them are made visible already."""

from collections.abc import Iterable
from types import SimpleNamespace

from trialctl.core.design import Design
from trialctl.core.machine import Remark
from trialctl.core.rules import GUARDED, PUBLISHED, RULES
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import Pace
from trialctl.core.text import counted, name_key, quoted, visible
from trialctl.core.values import MAX_VALUES
from trialctl.wording.numbers import as_given, figure, on_scale, readable, rough
from trialctl.wording.rig import to_do
from trialctl.wording.status import ArmStatus, Decision, Status

ORDER_MATTERS = (
    "Order matters: start only as many units as are asked for or sure to be needed, and enter values in the order the "
    "units were started or chosen, never by size. Within one batch, any order will do."
)
PHASES = {"pilot": "pilot", "batch": "batches", "single": "one at a time", "proving": "proving", "stopped": "stopped"}


def with_unit(number: str, design: SimpleNamespace) -> str:
    return f"{number} {visible(design.unit)}" if design.unit else number


def critical_value(design: SimpleNamespace, apart_from: float) -> str:
    return on_scale(design.critical_value, design.delta1 - design.delta0, apart_from)


def nominal_level(design: SimpleNamespace) -> str:
    alpha = as_given(design.alpha)
    if RULES[design.rule].assured:
        return f"The {design.rule} rule samples until both error rates hold. That is checked by simulation, not proved."
    if RULES[design.rule].by_p_value:
        return f"The {design.rule} rule's level, alpha = {alpha}, is checked by simulation, not proved."
    return (
        f"Alpha = {alpha} is nominal: under the published rule the true level can be higher, most of all with a small "
        "pilot or unequal scales. The guarded and assured rules (--rule guarded, --rule assured) allow for the "
        "stopping."
    )


def describe_design(design: SimpleNamespace, arms: Iterable[str]) -> list[str]:
    first, second = map(quoted, arms)
    alpha = as_given(design.alpha)
    critical = with_unit(critical_value(design, design.delta0), design)
    rule = (
        f"The published rule decides: it rejects if the minimum of {first} minus the minimum of {second} is above the "
        f"critical value, {critical}."
        if not RULES[design.rule].by_p_value
        else f"The {design.rule} rule decides: it rejects if its p-value is at most {alpha}. The published rule, "
        f"with its critical value of {critical}, is reported beside it."
    )
    more = ", and somewhat more since the scale is estimated" * RULES[design.rule].assured
    needs, of = ("units at risk", "lives") if SCHEMES[design.scheme].on_a_rig else ("observations", "values")
    return [
        f"The trial tests whether the threshold of {first} minus that of {second} is "
        f"{with_unit(as_given(design.delta0), design)} (the null hypothesis) or "
        f"{with_unit(as_given(design.delta1), design)}, aiming at a type II error of {figure(design.target_beta)}.",
        f"Each arm needs about d = {figure(design.d)} {needs} per unit of its scale (the mean distance of "
        f"{of} above the threshold){more}. {describe_scheme(design)}",
        rule,
        nominal_level(design),
    ]


def hypothesis(status: Status) -> str:
    design, (first, second) = status.design, (quoted(arm.name) for arm in status.arms)
    margin = f" by more than {with_unit(as_given(design.delta0), design)}" if design.delta0 else ""
    return (
        f"It tests whether the threshold of {first} exceeds that of {second}{margin}, and is designed to detect a "
        f"difference of {with_unit(as_given(design.delta1), design)} (alpha {as_given(design.alpha)}, beta "
        f"{figure(design.target_beta)})."
    )


def describe_rig(design: Design | SimpleNamespace) -> str:
    """The first start is the wave, raised to the pilot and then cut to the stations."""
    wanted, stations = max(design.wave or 0, design.pilot), design.stations
    begins = f"starts {counted(wanted, 'unit')}"
    if stations and stations < wanted:
        begins = (
            f"fills its {counted(stations, 'station')}, and replaces failures until it has started {wanted:,} units"
        )
    elif stations:
        begins += f", and has {counted(stations, 'station')}"
    return (
        f"Each arm {begins}. It learns the scale from its first {design.pilot} failures, and stops when enough units "
        "have outlived its earliest failure."
    )


def describe_scheme(design: SimpleNamespace) -> str:
    scheme, share = SCHEMES[design.scheme], _per_arm(*(f"{figure(rho * 100)}%" for rho in (design.rho, design.rho2)))
    if scheme.on_a_rig:
        return describe_rig(design)
    paces = {
        Pace.SINGLES: "one value at a time",
        Pace.BATCHES: f"batches of {_per_arm(str(design.batch), str(design.batch2))}",
        Pace.ONE_DRAW: "the rest in one draw",
        Pace.LEAPS: "leaps, each of as many values as are sure to be needed",
    }
    first = f"{paces[scheme.first]} up to {share} of its estimated size, then " if scheme.first else ""
    pilot = f"{design.pilot} failures" if design.censoring else design.pilot
    return f"It takes a pilot of {pilot}, then {first}{paces[scheme.last]}."


def state_of(status: Status) -> str:
    if status.decision is None:
        return status.state
    return f"decided: {'null rejected' if status.decision.reject else 'null not rejected'}"


def stored(status: Status, arm_name: str, count: int) -> str:
    """The acknowledgement of an entry of so many values."""
    if status.repeated:
        return "These values are already stored under this id. Nothing changed."
    arm = next(arm for arm in status.arms if name_key(arm.name) == name_key(arm_name))
    if count == 1 and arm.last_entry:
        value = visible(arm.last_entry.value) + " (still working)" * arm.last_entry.value.startswith(">")
        return f"Stored {value} for {quoted(arm.name)}, at position {arm.entered}."
    return f"Stored {count:,} values for {quoted(arm.name)}, at positions {arm.entered - count + 1} to {arm.entered}."


def censoring(arm: ArmStatus) -> str:
    """To follow a count of values, if some are censored."""
    return "" if arm.failures == arm.n else f" ({arm.failures:,} failed, {arm.at_risk:,} at risk)"


def next_step(arm: ArmStatus) -> str:
    """What to collect, as an instruction."""
    if arm.running is not None:
        return to_do(arm)
    if arm.phase == "stopped":
        return "Take no more"
    if arm.phase == "single":
        return f"Take {counted(arm.needed, 'value')}"
    if arm.phase == "pilot" and arm.failures < arm.n:
        return f"Take {counted(arm.needed, 'value')} towards the pilot, which has {counted(arm.failures, 'failure')}"
    return f"Take {counted(arm.needed, 'value')} to complete the {arm.phase}"


def sure(arm: ArmStatus) -> str:
    """A sentence with its leading space, if more are certain than are asked for."""
    if not arm.needed < arm.certain <= MAX_VALUES:
        return ""
    return f" The next {arm.certain:,} are sure to be needed, and may be started together."


def outlook(arm: ArmStatus) -> str:
    """Roughly how much of an arm is still to come."""
    if arm.phase == "stopped":
        return f"Stopped at {counted(arm.n, 'value')}."
    if arm.remaining is None:
        return "How many remain is not known until a look gives the scale."
    if arm.n + arm.remaining > MAX_VALUES:
        return (
            f"About {rough(float(arm.remaining))} more would be needed, and a trial holds {MAX_VALUES:,}. "
            "Check the values, and that they are in the design's unit."
        )
    remaining = max(arm.remaining, arm.certain)
    return f"Roughly {remaining:,} more in all, at the present scale of {figure(arm.scale or 0)}.{sure(arm)}"


def verdict(decision: Decision, status: Status) -> str:
    first, second = (quoted(arm.name) for arm in status.arms)
    delta0 = status.design.delta0
    claim = f"the threshold of {first} exceeds that of {second}"
    if delta0:
        claim = f"the threshold of {first} minus that of {second} is above {with_unit(as_given(delta0), status.design)}"
    if decision.reject:
        return f"The null hypothesis is rejected: the data indicate that {claim}."
    return (
        f"The null hypothesis is not rejected: the data do not show that {claim}. "
        "That is no proof that the thresholds are equal."
    )


def evidence(decision: Decision, design: SimpleNamespace) -> list[str]:
    """What each rule found, the deciding one first."""
    published = (
        f"the difference of the minima, {with_unit(decision.exact_statistic, design)}, is "
        f"{'above' if decision.rejects.published else 'not above'} the critical value, "
        f"{critical_value(design, decision.statistic)}"
    )
    if decision.p_value is None or decision.lower_bound is None or decision.upper_bound is None:
        return [f"Published rule (decides): {published}.", "Guarded rule: no p-value or bounds with a pilot under 5."]
    guarded = (
        f"p = {figure(decision.p_value, design.alpha)}, "
        f"{'at most' if decision.rejects.guarded else 'above'} alpha = {as_given(design.alpha)}"
    )
    findings, test = {PUBLISHED.name: published, GUARDED.name: guarded}, RULES[decision.rule].test
    (other,) = findings.keys() - {test}
    bounds = decision.lower_bound, decision.upper_bound
    lower, upper = (on_scale(bound, bounds[1] - bounds[0]) for bound in bounds)
    return [
        f"{decision.rule.capitalize()} rule (decides): {findings[test]}.",
        f"{other.capitalize()} rule (would {'' if decision.rejects[other] else 'not '}reject): {findings[other]}.",
        f"The difference of the thresholds is at least {lower} and at "
        f"most {with_unit(upper, design)}; each bound is one-sided, at "
        f"{as_given(100 * (1 - design.alpha))}% confidence.",
    ]


def superseded(decision: Decision) -> str:
    whose = "," if RULES[decision.rule].by_p_value else "; the guarded test has"
    p_value = "" if decision.p_value is None else f"{whose} p = {figure(decision.p_value)}"
    return (
        f"Superseded decision of {readable(decision.at)}: {'reject' if decision.reject else 'do not reject'} "
        f"(difference of the minima {decision.exact_statistic}{p_value}). Reopened on "
        f"{readable(decision.superseded_at or '')}: {visible(decision.reason or '')}"
    )


def remark(what: str, given: Remark) -> str:
    return visible(f"{what} by {given.operator} on {readable(given.at)}: {given.text}")


def verified(events: int, values: int, life_test: bool = False) -> str:
    return (
        f"The chain of {counted(events, 'event')} is unbroken, and every {'stop' if life_test else 'look'} and "
        f"decision follows from the {counted(values, 'unit' if life_test else 'value')} in it."
    )


def one_at_a_time(arm: ArmStatus, pilot: int) -> int:
    """The operations that the same values would have taken as a pilot and then singles."""
    return 0 if arm.n < pilot else 1 + arm.n - pilot


def effort(status: Status) -> str:
    if SCHEMES[status.design.scheme].on_a_rig:
        units, failures = (sum(getattr(arm, key) for arm in status.arms) for key in ("n", "failures"))
        return f"{counted(units, 'unit')} ran, and only {failures:,} of them had to fail."
    taken = sum(arm.operations for arm in status.arms)
    singly = sum(one_at_a_time(arm, status.design.pilot) for arm in status.arms)
    return (
        f"{counted(sum(arm.n for arm in status.arms), 'value')} took {counted(taken, 'sampling operation')}. One at a "
        f"time after the pilots, they would have taken {singly:,}: {singly - taken:,} saved."
    )


def _per_arm(first: str, second: str) -> str:
    return first if first == second else f"{first} (arm 2: {second})"
