"""The log-rank test's question, evidence and answer in words, whether it runs on values or on a rig."""

from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import cast

from trialctl.core.log_rank.analysis import Analysis
from trialctl.core.log_rank.design import ANYTIME, fixed_failures
from trialctl.core.log_rank.rule import EARLY_ALPHA, FINAL_ALPHA, FUTILE, LONGER, SHORTER
from trialctl.core.machine import Machine
from trialctl.core.text import counted, quoted, visible
from trialctl.wording.numbers import ROUGH, as_given, figure, readable, rough
from trialctl.wording.sentences import confidence, risks
from trialctl.wording.status import Decision, Evidence, Status
from trialctl.wording.warnings import Caution


class LogRankWording:
    def __init__(self, design: SimpleNamespace) -> None:
        self.design = design

    def progress(self, machine: Machine) -> Evidence:
        analysis = analysis_of(machine)
        limits = float(analysis.rule.reject_at), float(analysis.rule.futile_at)
        return Evidence(analysis.evidence(), *limits, list(analysis.failures), self._waves(machine))

    def doubts_of_entry(self, machine: Machine, index: int, after: int) -> list[Caution]:
        """With no law for the lives, no value is too far from the others; and one slip moves only one rank."""
        return []

    def doubts_of_change(self, machine: Machine, index: int, position: int) -> list[Caution]:
        return []

    def question(self, arms: Iterable[str]) -> str:
        """What the trial asks, to follow 'whether'."""
        first, second = map(quoted, arms)
        if self.design.sides == 2:
            return f"one of {first} and {second} lasts longer than the other"
        return self._claim(first, second)

    def hypothesis(self, status: Status) -> str:
        return self._asks([arm.name for arm in status.arms])

    def describe_design(self, arms: Iterable[str]) -> list[str]:
        design = self.design
        early = float(EARLY_ALPHA) if design.rule != ANYTIME else 1
        stop = (
            f"The evidence starts at 1, and each failure moves it. The trial stops when it reaches "
            f"{rough(design.sides / design.alpha / early)} or falls to {rough(design.beta / (1 if early == 1 else 2))}."
        )
        if design.rule != ANYTIME:
            stop += " Failing that, one ordinary log-rank test decides at its limit."
        elif design.max_units or design.deadline:
            stop += " Failing that, it ends inconclusive at its limit."
        return [
            self._asks(list(arms)),
            f"{self.describe_scheme()} A test of fixed size would need about {self._fixed()}.{self._too_small()}",
            stop,
            self.nominal_level(),
        ]

    def describe_scheme(self) -> str:
        raise NotImplementedError

    def nominal_level(self) -> str:
        design = self.design
        if design.rule == ANYTIME:
            said = "The yes or no assumes no law for the lives, and its error rates are proved"
            limited = design.max_units or design.deadline
            said += ", though the limit can cost it power." if limited else "."
        else:
            said = "The yes or no assumes no law for the lives. The final-look rule's level is simulated, not proved."
        if design.inspected and design.null_life_ratio not in (None, 1):
            said += (
                f" On an inspected rig, the margin holds only if the true Weibull shape is at least "
                f"{as_given(design.weibull_shape)}."
            )
        return said

    def standing(self, status: Status) -> str | None:
        """How far the evidence has come."""
        found = status.evidence
        assert found is not None
        return (
            f"Evidence: {rough(found.value)}, from {self._failures(found.failures, status)}. It decides at "
            f"{rough(found.reject_at)}, and gives up at {rough(found.futile_at)}."
        )

    def outcome(self, decision: Decision) -> str:
        return f"{decision.outcome}, cut short" if decision.concluded else decision.outcome or ""

    def verdict(self, decision: Decision, status: Status) -> str:
        first, second = (quoted(arm.name) for arm in status.arms)
        claim, alternative = self.question(arm.name for arm in status.arms), self._alternative(first, second)
        if decision.outcome == LONGER:
            return f"{self._claim(first, second)}."
        if decision.outcome == SHORTER:
            return f"{second} lasts longer than {first}."
        if decision.outcome == FUTILE:
            sure = _percent(1 - self.design.beta)
            return (
                f"It is not shown that {claim}, and it is ruled out, at {sure} confidence, that {alternative}. "
                "Anything in between remains possible, so this is no proof that the arms are equal."
            )
        ended = "was cut short" if decision.concluded else "reached its limit"
        return (
            f"The trial {ended} with no answer. It is not shown that {claim}, and the test has not ruled out "
            f"that {alternative}. This is no proof that the arms are equal: the bounds say what is ruled out."
        )

    def evidence(self, decision: Decision, status: Status, *, brief: bool = False) -> list[str]:
        design, (first, second) = self.design, (quoted(arm.name) for arm in status.arms)
        assert decision.evidence is not None
        assert decision.p_value is not None
        assert status.evidence is not None
        found = (
            f"The evidence is {rough(decision.evidence)}, where {rough(status.evidence.reject_at)} means yes, from "
            f"{self._failures(decision.failures or [], status)}"
        )
        final = "" if decision.z is None else f"; at the final look, z = {decision.z:z.2f}"
        share = 1 if design.rule == ANYTIME else float(EARLY_ALPHA if decision.z is None else FINAL_ALPHA)
        lower, upper = decision.life_ratio_bounds or (decision.lower_bound, decision.upper_bound)
        sure = confidence(share * design.alpha / design.sides, bool(lower) + (upper is not None))
        if decision.life_ratio_bounds:
            times = _between(design.null_life_ratio or 1, lower, upper)
            effect = f"{first} lasts {times} times as long as {second}" if times else None
            sure += f", if the guessed shape of {as_given(design.weibull_shape)} is right"
        else:
            times = _between(design.theta0, lower, upper)
            effect = f"The failure rate of {first} is {times} times that of {second}" if times else None
        bounds = f"{effect} ({sure})." if effect else "There are too few failures to bound the difference."
        said = [bounds, f"{found}{final} (p = {rough(decision.p_value)})."]
        return [self.cut_short(decision), *said] if decision.concluded else said

    def cut_short(self, decision: Decision) -> str:
        return (
            f"The reason: {quoted(decision.concluded)}. The p-value and the bounds hold whatever it was, but "
            "a real effect had less chance to show than was planned."
        )

    def superseded(self, decision: Decision) -> str:
        return (
            f"Superseded decision of {readable(decision.at)}: {decision.outcome} (evidence "
            f"{rough(decision.evidence or 0)}). Reopened on {readable(decision.superseded_at or '')}: "
            f"{visible(decision.reason or '')}"
        )

    def effort(self, status: Status) -> str:
        found = status.evidence
        assert found is not None
        units = counted(sum(arm.n for arm in status.arms), "unit")
        return (
            f"It took {counted(sum(found.failures), 'failure')} among {units}, in {counted(found.waves, 'wave')}. "
            f"A test of fixed size needs about {self._fixed()}."
        )

    def _fixed(self) -> str:
        return counted(self._fixed_failures(), "failure")

    def _fixed_failures(self) -> int:
        design = self.design
        return max(round(fixed_failures(design.alpha, design.beta, design.sides, design.theta1 / design.theta0)), 1)

    def _too_small(self) -> str:
        """A sentence with its leading space, if the budget would be short even were every unit to fail."""
        most = 2 * (self.design.max_units or 0)
        if not 0 < most < self._fixed_failures():
            return ""
        return f" The budget is too small: it gives {most:,} at most, so a real effect may well be missed."

    def _waves(self, machine: Machine) -> int:
        raise NotImplementedError

    def _reversed(self, machine: Machine) -> Iterator[Caution]:
        analysis = analysis_of(machine)
        if analysis.rule.is_reversed():
            yield Caution(
                "evidence_reversed",
                f"The {counted(sum(analysis.surplus), 'failure')} after the stop would take the evidence back across "
                "1. The decision stands, but the arms may rank otherwise at greater ages: see the report's curves.",
            )

    def _asks(self, arms: list[str]) -> str:
        design, (first, second) = self.design, map(quoted, arms)
        return (
            f"It asks whether {self.question(arms)}, and is designed for the case that "
            f"{self._alternative(first, second)}. {risks(design.alpha, design.beta)}"
        )

    def _claim(self, first: str, second: str) -> str:
        """What rejecting the null shows of the first arm."""
        life, hazard = self.design.null_life_ratio or 1, self.design.null_hazard_ratio or 1
        if life < 1:
            return f"{first} is no more than {_percent(1 - life)} worse than {second}"
        if life > 1:
            return f"{first} lasts over {_percent(life - 1)} longer than {second}"
        if hazard > 1:
            return f"{first} fails at less than {as_given(hazard)} times the rate of {second}"
        return f"{first} lasts longer than {second}"

    def _alternative(self, first: str, second: str) -> str:
        design = self.design
        first, second = ("one", "the other") if design.sides == 2 else (first, second)
        if design.life_ratio:
            times = "" if design.life_ratio == 1 else f" {as_given(design.life_ratio)} times"
            return f"{first} lasts{times} as long as {second}"
        rate = "the same rate as" if design.hazard_ratio == 1 else f"{as_given(design.hazard_ratio)} times the rate of"
        return f"{first} fails at {rate} {second}"

    def _failures(self, failures: list[int], status: Status) -> str:
        (first, second), arms = failures, status.arms
        return f"{counted(first, 'failure')} of {quoted(arms[0].name)} and {second:,} of {quoted(arms[1].name)}"


def analysis_of(machine: Machine) -> Analysis:
    return cast(Analysis, machine.procedure)


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _between(null: float, lower: float | None, upper: float | None) -> str | None:
    """Bounds in words, with the digits that it takes to tell each from the null."""
    low, high = (figure(bound or 0, null, ROUGH) for bound in (lower, upper))
    if lower:
        return f"at least {low}" if upper is None else f"between {low} and {high}"
    return None if upper is None else f"at most {high}"
