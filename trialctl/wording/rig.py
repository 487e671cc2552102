"""A life test's readings, units, advice and warnings in words, whichever test it runs."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from types import SimpleNamespace
from typing import Any

from trialctl.core.machine import Machine
from trialctl.core.observed.clock import Clock
from trialctl.core.observed.register import RUNNING, VOID
from trialctl.core.observed.rig import Jump
from trialctl.core.observed.rig_commands import rig_of
from trialctl.core.text import counted, quoted, visible
from trialctl.core.times import local, to_local
from trialctl.core.units import seconds_in
from trialctl.core.values import plain
from trialctl.wording.numbers import DETAIL, as_given, figure, readable
from trialctl.wording.sentences import lower_first
from trialctl.wording.status import ArmStatus, RigReading, RunningUnit, observed_figures
from trialctl.wording.warnings import SLIPPED_READING, Caution

KNOWN_FAILURES = (
    "Enter each failure with the reading at which it happened, not the one at which it was found. Take a unit off only "
    "for reasons that have nothing to do with its health."
)


class AnyTestOnARig:
    """What every test says alike of an arm on a rig."""

    design: SimpleNamespace

    def doubts_of_entry(self, machine: Machine, index: int, after: int) -> list[Caution]:
        return []

    def doubts_of_change(self, machine: Machine, index: int, position: int) -> list[Caution]:
        return []

    def how_to_enter(self) -> str:
        return KNOWN_FAILURES

    def next_step(self, arm: ArmStatus) -> str:
        running, take_off, steps = arm.running or [], arm.take_off or [], []
        if take_off:
            every = len(take_off) == len(running) > 3
            steps.append(f"take off {f'all {len(running):,} units' if every else listed(take_off)}")
        if arm.start:
            steps.append(f"start {counted(arm.start, 'unit')}")
        text = ", then ".join(steps) or (
            "let the units run" if running else "nothing to do" if arm.phase == "stopped" else "make a check"
        )
        return text[0].upper() + text[1:]

    def outlook(self, arm: ArmStatus) -> str:
        if arm.phase == "stopped" and arm.stopped_at is None:
            return "It was concluded before any check."
        if arm.phase == "stopped":
            return (
                f"It stopped {'on' if isinstance(arm.stopped_at, str) else 'at'} {when(arm.stopped_at, self.design)}."
            )
        return self._ahead(arm)

    def advice(self, arm: ArmStatus) -> str:
        return f"{lower_first(self.next_step(arm))}. {self.outlook(arm)}"

    def course(self, old: ArmStatus, new: ArmStatus) -> str:
        name = quoted(new.name)
        if new.stopped_at is not None:
            was = "" if old.stopped_at is None else f", not {_reading(old.stopped_at)}"
            was = ", as it does now" if old.stopped_at == new.stopped_at else was
            said = f"{name} would stop at {_reading(new.stopped_at)}{was}."
        else:
            going = "go on" if old.stopped_at is None else "no longer be stopped"
            said = f"{name} would {going}, with {self._progress(new)}."
        if new.checked == old.checked:
            return said
        return f"{said} It would be {'unchecked' if new.checked is None else f'checked up to {_reading(new.checked)}'}."

    def _ahead(self, arm: ArmStatus) -> str:
        """The outlook of an arm that has not stopped."""
        raise NotImplementedError

    def _progress(self, arm: ArmStatus) -> str:
        """How far the arm has come, to follow 'with'."""
        raise NotImplementedError


def rig_figures(machine: Machine, index: int, start: int, take_off: list[str]) -> dict[str, Any]:
    """The fields of an ``ArmStatus`` that every test on a rig has alike, given its advice."""
    rig, procedure = rig_of(machine)
    clock, now, stop = rig.clock, rig.latest(index), procedure.stopped_at(index)
    units = [
        RunningUnit(span.name, shown(clock, span.start), float(clock.age(span.age(now)))) for span in rig.running(index)
    ]
    return observed_figures(machine, index) | {
        **dict.fromkeys(("needed", "certain", "start"), start),
        "take_off": take_off,
        "operations": rig.starts[index],
        "switch_at": None,
        "running": [each.unit for each in units],
        "units": units,
        "checked": shown(clock, rig.checked[index]),
        "stopped_at": shown(clock, stop),
        "unchecked": sum(span.failed for span in rig.open[index].values()) if stop is None else 0,
    }


def shown(clock: Clock, ticks: Decimal | None) -> Any:
    """A reading as a status has it."""
    return None if ticks is None else clock.reading(ticks) if clock.calendar else float(ticks)


def when(reading: RigReading | None, design: SimpleNamespace, *, due: bool = False) -> str:
    """A time is local, to the minute. One that is ``due`` is rounded up, so that a check made then is not too soon."""
    if not isinstance(reading, str):
        return f"{as_given(reading or 0)}{f' {visible(design.unit)}' if design.unit else ''} on the meter"
    moment = to_local(datetime.fromisoformat(reading) + timedelta(seconds=59.999999 if due else 0))
    return f"{moment.day} {moment:%B %Y} at {moment:%H:%M}"


def logged(reading: str) -> str:
    """A reading of the trail, in UTC except on a page."""
    return readable(reading) if reading.endswith("Z") else reading


def listed(names: Sequence[str], most: int = 12) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return visible(" and ".join(filter(None, (", ".join(names[:-1]), *names[-1:]))))


def unchecked(arm: ArmStatus) -> str:
    """A sentence with its leading space, if failures wait for a check."""
    return f" {counted(arm.unchecked, 'failure counts', 'failures count')} once you check." if arm.unchecked else ""


def course(start: str | None, end: str | None, outcome: str | None) -> str:
    """A unit from its start to its end."""
    if outcome == VOID:
        return VOID
    ending = "still running" if outcome == RUNNING else f"{outcome} at {logged(end or '')}"
    return f"started at {logged(start or '')} and {ending}"


def standing(arm: ArmStatus, design: SimpleNamespace, now: datetime) -> str:
    """When an arm was last checked, for someone who comes back to the rig."""
    if arm.checked is None:
        return "It has never been checked, so a check is due." if arm.entered else "No unit has been started."
    last = f"Last check: {when(arm.checked, design)}."
    if arm.phase == "stopped" or not isinstance(arm.checked, str):
        return last
    due = (
        datetime.fromisoformat(arm.check_at)
        if isinstance(arm.check_at, str)
        else datetime.fromisoformat(arm.checked) + timedelta(days=1)
    )
    return f"{last} A check is due: enter any failures since then, and check." if now >= due and arm.running else last


def by_start(units: Sequence[RunningUnit]) -> list[list[RunningUnit]]:
    """Units in groups that were started together, oldest first."""
    return [list(group) for _, group in groupby(sorted(units, key=lambda each: -each.age), lambda each: each.start)]


def age_now(unit: RunningUnit, design: SimpleNamespace, now: datetime) -> float:
    """A meter's present reading is not known, so on one this is the age at its last."""
    if not isinstance(unit.start, str):
        return unit.age
    return max((now - datetime.fromisoformat(unit.start)).total_seconds(), 0) / (seconds_in(design.unit) or 1)


