"""The threshold test on entered values: each arm's status, its advice and its warnings."""

from collections.abc import Iterator
from math import ceil
from typing import cast

from trialctl.core.machine import Machine
from trialctl.core.messages import Option, message
from trialctl.core.text import counted, quoted
from trialctl.core.threshold.on_values import Arm, ThresholdOnValues
from trialctl.core.threshold.outliers import Flag, outlying_side
from trialctl.core.threshold.schemes import SCHEMES, Pace
from trialctl.core.threshold.summary import summary_of
from trialctl.core.values import MAX_VALUES, ZERO, plain, read_marked
from trialctl.wording.numbers import figure, rough
from trialctl.wording.sentences import ORDER_MATTERS, lower_first
from trialctl.wording.status import ArmStatus, Status, observed_figures
from trialctl.wording.threshold.common import WORN_OR_WRONG, ThresholdWording, few_failures
from trialctl.wording.warnings import Caution, odd_times


class ValuesWording(ThresholdWording):
    needs, lives = "value", "values"

    def arm_status(self, machine: Machine, index: int) -> ArmStatus:
        arm = _procedure(machine).arms[index]
        sample, policy = arm.sample, arm.policy
        needed, remaining = sample.next_look - sample.n, None
        if sample.phase == "stopped" or sample.last_draw:
            remaining = needed
        elif sample.scale:
            # The assured rule takes about three more.
            wanted = ceil(sample.scale * policy.rough_d) + (3 if policy.rule.assured else 0)
            remaining = max(needed, wanted - sample.at_risk)
        return ArmStatus(
            **observed_figures(machine, index),
            phase=sample.phase,
            n=sample.n,
            needed=needed,
            operations=sample.operations,
            switch_at=sample.switch_at,
            surplus=arm.surplus,
            scale=sample.scale,
            remaining=remaining,
            failures=sample.failures,
            at_risk=sample.at_risk,
            certain=sample.certain(policy),
        )

    def cautions(self, machine: Machine) -> Iterator[Caution]:
        procedure = _procedure(machine)
        if procedure.wears_out:
            yield self._wear_out(machine)
        for arm in procedure.arms:
            yield from _about_arm(arm)
        yield from odd_times(procedure.values)
        steps = [arm.grid.resolution() for arm in procedure.arms if arm.sample.operations and arm.grid.step]
        yield from self._about_the_trial(machine, min(steps, default=ZERO))

    def doubts_of_entry(self, machine: Machine, index: int, after: int) -> list[Caution]:
        arm = _procedure(machine).arms[index]
        return [suspicious(arm.name, flag, stored=False) for flag in arm.outliers.standing() if flag.position > after]

    def doubts_of_change(self, machine: Machine, index: int, position: int) -> list[Caution]:
        """The value is held against all the others of its arm."""
        values = _procedure(machine).values
        standing = {at: read_marked(slot.digits) for at, slot in enumerate(values.all_of(index), 1) if slot.digits}
        value, resolution = standing.pop(position), machine.header.design.resolution or ZERO
        others = summary_of(standing.values())
        side = outlying_side(value.number, others.at_risk, others.minimum, others.spread, resolution, others.failures)
        if side is None or (value.censored and side == "below"):
            return []
        return [suspicious(values.arms[index], Flag(position, value.number, side), stored=False)]

    def describe_scheme(self) -> str:
        design = self.design
        scheme, share = (
            SCHEMES[design.scheme],
            _per_arm(*(f"{figure(rho * 100)}%" for rho in (design.rho, design.rho2))),
        )
        paces = {
            Pace.SINGLES: "one value at a time",
            Pace.BATCHES: f"batches of {_per_arm(str(design.batch), str(design.batch2))}",
            Pace.ONE_DRAW: "the rest in one draw",
            Pace.LEAPS: "leaps, each of as many values as are sure to be needed",
        }
        first = f"{paces[scheme.first]} up to {share} of its estimated size, then " if scheme.first else ""
        pilot = f"{design.pilot} failures" if design.censoring else design.pilot
        return f"It takes a pilot of {pilot}, then {first}{paces[scheme.last]}."

    def how_to_enter(self) -> str:
        return ORDER_MATTERS

    def next_step(self, arm: ArmStatus) -> str:
        if arm.phase == "stopped":
            return "Take no more"
        if arm.phase == "single":
            return f"Take {counted(arm.needed, 'value')}"
        if arm.phase == "pilot" and arm.failures < arm.n:
            return (
                f"Take {counted(arm.needed, 'value')} towards the pilot, which has {counted(arm.failures, 'failure')}"
            )
        return f"Take {counted(arm.needed, 'value')} to complete the {arm.phase}"

    def outlook(self, arm: ArmStatus) -> str:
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
        return f"Roughly {remaining:,} more in all, at the present scale of {figure(arm.scale or 0)}.{_sure(arm)}"

    def advice(self, arm: ArmStatus) -> str:
        return f"{lower_first(self.next_step(arm))} (n = {arm.n:,}).{_sure(arm)}"

    def course(self, old: ArmStatus, new: ArmStatus) -> str:
        name = quoted(new.name)
        if new.phase == "stopped":
            was = "" if old.phase != "stopped" else ", as it does now" if old.n == new.n else f", not at {old.n:,}"
            return f"{name} would stop at n = {new.n:,}{was}."
        course = "go back to collecting" if old.phase == "stopped" else "go on collecting"
        return f"{name} would {course}, from n = {new.n:,}. Next: {self.next_step(new).lower()}."

    def effort(self, status: Status) -> str:
        taken = sum(arm.operations for arm in status.arms)
        singly = sum(one_at_a_time(arm, self.design.pilot) for arm in status.arms)
        return (
            f"{counted(sum(arm.n for arm in status.arms), 'value')} took {counted(taken, 'sampling operation')}. One "
            f"at a time after the pilots, they would have taken {singly:,}: {singly - taken:,} saved."
        )


