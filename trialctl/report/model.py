"""What a report says. It depends on the trail alone, so the same trail always gives the same report."""

from dataclasses import dataclass, field
from heapq import nsmallest

import numpy as np

from trialctl.core.design import Design
from trialctl.core.endorsements import Endorsement
from trialctl.core.history import ArmHistory, Change, History, Observation
from trialctl.core.outliers import Placed, against_the_others
from trialctl.core.rules import RULES
from trialctl.core.summary import Summary
from trialctl.core.trail import Line
from trialctl.core.values import ZERO, read_marked
from trialctl.progress import Progress, unwatched
from trialctl.report.rigs import RigArm, rig_arms
from trialctl.service.review import review
from trialctl.service.state import MALFORMED, damaged
from trialctl.service.trial import Trial, record_of
from trialctl.service.verification import Verification
from trialctl.stats.order import order_warning
from trialctl.stats.threshold.fit import ArmFit, fit_arm
from trialctl.stats.threshold.planner import MAX_SIZE, Exact, level_exceeded
from trialctl.wording.status import Status
from trialctl.wording.warnings import Caution, suspicious


@dataclass(frozen=True)
class Report:
    """``verification`` is None if the record does not verify, and ``fault`` then says why.

    ``type1`` is the published rule's exact type I error at the estimated scales, where there are any, no
    value is censored, and the sizes are those that the published rule asks for. Only a life test has ``rigs``.
    ``lacking`` holds the characters that a PDF of it, if one was written, shows as code points.
    """

    status: Status
    history: History
    warnings: list[Caution]
    verification: Verification | None
    fault: str | None
    fits: list[ArmFit]
    type1: float | None
    rigs: list[RigArm] = field(default_factory=list)
    lacking: tuple[str, ...] = ()

    @property
    def endorsements(self) -> tuple[Endorsement, ...]:
        return self.verification.endorsements if self.verification else ()

    @property
    def last_event_at(self) -> str:
        """The events that a history leaves out have the time of the entry that caused them."""
        history = self.history
        last: list[Line | Change | Observation] = [*history.lines[-1:], *history.changes[-1:]]
        last += [arm.observations[-1] for arm in history.arms if arm.observations]
        return max(last, key=lambda each: each.seq).at

    @property
    def interim(self) -> bool:
        return self.status.decision is None

    @property
    def censored(self) -> bool:
        return any(arm.failures < arm.n for arm in self.status.arms)


def build_report(trial: Trial, progress: Progress = unwatched) -> Report:
    design, status, history, verification, fault = review(record_of(trial), progress)
    warnings, fits = list(status.warnings), []
    try:
        rigs = rig_arms(history, design) if design.on_a_rig else []
        lives = [(rig.name, rig.values()) for rig in rigs]
    except MALFORMED:
        raise damaged(status.trial) from None
    fits += [fit_arm(name, values, status.design.resolution) for name, values in lives if values]
    for arm in history.arms:
        if values := arm.analysed_values():
            warnings += [each for each in _rechecked(arm, design) if each not in status.warnings]
            fits.append(fit_arm(arm.name, values, status.design.resolution))
            said = any((each.code, each.arm) == ("sorted_values", arm.name) for each in warnings)
            if history.imports() and not said and (disorder := _imported_order(arm)):
                warnings.append(disorder)
    warnings += [warning for each in fits if (warning := each.warning())]
    type1 = _type1(design, status)
    if type1 and not RULES[design.rule].by_p_value and (exceeded := level_exceeded(design, type1, "estimated")):
        warnings.append(exceeded)
    return Report(status, history, warnings, verification, fault, fits, type1, rigs)


def _type1(design: Design, status: Status) -> float | None:
    first, second = (arm.scale for arm in status.arms)
    if design.on_a_rig or RULES[design.rule].assured or any(arm.failures < arm.n for arm in status.arms):
        return None
    if not first or not second or max(first, second) * design.d > MAX_SIZE:
        return None
    return Exact(design, (first, second)).chance(design.delta0).reject


def _imported_order(arm: ArmHistory) -> Caution | None:
    """Any order will do within one sampling operation, so each is shuffled first. Surplus values show the file's."""
    values = [read_marked(each.marked) for each in arm.observations if each.marked]
    ends = [look.n for look in arm.looks]
    if arm.looks and arm.looks[-1].next == "stopped":
        ends += range(ends[-1] + 1, len(values))
    operation = np.searchsorted(ends, np.arange(len(values)), "right")
    order = np.lexsort((np.random.default_rng(0).random(len(values)), operation))
    advice = "Unless the units were started in this order, the stop and any decision are not to be relied on."
    return order_warning(arm.name, [values[at] for at in order], advice)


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