def age_of(machine: Machine, ticks: Decimal) -> str:
    design = machine.header.design
    age = figure(float(Clock.of(design).age(ticks)), digits=DETAIL)
    return f"{age} {visible(design.unit)}" if design.unit else age


def before_check(machine: Machine, indices: Sequence[int], at: Decimal) -> list[Caution]:
    """A check leaves no trace of the step that it took, so only the call that makes it can warn of that."""
    if all(map(machine.procedure.stopped, indices)) or not (jump := _jump(machine, indices, at)):
        return []
    said = (
        f"The check is at {_far(jump)} It counts every running unit as working until then. A check at the right "
        "reading, with a reason, takes it back."
    )
    return [Caution(SLIPPED_READING, said, machine.header.arms[indices[0]] if len(indices) == 1 else None)]


def after_check(machine: Machine, indices: Sequence[int]) -> Iterator[Caution]:
    """The failures that a check has just left out."""
    rig, _ = rig_of(machine)
    for index in indices:
        arm, checked = rig.arms[index], rig.checked[index]
        beyond = [(span.end, span.name) for span in rig.open[index].values() if span.failed and span.end is not None]
        if beyond and checked is not None:
            (end, unit), more = max(beyond), len(beyond) - 1
            others = f" So {'does' if more == 1 else 'do'} {counted(more, 'other failure')}." if more else ""
            said = (
                f"Unit {quoted(unit)} of {quoted(arm)} failed at {local(rig.clock.reading(end))}, after the check at "
                f"{local(rig.clock.reading(checked))}, and so counts as working until that check.{others} If it "
                "failed sooner, correct its reading."
            )
            yield Caution("failure_after_check", said, arm, unit=unit)


def slipped_reading(machine: Machine, index: int, early: str | None = None) -> Iterator[Caution]:
    """A reading far beyond the one before it, unless the step only seems long beside the ``early`` unit's failure."""
    if not (jump := _jump(machine, [index])):
        return
    arm, spans = machine.header.arms[index], rig_of(machine)[0].open[index].values()
    # With one failure on either side, either may be wrong.
    one_beyond = [span.failed for span in spans if span.end is not None and span.end >= jump.to] == [True]
    if one_beyond or not any(span.name == early and span.end == jump.before for span in spans):
        span = next(span for span in spans if jump.to in (span.start, span.end))
        verb = "started" if span.start == jump.to else "failed" if span.failed else "was removed"
        said = f"Unit {quoted(span.name)} of {quoted(arm)} {verb} at {_far(jump)} Check it for a slipped digit."
        yield Caution(SLIPPED_READING, said, arm, unit=span.name)


def stations_exceeded(machine: Machine, index: int) -> Iterator[Caution]:
    arm, stations = machine.header.arms[index], machine.header.design.stations
    if stations and (running := len(rig_of(machine)[0].running(index))) > stations:
        said = (
            f"Arm {quoted(arm)} has {running:,} units running on {counted(stations, 'station')}. Check that every "
            "failure and removal is entered."
        )
        yield Caution("stations_exceeded", said, arm)


def tied_failures(machine: Machine, consequence: str) -> Iterator[Caution]:
    """A few ties come by chance or by rounding. A third of the failures are a way of working."""
    ties = rig_of(machine)[0].ties
    tied, failures = sum(each.tied for each in ties), sum(each.failures for each in ties)
    if tied >= 3 and 3 * tied >= failures:
        how = "their time of day" if machine.header.design.on_calendar else "their reading"
        said = (
            f"Of {failures:,} failures, {tied:,} share {how} with the one before, as when they are entered as they are "
            "found, or by date alone. "
        )
        yield Caution("tied_failures", said + consequence)


def _jump(machine: Machine, indices: Sequence[int], to: Decimal | None = None) -> Jump | None:
    rig, procedure = rig_of(machine)
    return rig.jump(indices, [age for age in map(procedure.earliest_failure, indices) if age is not None], to)


def _far(jump: Jump) -> str:
    return f"{plain(jump.to)}, far beyond the reading before it, {plain(jump.before)}."


def _reading(reading: RigReading) -> str:
    return logged(reading) if isinstance(reading, str) else as_given(reading)
