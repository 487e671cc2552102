"""An arm of a life test as its report lays it out: every unit, and what it counted for."""

from bisect import bisect_left
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import AtRig, Checked, PilotEnded, Rerun, Stopped, Undone, UnitChanged
from trialctl.core.history import History
from trialctl.core.rig.clock import Clock
from trialctl.core.rig.register import VOID, Unit
from trialctl.core.rig.rig import SPENT, Span
from trialctl.core.rules import RULES
from trialctl.core.trail import Line
from trialctl.core.values import EXACT, Value, plain


@dataclass(frozen=True)
class RigArm:
    """The ``checks``, the ``pilot`` and the ``stop`` are those that stand. ``factor`` is the rule's K at the pilot."""

    name: str
    clock: Clock
    units: list[Unit]
    checks: list[str]
    pilot: PilotEnded | None
    stop: Stopped | None
    factor: float | None

    @cached_property
    def until(self) -> Decimal | None:
        """How far the analysis goes: to the stop, or else the last check."""
        return self.clock.ticks(self.stop.reading if self.stop else self.checks[-1]) if self.checks else None

    @cached_property
    def spans(self) -> list[Span]:
        """All but the void units, in the order of their starts."""
        spans = (Span.of(unit, self.clock) for unit in self.units if unit.outcome != VOID)
        return sorted(spans, key=lambda span: span.start)

    @cached_property
    def analysed(self) -> dict[str, Span]:
        """Each unit that had started by ``until``, as it was then."""
        if (until := self.until) is None:
            return {}
        return {
            span.name: span if span.end is not None and span.end <= until else span._replace(end=until, failed=False)
            for span in self.spans
            if span.start <= until
        }

    @cached_property
    def minima(self) -> list[tuple[Decimal, Decimal]]:
        """The reading and the age of each failure that lowered M."""
        found: list[tuple[Decimal, Decimal]] = []
        for at, age in sorted((_end(span), _age(span)) for span in self.analysed.values() if span.failed):
            if not found or age < found[-1][1]:
                found.append((at, age))
        return found

    def values(self) -> list[Value]:
        ages = ((self.clock.age(_age(span)), span.failed) for span in self.analysed.values())
        return [Value(age, plain(age), plain(age), not failed) for age, failed in ages]

    def at_risk_from(self, span: Span) -> Decimal | None:
        """When an analysed unit reached the M of the time. M only falls, so it stays at risk."""
        minima = self.minima

        def reached(index: int) -> bool:
            at = min(_end(span), minima[index + 1][0]) if index + 1 < len(minima) else _end(span)
            return EXACT.subtract(at, span.start) >= minima[index][1]

        index = bisect_left(range(len(minima)), True, key=reached)
        return max(minima[index][0], EXACT.add(span.start, minima[index][1])) if index < len(minima) else None

    def rows(self) -> list["UnitRow"]:
        rows = []
        for unit in self.units:
            if span := self.analysed.get(unit.name):
                age, at_risk = plain(self.clock.age(_age(span))), self.at_risk_from(span) is not None
                rows.append(UnitRow(*unit, "analysed", age, not span.failed, at_risk))
            else:
                rows.append(UnitRow(*unit, VOID if unit.outcome == VOID else "surplus" if self.stop else "unchecked"))
        return rows


class UnitRow(NamedTuple):
    """A unit as entered, and then as the analysis has it. One that started after that has no ``age``."""

    unit: str
    start: str
    end: str | None
    outcome: str
    use: str
    age: str | None = None
    censored: bool | None = None
    at_risk: bool = False


def rig_arms(history: History, design: Design) -> list[RigArm]:
    register = history.register()
    return [_arm(history, design, index, list(units.values())) for index, units in enumerate(register.units)]


def is_correction(line: Line) -> bool:
    """A pause has a reason too, but changes no unit."""
    event = line.event
    return isinstance(event, Undone | UnitChanged) or (isinstance(event, AtRig) and event.reason is not None)


def _arm(history: History, design: Design, index: int, units: list[Unit]) -> RigArm:
    name, clock = history.arms[index].name, Clock.of(design)
    checks: list[str] = []
    pilot = stop = None

    def checked_to(reading: str | None) -> None:
        while checks and (reading is None or clock.ticks(checks[-1]) >= clock.ticks(reading)):
            checks.pop()
        checks.extend([reading] if reading else [])

    for line in history.lines:
        match event := line.event:
            case Checked() if name in event.arms:
                checked_to(event.reading)
            case Undone() if event.checked:
                checked_to(event.checked[index])
            case Rerun() if event.arm == name:
                pilot = stop = None
            case PilotEnded() if event.arm == name:
                pilot = event
            case Stopped() if event.arm == name:
                stop = event
    factor = float(RULES[design.rule].factor(design, pilot.failures, SPENT)) if pilot else None
    return RigArm(name, clock, units, checks, pilot, stop, factor)


def _end(span: Span) -> Decimal:
    return span.start if span.end is None else span.end


def _age(span: Span) -> Decimal:
    return span.age(span.start)
