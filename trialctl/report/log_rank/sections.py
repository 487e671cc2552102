"""The log-rank test's part of a trial's report, as ``report.model.ProcedureSections`` asks for it."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from typing import cast

from trialctl.core.events import Fields
from trialctl.core.log_rank.analysis import Analysis, Look
from trialctl.core.log_rank.design import ANYTIME
from trialctl.core.log_rank.on_a_rig import LogRankOnARig
from trialctl.core.log_rank.on_values import LogRankOnValues
from trialctl.core.messages import message
from trialctl.core.observed.clock import Span
from trialctl.core.text import counted, quoted
from trialctl.core.values import EXACT, Value, plain
from trialctl.report.document import Block, Paragraph, Section, TableBlock
from trialctl.report.figures import picture
from trialctl.report.log_rank.plots import evidence_path, survival_curves
from trialctl.report.model import Findings, Listing
from trialctl.report.units import ArmUnits, UnitListing, reading_text
from trialctl.report.values import ValueListing, order_across
from trialctl.report.weibull import Lives
from trialctl.service.review import Review
from trialctl.service.verification import Verification
from trialctl.stats.weibull import Ages
from trialctl.wording.log_rank.common import LogRankWording
from trialctl.wording.numbers import DETAIL, as_given, figure, rough
from trialctl.wording.procedures import wording_of
from trialctl.wording.sentences import with_unit
from trialctl.wording.status import to_data

_MOST_LISTED = 200
_ASSUMED = (
    "The test assumes that units fail independently, that both arms were treated and watched alike, and that no unit "
    "was taken off for a reason of its own health. The record cannot show these."
)


def of_values(reviewed: Review) -> Findings:
    """The log-rank test's findings on a trial of entered values."""
    procedure = cast(LogRankOnValues, reviewed.machine.procedure)
    whole = [list(procedure.values.standing(index)) for index in (0, 1)]
    found = LogRankFindings(reviewed, ValueListing(reviewed.history), [each[: procedure.n] for each in whole], whole)
    wave = reviewed.status.design.wave
    for arm, values in zip(reviewed.history.arms, whole, strict=True):
        # Surplus values show the order of a file, whatever their waves.
        ends = [*range(wave, procedure.n, wave), *range(procedure.n, len(values), 1 if procedure.stopped(0) else wave)]
        found.warnings += filter(None, [order_across(arm, ends)])
    return found


def of_units(reviewed: Review) -> Findings:
    """The log-rank test's findings on a trial of units on a rig."""
    procedure = cast(LogRankOnARig, reviewed.machine.procedure)
    rig, horizon = procedure.rig, procedure.horizon()
    stop = None if procedure.stop is None else rig.clock.reading(procedure.stop)

    def arms(until: Decimal | None) -> list[ArmUnits]:
        return [
            _ArmInWaves(
                rig.arms[index],
                rig.clock,
                list(rig.register().units[index].values()),
                [*map(rig.clock.reading, rig.visits(index))],
                stop,
                counted_spans,
            )
            for index, counted_spans in enumerate(procedure.as_counted(until))
        ]

    analysed = arms(procedure.stop if procedure.stopped(0) else horizon)
    listing = UnitListing(reviewed.history, analysed, reviewed.design.unit)
    ages = [_between_visits(arm, rig.visits()) for arm in analysed] if reviewed.design.inspected else None
    return LogRankFindings(
        reviewed, listing, [arm.values() for arm in analysed], [arm.values() for arm in arms(horizon)], ages
    )


def _between_visits(arm: ArmUnits, visits: Sequence[Decimal]) -> Ages:
    """An inspected arm's ages: a failure lies between the visit that found it and the one before."""
    intervals: list[tuple[float, float | None]] = []
    for span, value in zip(arm.analysed.values(), arm.values(), strict=True):
        if span.failed and span.end is not None:
            place = bisect_left(visits, span.end)
            seen = max(visits[place - 1], span.start) if place else span.start
            intervals.append((float(arm.clock.age(EXACT.subtract(seen, span.start))), float(value.number)))
        else:
            intervals.append((float(value.number), None))
    return Ages.between(intervals)


@dataclass(frozen=True)
class _ArmInWaves(ArmUnits):
    counted_spans: dict[str, Span]

    @cached_property
    def analysed(self) -> dict[str, Span]:
        return self.counted_spans


