"""The log-rank test on entered values: each arm's status, its advice and its warnings."""

from collections.abc import Iterator
from typing import cast

from trialctl.core.log_rank.on_values import LogRankOnValues
from trialctl.core.machine import Machine
from trialctl.core.text import counted, quoted
from trialctl.wording.log_rank.common import LogRankWording
from trialctl.wording.sentences import lower_first
from trialctl.wording.status import ArmStatus, observed_figures
from trialctl.wording.warnings import Caution, odd_times


class LogRankValuesWording(LogRankWording):
    def arm_status(self, machine: Machine, index: int) -> ArmStatus:
        """Until the stop, an arm's counts include the values that wait for their wave."""
        procedure, seen = _procedure(machine), observed_figures(machine, index)
        standing, stopped, needed = seen["entered"] - seen["voided"], procedure.stopped(index), procedure.needed(index)
        n = procedure.n if stopped else standing
        return ArmStatus(
            **seen,
            phase=procedure.phase,
            n=n,
            needed=needed,
            operations=procedure.waves,
            switch_at=None,
            surplus=standing - n,
            scale=None,
            remaining=None,
            failures=procedure.failures[index] + (0 if stopped else procedure.waiting_failures[index]),
            at_risk=n,
            certain=needed,
        )

    def cautions(self, machine: Machine) -> Iterator[Caution]:
        yield from self._reversed(machine)
        for arm in (self.arm_status(machine, index) for index in (0, 1)):
            if arm.surplus:
                surplus = counted(arm.surplus, "surplus value")
                said = f"Arm {quoted(arm.name)} has {surplus} from after the stop, kept but not analysed."
                yield Caution("surplus", said, arm.name)
        yield from odd_times(_procedure(machine).values)

    def describe_scheme(self) -> str:
        most = f", up to {self.design.max_units:,}" if self.design.max_units else ""
        return (
            f"It takes waves of {counted(self.design.wave, 'value')} an arm{most}, and compares the arms within each."
        )

    def how_to_enter(self) -> str:
        return (
            "Enter each arm's values wave by wave, in the order the units were started or chosen, never by size. "
            "Within a wave any order will do. Write 120+ for a unit that was still working at 120."
        )

    def next_step(self, arm: ArmStatus) -> str:
        if arm.phase == "stopped":
            return "Take no more"
        return f"Take {counted(arm.needed, 'value')} to complete the wave" if arm.needed else "Wait for the other arm"

    def outlook(self, arm: ArmStatus) -> str:
        if arm.phase == "stopped":
            return f"Stopped at {counted(arm.n, 'value')}."
        return f"Wave {arm.operations + 1:,} counts once both arms have completed it."

    def advice(self, arm: ArmStatus) -> str:
        return f"{lower_first(self.next_step(arm))} (n = {arm.n:,})."

    def course(self, old: ArmStatus, new: ArmStatus) -> str:
        if new.phase == "stopped":
            return f"{quoted(new.name)} would stop at n = {new.n:,}, with {counted(new.failures, 'failure')}."
        course = "go back to collecting" if old.phase == "stopped" else "go on collecting"
        return f"{quoted(new.name)} would {course}, from n = {new.n:,}. Next: {lower_first(self.next_step(new))}."

    def _waves(self, machine: Machine) -> int:
        return _procedure(machine).waves


def _procedure(machine: Machine) -> LogRankOnValues:
    return cast(LogRankOnValues, machine.procedure)
