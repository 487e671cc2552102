"""The threshold test on a rig: each arm's status, its advice and its warnings."""

from collections.abc import Iterator
from typing import cast

from trialctl.core.machine import Machine
from trialctl.core.text import counted, quoted
from trialctl.core.threshold.on_a_rig import ArmState, Failure, ThresholdOnARig
from trialctl.wording import rig
from trialctl.wording.status import ArmStatus, Status
from trialctl.wording.threshold.common import WORN_OR_WRONG, ThresholdWording, few_failures
from trialctl.wording.warnings import Caution


class RigWording(ThresholdWording, rig.AnyTestOnARig):
    needs, lives = "unit at risk", "lives"

    def arm_status(self, machine: Machine, index: int) -> ArmStatus:
        arm = _arms(machine)[index]
        clock, pilot, advice, (n, at_risk) = arm.clock, arm.pilot, arm.advice(), arm.counts()
        return ArmStatus(
            **rig.rig_figures(machine, index, advice.start, advice.take_off),
            phase=arm.phase,
            n=n,
            surplus=arm.surplus,
            scale=float(clock.age(pilot.spread)) / (pilot.failures - 1) if pilot else None,
            remaining=max(pilot.wanted - at_risk, 0) if pilot else None,
            failures=arm.ended.failures,
            at_risk=at_risk,
            wanted=pilot.wanted if pilot else None,
            check_at=rig.shown(clock, advice.check_at),
            pilot_ended_at=rig.shown(clock, pilot.at if pilot else None),
            would_stop=advice.would_stop,
        )

    def cautions(self, machine: Machine) -> Iterator[Caution]:
        if cast(ThresholdOnARig, machine.procedure).wears_out:
            yield self._wear_out(machine)
        for arm in _arms(machine):
            yield from _about_arm(machine, arm)
        yield from rig.tied_failures(
            machine, "The test needs each failure's own moment, so its error rates do not hold."
        )
        yield from self._about_the_trial(machine)

    def describe_scheme(self) -> str:
        """The first start is the wave, raised to the pilot and then cut to the stations."""
        design = self.design
        wanted, stations = max(design.wave or 0, design.pilot), design.stations
        begins = f"starts {counted(wanted, 'unit')}"
        if stations and stations < wanted:
            begins = (
                f"fills its {counted(stations, 'station')}, and replaces failures until it has started {wanted:,} units"
            )
        elif stations:
            begins += f", and has {counted(stations, 'station')}"
        return (
            f"Each arm {begins}. It learns the scale from its first {design.pilot} failures, and stops when enough "
            "units have outlived its earliest failure."
        )

    def _ahead(self, arm: ArmStatus) -> str:
        if arm.wanted is None:
            return f"The pilot has {arm.failures:,} of {self.design.pilot:,} failures.{rig.unchecked(arm)}"
        due = rig.when(arm.check_at, self.design, due=True)
        next_check = (
            f"Unless one fails early, nothing can be decided before {due}"
            if arm.would_stop
            else f"The next station comes free: {due}"
        )
        return f"{arm.at_risk:,} of {arm.wanted:,} units have lasted long enough.{rig.unchecked(arm)} {next_check}."

    def _progress(self, arm: ArmStatus) -> str:
        if arm.wanted is None:
            return f"{arm.failures:,} of its pilot's {self.design.pilot:,} failures"
        return f"{arm.at_risk:,} of {arm.wanted:,} units that have lasted long enough"

    def effort(self, status: Status) -> str:
        units, failures = sum(arm.n for arm in status.arms), sum(arm.failures for arm in status.arms)
        return f"It took {counted(units, 'unit')}, of which {failures:,} failed."


def _arms(machine: Machine) -> list[ArmState]:
    return cast(ThresholdOnARig, machine.procedure).arms


def _about_arm(machine: Machine, arm: ArmState) -> Iterator[Caution]:
    pilot = arm.design.pilot

    def failure(found: Failure) -> str:
        return f"Unit {quoted(found.unit)} of {quoted(arm.name)} failed at the age of {rig.age_of(machine, found.age)}"

    if early := arm.doubtful_minimum():
        said = f"{failure(early)}, far below the others. It sets the minimum, so check the unit and its readings."
        yield Caution("suspicious_value", said + WORN_OR_WRONG, arm.name, unit=early.unit)
    yield from rig.slipped_reading(machine, arm.index, early.unit if early else None)
    if arm.low_surplus:
        said = (
            f"{failure(arm.low_surplus)}, after the stop but far below the arm's minimum. It is not analysed, but if "
            "it is right, the threshold is lower than the analysis takes it to be."
        )
        yield Caution("surplus_below_minimum", said, arm.name, unit=arm.low_surplus.unit)
    yield from rig.stations_exceeded(machine, arm.index)
    if not arm.pilot and arm.ended.n >= 3 * pilot > 3 * arm.ended.failures:
        yield few_failures(arm.name, arm.ended, pilot)
