"""Warnings about a trial's data. None of them drops a value or changes a stop."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.arm import Arm
from trialctl.core.design import Design
from trialctl.core.machine import Machine
from trialctl.core.outliers import Flag
from trialctl.core.rig.doubts import Leap, comes_of, doubtful_minimum, leap
from trialctl.core.rig.rig import Failure, Rig
from trialctl.core.summary import Summary
from trialctl.core.text import counted, quoted, visible
from trialctl.core.times import local
from trialctl.core.values import ZERO, plain
from trialctl.wording.numbers import DETAIL, as_given, figure, readable, rough

COARSE = 0.2
LEAP, AFTER_CHECK = "suspicious_reading", "failure_after_check"


class Caution(NamedTuple):
    """A warning: a ``code`` for scripts, a ``message`` for people, and the arm and value or unit concerned."""

    code: str
    message: str
    arm: str | None = None
    position: int | None = None
    unit: str | None = None


def cautions(machine: Machine) -> Iterator[Caution]:
    for arm in machine.arms:
        yield from _about_arm(arm)
    for rig in machine.rigs:
        yield from _about_rig(rig)
    for odd in machine.odd_times:
        name, which = (
            machine.header.arms[odd.arm],
            f"Values {odd.first} to {odd.last}" if odd.last > odd.first else f"Value {odd.first}",
        )
        fault = "was still to come when it was entered" if odd.kind == "future" else "is implausibly long ago"
        message = (
            f"{which} of {quoted(name)}: the time of observation, {readable(odd.observed_at)}, {fault}. Times play no "
            "part in the analysis; give the right one in a note."
        )
        yield Caution("suspicious_time", message, name, odd.first)
    design = machine.header.design
    seen = [arm.grid.resolution() for arm in machine.arms if arm.sample.operations and arm.grid.step]
    step = max(design.resolution or ZERO, min(seen, default=ZERO))
    if warning := coarse_resolution(design, float(step), declared=step == design.resolution):
        yield warning
    if machine.decision and "rules_disagree" in machine.decision.event.warnings:
        rejecting, other = sorted(rejects := machine.decision.event.rejects, key=lambda test: not rejects[test])
        yield Caution(
            "rules_disagree",
            f"The {rejecting} test rejects and the {other} one does not. The design's {design.rule} rule decides; "
            "report both.",
        )


def coarse_resolution(design: Design, step: float, *, declared: bool = True) -> Caution | None:
    if step * design.d <= COARSE:
        return None
    return Caution(
        "coarse_resolution",
        f"Values {'are' if declared else 'appear to be'} recorded in steps of {as_given(step)}, which is coarse for "
        f"this design (step x d = {rough(step * design.d)}, above {COARSE}). Minima can tie, and the error rates can "
        f"move either way; steps of {figure(COARSE / design.d, digits=2)} or finer would avoid that.",
    )


def suspicious(arm: str, flag: Flag, *, stored: bool = True) -> Caution:
    advice = " Check it against its source: it counts unless it is corrected or voided." if stored else ""
    return Caution(
        "suspicious_value",
        f"Value {flag.position} of {quoted(arm)}, {plain(flag.number)}, lies far {flag.side} the others (a chance "
        f"under 1 in 10,000).{advice}",
        arm,
        flag.position,
    )


def _about_arm(arm: Arm) -> Iterator[Caution]:
    name, sample = quoted(arm.name), arm.sample
    if (earlier := arm.outliers.count - len(arm.outliers.flags)) > 0:
        message = f"Arm {name} has {counted(earlier, 'earlier suspicious value')} besides these. See the report."
        yield Caution("suspicious_value", message, arm.name)
    for flag in arm.outliers.standing():
        yield suspicious(arm.name, flag)
    if arm.order.found:
        way, length, position = arm.order.found
        yield Caution(
            "sorted_values",
            f"In arm {name}, {length} values up to position {position} keep {way} from one sampling operation to "
            "the next. Values must come in the order the units were started: in order of size, the arm stops at "
            "the wrong time.",
            arm.name,
            position,
        )
    if sample.phase == "pilot" and sample.n >= 3 * arm.policy.pilot:
        yield _few_failures(arm.name, sample, arm.policy.pilot)
    if sample.scale == 0:
        what = "failures" if arm.policy.censoring else "values"
        outcome = (
            "It has stopped with no estimate of its scale, so the error rates do not hold."
            if sample.phase == "stopped"
            else f"It goes on until they differ, or until a look at {3 * arm.policy.pilot} {what} or more."
        )
        message = f"Up to value {sample.last_look}, the {what} of {name} are all equal: rounded, or repeated. {outcome}"
        yield Caution("no_spread", message, arm.name)
    if arm.surplus:
        message = f"Arm {name} has {counted(arm.surplus, 'surplus value')} from after its stop, kept but not analysed."
        yield Caution("surplus", message, arm.name)
    if low := arm.outliers.low_surplus:
        yield Caution(
            "surplus_below_minimum",
            f"Surplus value {low.position} of {name}, {plain(low.number)}, lies far below the arm's minimum (a chance "
            "under 1 in 10,000). It is not analysed, but if it is right, the threshold is lower than the analysis "
            "takes it to be. Check it against its source.",
            arm.name,
            low.position,
        )
    if arm.split:
        yield Caution(
            "batch_split",
            f"Arm {name} stops inside values {arm.split.first} to {arm.split.last}, which were asked for together. If "
            "they were entered as they finished, the stop rests on the shortest. To analyse them all together or not "
            "at all, repeat the correction with --keep-batches.",
            arm.name,
            arm.split.first,
        )


def age_of(rig: Rig, ticks: Decimal) -> str:
    unit = rig.design.unit
    return f"{figure(float(rig.clock.age(ticks)), digits=DETAIL)}{f' {visible(unit)}' if unit else ''}"


def before_check(rigs: Sequence[Rig], at: Decimal) -> list[Caution]:
    """A check leaves no trace of the step that it took, so only the call that makes it can warn of that."""
    if all(rig.stop for rig in rigs) or not (step := leap(rigs, at)):
        return []
    message = (
        f"The check is at {_leaping(step)} It counts every running unit as working until then. A check at the right "
        "reading, with a reason, takes it back."
    )
    return [Caution(LEAP, message, rigs[0].name if len(rigs) == 1 else None)]


def after_check(rigs: Sequence[Rig]) -> list[Caution]:
    """The failures that a check has just left out."""
    found = []
    for rig in rigs:
        beyond = sorted((span.end, span.name) for span in rig.open.values() if span.failed and span.end is not None)
        if beyond and rig.checked is not None:
            (end, unit), more = beyond[-1], len(beyond) - 1
            others = f" So {'does' if more == 1 else 'do'} {counted(more, 'other failure')}." * bool(more)
            message = (
                f"Unit {quoted(unit)} of {quoted(rig.name)} failed at {local(rig.clock.reading(end))}, after the check "
                f"at {local(rig.clock.reading(rig.checked))}, and so counts as working until that check.{others} If "
                "it failed sooner, correct its reading."
            )
            found.append(Caution(AFTER_CHECK, message, rig.name, unit=unit))
    return found


def _leaping(step: Leap) -> str:
    return f"{plain(step.to)}, far beyond the reading before it, {plain(step.before)}."


def _about_rig(rig: Rig) -> Iterator[Caution]:
    name, design, running = quoted(rig.name), rig.design, len(rig.running)

    def failure(found: Failure) -> str:
        return f"Unit {quoted(found.unit)} of {name} failed at the age of {age_of(rig, found.age)}"

    if early := doubtful_minimum(rig):
        message = f"{failure(early)}, far below the others. It sets the minimum, so check the unit and its readings."
        yield Caution("suspicious_value", message, rig.name, unit=early.unit)
    if (step := leap([rig])) and not (early and comes_of(rig, step, early)):
        span = next(span for span in rig.open.values() if step.to in (span.start, span.end))
        verb = "started" if span.start == step.to else "failed" if span.failed else "was removed"
        message = f"Unit {quoted(span.name)} of {name} {verb} at {_leaping(step)} Check it for a slipped digit."
        yield Caution(LEAP, message, rig.name, unit=span.name)
    if rig.low_surplus:
        message = (
            f"{failure(rig.low_surplus)}, after the stop but far below the arm's minimum. It is not analysed, but if "
            "it is right, the threshold is lower than the analysis takes it to be."
        )
        yield Caution("surplus_below_minimum", message, rig.name, unit=rig.low_surplus.unit)
    if design.stations and running > design.stations:
        message = (
            f"Arm {name} has {running:,} units running on {counted(design.stations, 'station')}. Check that every "
            "failure and removal is entered."
        )
        yield Caution("stations_exceeded", message, rig.name)
    if not rig.pilot and rig.ended.n >= 3 * design.pilot > 3 * rig.ended.failures:
        yield _few_failures(rig.name, rig.ended, design.pilot)


def _few_failures(arm: str, summary: Summary, pilot: int) -> Caution:
    message = (
        f"Arm {quoted(arm)} has only {counted(summary.failures, 'failure')} among {summary.n:,} units, and its pilot "
        f"needs {pilot}. Let the units run longer before you take them off."
    )
    return Caution("few_failures", message, arm)