def one_at_a_time(arm: ArmStatus, pilot: int) -> int:
    """The operations that the same values would have taken as a pilot and then singles."""
    return 0 if arm.n < pilot else 1 + arm.n - pilot


def suspicious(arm: str, flag: Flag, *, stored: bool = True) -> Caution:
    advice = " Check it against its source: it counts unless it is corrected or voided." if stored else ""
    advice += WORN_OR_WRONG if flag.side == "below" else ""
    return Caution(
        "suspicious_value",
        f"Value {flag.position} of {quoted(arm)}, {plain(flag.number)}, lies far {flag.side} the others (a chance "
        f"under 1 in 10,000).{advice}",
        arm,
        flag.position,
    )


def _procedure(machine: Machine) -> ThresholdOnValues:
    return cast(ThresholdOnValues, machine.procedure)


def _sure(arm: ArmStatus) -> str:
    """A sentence with its leading space, if more are certain than are asked for."""
    if not arm.needed < arm.certain <= MAX_VALUES:
        return ""
    return f" The next {arm.certain:,} are sure to be needed, and may be started together."


def _per_arm(first: str, second: str) -> str:
    return first if first == second else f"{first} (arm 2: {second})"


def _about_arm(arm: Arm) -> Iterator[Caution]:
    name, sample = quoted(arm.name), arm.sample
    if (earlier := arm.outliers.count - len(arm.outliers.flags)) > 0:
        said = f"Arm {name} has {counted(earlier, 'earlier suspicious value')} besides these. See the report."
        yield Caution("suspicious_value", said, arm.name)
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
        yield few_failures(arm.name, sample, arm.policy.pilot)
    if sample.scale == 0:
        what = "failures" if arm.policy.censoring else "values"
        outcome = (
            "It has stopped with no estimate of its scale, so the error rates do not hold."
            if sample.phase == "stopped"
            else f"It goes on until they differ, or until a look at {3 * arm.policy.pilot} {what} or more."
        )
        said = f"Up to value {sample.last_look}, the {what} of {name} are all equal: rounded, or repeated. {outcome}"
        yield Caution("no_spread", said, arm.name)
    if arm.surplus:
        said = f"Arm {name} has {counted(arm.surplus, 'surplus value')} from after its stop, kept but not analysed."
        yield Caution("surplus", said, arm.name)
    if low := arm.outliers.low_surplus:
        below = "far below the arm's minimum (a chance under 1 in 10,000)"
        if arm.cut_short:
            below = "below the arm's minimum, and came after the last look before the trial was cut short"
        yield Caution(
            "surplus_below_minimum",
            f"Surplus value {low.position} of {name}, {plain(low.number)}, lies {below}. It is not analysed, but if it "
            "is right, the threshold is lower than the analysis takes it to be, and the bounds may be wrong. Check it "
            "against its source.",
            arm.name,
            low.position,
        )
    if arm.split:
        said = message(
            "Arm {arm!r} stops inside values {first} to {last}, which were asked for together. If they were entered as "
            "they finished, the stop rests on the shortest. To analyse them all together or not at all, repeat the "
            "correction with {keep}.",
            arm=arm.name,
            first=arm.split.first,
            last=arm.split.last,
            keep=Option("keep_batches"),
        )
        yield Caution("batch_split", said, arm.name, arm.split.first)
