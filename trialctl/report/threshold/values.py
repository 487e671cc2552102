"""The threshold test's report on entered values: its sampling, its looks, and the checks that only a report makes."""

from collections.abc import Iterator
from functools import partial
from heapq import nsmallest

from trialctl.core.design import Design
from trialctl.core.events import Fields
from trialctl.core.history import ArmHistory, History, Look
from trialctl.core.messages import message
from trialctl.core.text import quoted
from trialctl.core.threshold.outliers import Placed, against_the_others
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.schemes import SCHEMES, Pace
from trialctl.core.threshold.summary import Summary
from trialctl.core.values import ZERO
from trialctl.report.document import (
    Block,
    Paragraph,
    Section,
    TableBlock,
    TableColumn,
    in_utc,
)
from trialctl.report.figures import picture
from trialctl.report.threshold.findings import ThresholdFindings
from trialctl.report.threshold.fits import FIT_OF_VALUES
from trialctl.report.threshold.trial_plots import paths
from trialctl.report.values import ValueListing, order_across
from trialctl.service.review import Review
from trialctl.service.verification import Verification
from trialctl.stats.threshold.planner import MAX_SIZE, Exact, level_exceeded
from trialctl.wording import sentences
from trialctl.wording.events import what_followed
from trialctl.wording.numbers import figure
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Status
from trialctl.wording.threshold.on_values import one_at_a_time, suspicious
from trialctl.wording.warnings import Caution


class ValueFindings(ThresholdFindings):
    """The threshold test's ``Findings`` on a trial of values."""

    def __init__(self, reviewed: Review) -> None:
        design, history = reviewed.design, reviewed.history
        super().__init__(reviewed, ((arm.name, arm.analysed_values()) for arm in history.arms), _cautions(reviewed))
        self.listing = ValueListing(history)
        self.type1 = _type1(design, self.status)
        if (
            self.type1
            and not RULES[design.rule].by_p_value
            and (exceeded := level_exceeded(design, self.type1, "estimated"))
        ):
            self.warnings.append(exceeded)

    def progress(self) -> Iterator[Block]:
        if self.status.state != "abandoned":
            for arm in self.status.arms:
                step, outlook = (
                    wording_of(self.status.design).next_step(arm),
                    wording_of(self.status.design).outlook(arm),
                )
                yield Paragraph(
                    message("Next for {arm!r}: {step}. {outlook}", arm=arm.name, step=step, outlook=outlook)
                )

    def exact_level(self) -> Iterator[Block]:
        design = self.status.design
        if self.type1 is not None:
            unmet = [word for word, given in (("rounded", design.resolution), ("censored", design.censoring)) if given]
            proviso = f" for values that are not {' or '.join(unmet)}" if unmet else ""
            yield Paragraph(
                f"At the estimated scales, the published rule's exact type I error is {figure(self.type1)}{proviso}."
            )
        elif any(arm.failures < arm.n for arm in self.status.arms) and not RULES[design.rule].assured:
            yield Paragraph("No exact type I error is given, since it is known only for values that are not censored.")

    def sections(self) -> list[Section]:
        return [
            self.design_section(),
            Section("Sampling", list(_sampling(self.status, self.history))),
            self.fit_section(FIT_OF_VALUES),
            Section("Sampling operations", list(_operations(self.status, self.history))),
        ]

    def verified(self, verification: Verification) -> str:
        return sentences.verified(verification.events, verification.values)

    def arm_fields(self, index: int) -> Fields:
        arm = self.status.arms[index]
        singly = one_at_a_time(arm, self.status.design.pilot)
        return {
            "operations_one_at_a_time": singly,
            "operations_saved": singly - arm.operations,
            "looks": (look._asdict() for look in self.history.arms[index].looks),
        }


def _sampling(status: Status, history: History) -> Iterator[Block]:
    arms, pilot, switches = status.arms, status.design.pilot, SCHEMES[status.design.scheme].first
    rows = {
        "Phase": [sentences.PHASES[arm.phase] for arm in arms],
        "Values analysed (N)": [f"{arm.n:,}" for arm in arms],
        "Failures (r)": [f"{arm.failures:,}" for arm in arms if status.design.censoring],
        "At risk (a)": [f"{arm.at_risk:,}" for arm in arms if status.design.censoring],
        "Switched at (T)": ["-" if arm.switch_at is None else f"{arm.switch_at:,}" for arm in arms if switches],
        "Scale at the last look (U)": ["-" if arm.scale is None else figure(arm.scale) for arm in arms],
        "Minimum": status.decision.minima if status.decision else None,
        "Sampling operations": [f"{arm.operations:,}" for arm in arms],
        "Operations saved": [f"{one_at_a_time(arm, pilot) - arm.operations:,}" for arm in arms],
        "Surplus values": [f"{arm.surplus:,}" for arm in arms],
        "Void values": [f"{arm.voided:,}" for arm in arms],
    }
    if status.decision is None:
        yield Paragraph(wording_of(status.design).effort(status))
    filled = [(name, *row) for name, row in rows.items() if row]
    yield TableBlock(("", *(arm.name for arm in arms)), filled, "lrr", "Each arm's sampling")
    if any(arm.scale is not None for arm in arms):
        what = "A phase" if switches else "It"
        yield picture(
            f"Each arm's path. {what} ends at the first look on or below its boundary. {_last_draw(status)}".strip(),
            partial(paths, status, history.arms),
            3.4,
        )