class LogRankFindings(Findings):
    """By arm, the lives as ``analysed`` up to the stop, and the ``whole`` of them with any surplus.

    ``ages`` stands for the analysed lives where their failures are known only to lie between two ages.
    """

    credit = (
        "The test is Wald's sequential probability ratio test on Cox's partial likelihood. Its factors are those of "
        "the safe logrank test of ter Schure, Perez-Ortiz, Ly and Grunwald, arXiv 2011.06931."
    )

    def __init__(
        self,
        reviewed: Review,
        listing: Listing,
        analysed: Sequence[list[Value]],
        whole: Sequence[list[Value]],
        ages: Sequence[Ages] | None = None,
    ) -> None:
        self.status, self.history, self.listing = reviewed.status, reviewed.history, listing
        self.analysed, self.whole = analysed, whole
        names = [arm.name for arm in self.status.arms]
        self.lives = Lives(dict(zip(names, ages or map(Ages.of, analysed), strict=True)), reviewed.design.unit)
        self.warnings = list(self.status.warnings)
        self.wording = cast(LogRankWording, wording_of(self.status.design))
        self.looks = cast(Analysis, reviewed.machine.procedure).looks()
        self._clock = reviewed.machine.observed.clock if reviewed.design.on_a_rig else None  # type: ignore[attr-defined]

    def question(self) -> Iterator[Block]:
        yield Paragraph(self.wording.hypothesis(self.status).replace("It asks", "The trial asks", 1))

    def answer(self) -> Iterator[Block]:
        status, wording = self.status, self.wording
        if status.decision:
            yield Paragraph(wording.verdict(status.decision, status), "lead")
            yield from map(Paragraph, wording.evidence(status.decision, status))
            yield Paragraph(f"{wording.effort(status)} {wording.nominal_level()}")
            return
        yield Paragraph(wording.standing(status) or "")
        for arm in () if status.state == "abandoned" else status.arms:
            step = wording_of(status.design).next_step(arm)
            yield Paragraph(message("Next for {arm!r}: {step}.", arm=arm.name, step=step))

    def sections(self) -> list[Section]:
        options = self.history.created.design.items()
        given = ", ".join(key if value is True else f"{key} {value}" for key, value in options)
        # The first is the question and the last is on the level, both of which the front page has.
        _, *design, level = self.wording.describe_design(arm.name for arm in self.status.arms)
        design += [] if self.status.decision else [level]
        return [
            Section("Design", [*map(Paragraph, design), Paragraph(f"As fixed at creation: {given}.", "aside")]),
            Section("Survival", list(self._survival())),
            Section("The evidence", list(self._evidence())),
            Section("Weibull lives", list(self._described())),
            Section("Methods", [Paragraph(self.methods()), Paragraph(_ASSUMED, "aside")]),
        ]

    def superseded(self) -> Iterator[str]:
        return map(self.wording.superseded, self.status.superseded)

    def verified(self, verification: Verification) -> str:
        return (
            f"The chain of {counted(verification.events, 'event')} is unbroken, and the evidence, every loading order "
            "and any decision follow from the entries in it."
        )

    def fields(self) -> Fields:
        status = self.status
        return {
            "conclusion": status.decision and self.wording.verdict(status.decision, status),
            "level_note": self.wording.nominal_level(),
            "methods": self.methods(),
            "comparison": to_data(self.lives.comparison),
            "looks": (
                {"at": self._at(look), "tables": [table._asdict() for table in look.tables], "evidence": look.evidence}
                for look in self.looks
            ),
        }

    def arm_fields(self, index: int) -> Fields:
        return {"weibull": to_data(self.lives.laws[self.status.arms[index].name])}

    def blinded(self, event: Fields) -> Fields:
        """The evidence may be watched as it comes, so nothing is hidden."""
        return event

    def methods(self) -> str:
        """A paragraph that can go into a paper."""
        design, (first, second) = self.status.design, (quoted(arm.name) for arm in self.status.arms)
        assert self.status.evidence is not None
        limits, sides = self.status.evidence, "two-sided" if design.sides == 2 else "one-sided"
        either = " or its inverse" if design.sides == 2 else ""
        said = [
            f"The lives of {first} and {second} were compared by a {sides} sequential log-rank test: Wald's "
            "probability ratio test on Cox's partial likelihood, with the factors of the safe logrank test (ter "
            "Schure, Perez-Ortiz, Ly and Grunwald, arXiv 2011.06931) and the exact law for tied failures.",
            f"It tested a hazard ratio of {figure(design.theta0)} against {figure(design.theta1)}{either}, with alpha "
            f"{as_given(design.alpha)} and beta {as_given(design.beta)}.",
        ]
        if design.life_ratio:
            said.append(
                f"Those stand for life ratios of {as_given(design.null_life_ratio)} and {as_given(design.life_ratio)} "
                f"at a Weibull shape of {as_given(design.weibull_shape)}."
            )
        if design.stretch != 1:
            how = f"{first} were divided" if design.stretch < 1 else f"{second} were multiplied"
            said.append(f"The ages of {how} by {as_given(design.stretch)}, so that the arms are alike under the null.")
        said.append(f"Units were compared only within waves, planned at {design.wave:,} an arm.")
        if design.inspected:
            said.append("Failures were found at visits, and those of one visit were taken as tied.")
        said.append(
            f"The trial was to stop once the likelihood ratio reached {rough(limits.reject_at)} or fell to "
            f"{rough(limits.futile_at)}."
        )
        ends = [counted(design.max_units, "unit") + " an arm"] if design.max_units else []
        if design.deadline:
            visit = " (at the first visit from then on)" if design.inspected else ""
            ends.append(with_unit(as_given(design.deadline), design) + visit)
        if design.rule != ANYTIME:
            said.append(
                f"Failing that, an ordinary log-rank test at level {as_given(0.8 * design.alpha)} was to decide after "
                f"{' or '.join(ends)}; the level of this combined rule was checked by simulation, and is not proved."
            )
        elif ends:
            said.append(f"Failing that, it was to end inconclusive after {' or '.join(ends)}.")
        if (decision := self.status.decision) and decision.concluded:
            said.append(
                f"It was cut short before any of that, and took no final look; the reason given was "
                f"{quoted(decision.concluded)}."
            )
        said.append("The bounds invert the same test, and so allow for the stopping.")
        return " ".join(said)

    def _survival(self) -> Iterator[Block]:
        if not any(self.analysed):
            return
        arms = " and ".join(
            f"{sum(not each.censored for each in lives):,} of the {len(lives):,} units of {quoted(arm.name)}"
            for arm, lives in zip(self.status.arms, self.analysed, strict=True)
        )
        yield Paragraph(
            f"In the waves analysed, {arms} failed. The test counts a failure only if it came by the stop, and before "
            "its wave was spent."
        )
        caption = (
            "Kaplan-Meier curves of the units analysed, at their true ages and with all waves together. A tick is a "
            "unit that was still working. A dotted curve adds any failures after the stop. The curves describe; the "
            "test compares units only within a wave."
        )
        yield picture(caption, partial(survival_curves, self.status, self.analysed, self.whole), 4.2)

    def _described(self) -> Iterator[Block]:
        if not any(self.analysed):
            return
        yield Paragraph(
            "These figures describe the units analysed, and do not decide the trial. They put all waves together, and "
            "treat the sample's size as fixed, so their bounds and p-values do not allow for the stopping."
        )
        yield from self.lives.blocks()

    def _evidence(self) -> Iterator[Block]:
        status, decision = self.status, self.status.decision
        if not self.looks:
            yield Paragraph("No failure has counted yet.")
            return
        yield picture("The evidence after each look.", partial(evidence_path, status, self.looks), 3)
        if decision and decision.hazard_ratio:
            ages = " at stretched ages" if status.design.stretch != 1 else ""
            upper = "infinity" if decision.upper_bound is None else rough(decision.upper_bound)
            yield Paragraph(
                f"The hazard ratio{ages} is estimated at {rough(decision.hazard_ratio)}, with bounds of "
                f"{rough(decision.lower_bound or 0)} and {upper}. After an early stop the estimate tends to overstate "
                "an effect; the bounds do not."
            )
        rows = [
            (
                self._shown_at(look),
                "; ".join(f"{table.y1:,}, {table.y2:,}" for table in look.tables),
                "; ".join(f"{table.d1:,}, {table.d2:,}" for table in look.tables),
                figure(look.evidence),
            )
            for look in self.looks[-_MOST_LISTED:]
        ]
        where = "Age in its wave" if self._clock is None else "Reading (UTC)" if self._clock.calendar else "Reading"
        which = f"The last {_MOST_LISTED} looks" if len(self.looks) > _MOST_LISTED else "Every look"
        arms = " and then ".join(quoted(arm.name) for arm in status.arms)
        caption = f"{which}. Each pair is one wave's {arms}"
        caption += ", on the stretched clock" if status.design.stretch != 1 else ""
        yield TableBlock((where, "At risk", "Failures", "Evidence"), rows, "nrrr", caption)

    def _at(self, look: Look) -> str:
        return plain(look.at) if self._clock is None else str(self._clock.reading(look.at))

    def _shown_at(self, look: Look) -> str:
        if self._clock is not None and self._clock.calendar:
            return reading_text(self._at(look))
        return figure(float(look.at), digits=DETAIL + 2)
