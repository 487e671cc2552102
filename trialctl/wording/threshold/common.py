"""The threshold test's design and decision in words, whether it runs on values or on a rig."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from types import SimpleNamespace

from trialctl.core.design import Design
from trialctl.core.events import ThresholdDecided
from trialctl.core.machine import Machine
from trialctl.core.messages import Option, message
from trialctl.core.procedures import LOG_RANK
from trialctl.core.text import counted, quoted, visible
from trialctl.core.threshold.rules import ASSURED, GUARDED, PUBLISHED, RULES
from trialctl.core.threshold.summary import Summary
from trialctl.core.values import ZERO
from trialctl.wording.numbers import as_given, figure, on_scale, readable, rough
from trialctl.wording.sentences import confidence, risks, with_unit
from trialctl.wording.status import Decision, Status
from trialctl.wording.warnings import Caution

COARSE = 0.2
WORN_OR_WRONG = " If it is right, the lives may wear out, and this test would not suit them."


class ThresholdWording:
    # What an arm needs more of as its scale grows, and what lies above its threshold.
    needs: str
    lives: str

    def __init__(self, design: SimpleNamespace) -> None:
        self.design = design

    def progress(self, machine: Machine) -> None:
        return None

    def standing(self, status: Status) -> None:
        return None

    def outcome(self, decision: Decision) -> str:
        if decision.outcome:
            return f"{decision.outcome}, cut short"
        return "longer" if decision.reject else "not shown"

    def hypothesis(self, status: Status) -> str:
        return self._asks(arm.name for arm in status.arms)

    def describe_design(self, arms: Iterable[str]) -> list[str]:
        arms = list(arms)
        design, (first, second) = self.design, map(quoted, arms)
        critical = with_unit(self._critical_value(design.delta0), design)
        rule = (
            f"The {design.rule} rule decides: it rejects if its p-value is at most {as_given(design.alpha)}. The "
            f"published rule, with its critical value of {critical}, is reported beside it."
            if RULES[design.rule].by_p_value
            else f"The published rule decides: it rejects if the minimum of {first} minus the minimum of {second} is "
            f"above the critical value, {critical}."
        )
        more = ", and somewhat more since the scale is estimated" if RULES[design.rule].assured else ""
        return [
            self._asks(arms),
            f"Each arm needs about one {self.needs} for every {with_unit(figure(1 / design.d), design)} of its scale "
            f"(the mean distance of {self.lives} above the threshold){more}. {self.describe_scheme()}",
            rule,
            self.nominal_level(),
        ]

    def describe_scheme(self) -> str:
        raise NotImplementedError

    def nominal_level(self) -> str:
        rule, alpha = RULES[self.design.rule], as_given(self.design.alpha)
        if rule.assured:
            return (
                f"The {rule.name} rule samples until both error rates hold. That is checked by simulation, not proved."
            )
        if rule.by_p_value:
            return f"The {rule.name} rule's level, alpha = {alpha}, is checked by simulation, not proved."
        return message(
            "Under the published rule, a wrong yes can be likelier than alpha = {alpha}. A trial made with "
            "{assured} allows for that.",
            alpha=alpha,
            assured=Option("rule", ASSURED.name),
        )

    def verdict(self, decision: Decision, status: Status) -> str:
        claim = self._claim(arm.name for arm in status.arms)
        if decision.statistic is None:
            return f"The trial ended before it had a test, so it does not say whether the {claim}."
        if decision.reject:
            return f"The {claim}."
        return f"It is not shown that the {claim}. That is no proof that the thresholds are equal."

    def evidence(self, decision: Decision, status: Status, *, brief: bool = False) -> list[str]:
        found = [] if decision.statistic is None else self._findings(decision)
        # The published rule's critical value is for the full sizes, so it says nothing of a trial that was cut short.
        if decision.concluded:
            return [self.cut_short(decision), *found[:2]]
        return found[:2] if brief else found

    def cut_short(self, decision: Decision) -> str:
        why = f"It was cut short: {quoted(decision.concluded)}."
        if decision.statistic is None:
            return f"{why} A test needs both pilots to have ended, with at least 5 failures each."
        return (
            f"{why} Its level holds, by simulation, only if that had nothing to do with the values so far. Its power "
            "is less than was planned."
        )

    def _findings(self, decision: Decision) -> list[str]:
        """The bounds, what the deciding rule found, and what the other did."""
        design = self.design
        published = (
            f"the difference of the minima, {with_unit(decision.exact_statistic, design)}, is "
            f"{'above' if decision.rejects.published else 'not above'} the critical value, "
            f"{self._critical_value(decision.statistic)}"
        )
        if decision.p_value is None or decision.lower_bound is None or decision.upper_bound is None:
            return [
                f"Published rule (decides): {published}.",
                "Guarded rule: no p-value or bounds with a pilot under 5.",
            ]
        guarded = (
            f"p = {figure(decision.p_value, design.alpha)}, "
            f"{'at most' if decision.rejects.guarded else 'above'} alpha = {as_given(design.alpha)}"
        )
        findings, test = {PUBLISHED.name: published, GUARDED.name: guarded}, RULES[decision.rule].test
        (other,) = findings.keys() - {test}
        accord = "agrees" if decision.rejects[other] == decision.reject else "disagrees"
        bounds = decision.lower_bound, decision.upper_bound
        lower, upper = (on_scale(bound, bounds[1] - bounds[0]) for bound in bounds)
        return [
            f"The difference of the thresholds is between {lower} and {with_unit(upper, design)} "
            f"({confidence(design.alpha, 2)}).",
            f"{decision.rule.capitalize()} rule (decides): {findings[test]}.",
            f"{other.capitalize()} rule ({accord}): {findings[other]}.",
        ]

    def superseded(self, decision: Decision) -> str:
        whose = "," if RULES[decision.rule].by_p_value else "; the guarded test has"
        p_value = "" if decision.p_value is None else f"{whose} p = {figure(decision.p_value)}"
        found = "no test" if decision.statistic is None else f"difference of the minima {decision.exact_statistic}"
        outcome = decision.outcome or ("reject" if decision.reject else "do not reject")
        return (
            f"Superseded decision of {readable(decision.at)}: {outcome} ({found}{p_value}). Reopened on "
            f"{readable(decision.superseded_at or '')}: {visible(decision.reason or '')}"
        )

    def _wear_out(self, machine: Machine) -> Caution:
        found = (
            "This decision cannot be trusted: the lives wear out, failing more often as they age."
            if machine.decision
            else "The pilots show wear-out: the units fail more often as they age. The decision could not be trusted."
        )
        said = message(
            "{found} The threshold test assumes a constant failure rate, and on such lives it calls one of two equal "
            "arms better up to a third of the time, with a small p-value. A trial with {log_rank} needs no such law.",
            found=found,
            log_rank=Option("test", LOG_RANK),
        )
        return Caution("wear_out", said)

    def _about_the_trial(self, machine: Machine, step_seen: Decimal = ZERO) -> Iterator[Caution]:
        design = machine.header.design
        step = max(design.resolution or ZERO, step_seen)
        if warning := coarse_resolution(design, float(step), declared=step == design.resolution):
            yield warning
        decided = machine.decision and machine.decision.event
        if isinstance(decided, ThresholdDecided) and "rules_disagree" in decided.warnings:
            rejecting, other = sorted(decided.rejects, key=lambda test: not decided.rejects[test])
            yield Caution(
                "rules_disagree",
                f"The {rejecting} test rejects and the {other} one does not. The design's {design.rule} rule decides; "
                "report both.",
            )

    def _claim(self, arms: Iterable[str]) -> str:
        """What rejecting the null shows, to follow 'the'."""
        margin, (first, second) = self.design.delta0, map(quoted, arms)
        how = "above"
        if margin:
            how = f"over {self._given(margin)} above" if margin > 0 else f"no more than {self._given(-margin)} below"
        return f"threshold (guaranteed life) of {first} is {how} that of {second}"

    def _asks(self, arms: Iterable[str]) -> str:
        design = self.design
        return (
            f"It asks whether the {self._claim(arms)}, and is designed to detect a difference of "
            f"{self._given(design.delta1)}. {risks(design.alpha, design.target_beta)}"
        )

    def _given(self, number: float) -> str:
        return with_unit(as_given(number), self.design)

    def _critical_value(self, apart_from: float) -> str:
        return on_scale(self.design.critical_value, self.design.delta1 - self.design.delta0, apart_from)


def coarse_resolution(design: Design, step: float, *, declared: bool = True) -> Caution | None:
    if step * design.d <= COARSE:
        return None
    return Caution(
        "coarse_resolution",
        f"Values {'are' if declared else 'appear to be'} recorded in steps of {as_given(step)}, which is coarse for "
        f"this design (step x d = {rough(step * design.d)}, above {COARSE}). Minima can tie, and the error rates can "
        f"move either way; steps of {figure(COARSE / design.d, digits=2)} or finer would avoid that.",
    )


def few_failures(arm: str, summary: Summary, pilot: int) -> Caution:
    said = (
        f"Arm {quoted(arm)} has only {counted(summary.failures, 'failure')} among {summary.n:,} units, and its pilot "
        f"needs {pilot}. Let the units run longer before you take them off."
    )
    return Caution("few_failures", said, arm)
