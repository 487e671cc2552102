"""The log-rank test on a rig: each arm's status, its advice and its warnings."""

from collections.abc import Iterator
from typing import cast

from trialctl.core.log_rank.on_a_rig import LogRankOnARig
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import counted
from trialctl.wording import rig
from trialctl.wording.log_rank.common import LogRankWording
from trialctl.wording.numbers import as_given
from trialctl.wording.sentences import with_unit
from trialctl.wording.status import ArmStatus
from trialctl.wording.warnings import Caution


class LogRankRigWording(LogRankWording, rig.AnyTestOnARig):
    def arm_status(self, machine: Machine, index: int) -> ArmStatus:
        procedure = _procedure(machine)
        waves = procedure.waves()
        advice = procedure.advice(waves)
        figures = rig.rig_figures(machine, index, advice.start[index], advice.take_off[index])
        if not procedure.stopped(index):
            # A failure also waits for the other arm's check, and for its stretched age.
            figures["unchecked"] = sum(span.failed for wave in waves for span in wave.live[index].values())
        return ArmStatus(
            **figures,
            phase=procedure.phase,
            n=procedure.sizes()[index],
            surplus=procedure.surplus[index],
            scale=None,
            remaining=None,
            failures=procedure.failures[index],
            at_risk=sum(len(wave.live[index]) for wave in waves if not wave.is_spent),
            check_at=rig.shown(procedure.rig.clock, advice.check_at),
        )

    def cautions(self, machine: Machine) -> Iterator[Caution]:
        procedure = _procedure(machine)
        yield from self._reversed(machine)
        for index, count in enumerate(procedure.unmatched(procedure.waves())):
            arm = machine.header.arms[index]
            if count:
                said = message(
                    "Arm {arm!r} has {units} that started with none of the other arm, and so can add nothing. Start "
                    "both arms together: {start} with no arm does. If they did start together, give them one start "
                    "with {correct}.",
                    arm=arm,
                    units=counted(count, "unit"),
                    start=Command("start"),
                    correct=Command("correct"),
                )
                yield Caution("unmatched_units", said, arm)
            yield from rig.slipped_reading(machine, index)
            yield from rig.stations_exceeded(machine, index)
        if procedure.uneven:
            yield Caution(
                "uneven_starts",
                f"In {counted(procedure.uneven, 'wave')}, one arm started later than the other by over 1% of the first "
                "failure's age. A wave's units all count as started with its first, which favours the later arm.",
            )
        if not self.design.inspected:
            why = message(
                "If they were found at visits, the order of entry can sway this test: such a trial needs {inspected}.",
                inspected=Option("inspected"),
            )
            yield from rig.tied_failures(machine, why)

    def describe_scheme(self) -> str:
        design = self.design
        least = "at least " if design.stations != design.wave else ""
        said = f"It starts waves of {least}{counted(design.wave, 'unit')} an arm"
        said += f", on {design.stations:,} stations each" if design.stations != design.wave else ""
        said += f", up to {design.max_units:,}" if design.max_units else ""
        until = "until the first visit from" if design.inspected else "for at most"
        said += f", {until} {with_unit(as_given(design.deadline), design)}" if design.deadline else ""
        found = " All failures that one check finds are tied." if design.inspected else ""
        return f"{said}, and compares the arms within each wave.{found}"

    def next_step(self, arm: ArmStatus) -> str:
        if arm.phase == "stopped" or arm.running or arm.start:
            return super().next_step(arm)
        return "Wait for the next check of both arms"

    def how_to_enter(self) -> str:
        if not self.design.inspected:
            return f"Start both arms together, and treat them alike. {rig.KNOWN_FAILURES}"
        return (
            "Start both arms together, and treat them alike. At each visit, enter every failure that you find, and "
            "then check once. Take a unit off only when advised, or for a reason apart from its health."
        )

    def _ahead(self, arm: ArmStatus) -> str:
        # On an inspected rig, only the deadline is ever due.
        again = "Keep up the visits, until one at or after" if self.design.inspected else "Check again by"
        due = "" if arm.check_at is None else f" {again} {rig.when(arm.check_at, self.design, due=True)}."
        late = ", since the margin stretches an arm's ages" if self.design.stretch != 1 else ""
        waiting = (
            f" {arm.unchecked:,} more will count once both arms are checked far enough{late}." if arm.unchecked else ""
        )
        return f"{self._progress(arm).capitalize()}.{waiting}{due}"

    def _progress(self, arm: ArmStatus) -> str:
        return f"{counted(arm.failures, 'failure')} counted"

    def _waves(self, machine: Machine) -> int:
        return _procedure(machine).wave_count()


def _procedure(machine: Machine) -> LogRankOnARig:
    return cast(LogRankOnARig, machine.procedure)