def _last_draw(status: Status) -> str:
    if SCHEMES[status.design.scheme].last is Pace.ONE_DRAW:
        return "The last draw is fixed beforehand, and ends the arm whatever its own look shows. "
    return ""


def _operations(status: Status, history: History) -> Iterator[Block]:
    arms = [arm for arm in history.arms if arm.looks]
    if arms:
        yield Paragraph(_how_looks_go(status, history), "aside")
    for arm in arms:
        yield TableBlock.of_columns(_look_columns(status, arm.looks), f"The operations of arm {quoted(arm.name)}")


def _how_looks_go(status: Status, history: History) -> str:
    design = status.design
    size, r = ("a", "r") if design.censoring else ("n", "n")
    boundary = (
        f"U ({r}-1) ((2 alpha)^(-1/({r}-3)) + (2 beta)^(-1/({r}-3)) - 2) / (delta1 - delta0)"
        if RULES[design.rule].assured
        else f"U times d, where d = {figure(design.d)}"
    )
    held = (
        "the boundaries: the arm changes pace when it reaches the one to switch at, and stops when it reaches "
        "the one to stop at"
        if SCHEMES[design.scheme].first
        else "the boundary, and the arm stops when it reaches it"
    )
    text = (
        f"After each operation, {size} is held against {held}. A look puts that at {boundary}. "
        f"{_last_draw(status)}The comparison is exact; the figures here are rounded."
    )
    if design.censoring:
        text = (
            "Of the n values, r are failures and a are at risk. There is no scale until the pilot has its failures. "
            + text
        )
    if history.changes:
        text += " A look that a correction made again has that correction's time."
    return text


def _look_columns(status: Status, looks: list[Look]) -> Iterator[TableColumn]:
    def shown(number: float | None, apart_from: int | None = None) -> str:
        return "" if number is None else figure(number, apart_from)

    yield "No.", "r", [str(look.operation) for look in looks]
    yield "Kind", "n", [look.kind for look in looks]
    yield "n", "r", [str(look.n) for look in looks]
    if status.design.censoring:
        yield "r", "r", [str(look.failures) for look in looks]
        yield "a", "r", [str(look.at_risk) for look in looks]
    yield "Scale U", "r", [shown(look.scale) for look in looks]
    if SCHEMES[status.design.scheme].first:
        yield "Switch at", "r", [shown(look.switch_boundary, look.at_risk) for look in looks]
    yield "Stop at", "r", [shown(look.boundary, look.at_risk) for look in looks]
    yield "Then", "n", [what_followed(look.next, look.take) for look in looks]
    yield "Logged (UTC)", "n", [in_utc(look.at) for look in looks]
    yield "By", "l", [look.operator for look in looks]


def _cautions(reviewed: Review) -> Iterator[Caution]:
    """The warnings that take a reading of every value, and that the status has not given."""
    given = reviewed.status.warnings
    for arm in reviewed.history.arms:
        if arm.analysed():
            yield from (each for each in _rechecked(arm, reviewed.design) if each not in given)
            said = any((each.code, each.arm) == ("sorted_values", arm.name) for each in given)
            if reviewed.history.imports() and not said and (disorder := _imported_order(arm)):
                yield disorder


def _type1(design: Design, status: Status) -> float | None:
    first, second = (arm.scale for arm in status.arms)
    if status.decision and status.decision.concluded:
        return None
    if RULES[design.rule].assured or any(arm.failures < arm.n for arm in status.arms):
        return None
    if not first or not second or max(first, second) * design.d > MAX_SIZE:
        return None
    return Exact(design, (first, second)).chance(design.delta0).reject


def _imported_order(arm: ArmHistory) -> Caution | None:
    """Surplus values show the file's order."""
    ends = [look.n for look in arm.looks]
    if arm.looks and arm.looks[-1].next == "stopped":
        ends += range(ends[-1] + 1, len(arm.observations))
    return order_across(arm, ends)


def _rechecked(arm: ArmHistory, design: Design) -> list[Caution]:
    """Each analysed value against all the others, since a slip may have come before there was anything to compare."""
    values = [Placed(number, position, arm.observations[position - 1].censored) for number, position in arm.analysed()]
    summary = Summary()
    for each in values:
        summary.take(each.number, each.censored)
    if summary.failures < 4:
        return []
    second_lowest = nsmallest(2, (each.number for each in values if not each.censored))[1]
    return [
        suspicious(arm.name, flag)
        for flag in against_the_others(values, summary, second_lowest, design.resolution or ZERO)
    ]
