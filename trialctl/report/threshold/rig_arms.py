"""An arm on a rig as the threshold test reads it: its pilot, its stop, and when each unit came to be at risk."""

from bisect import bisect_left
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from trialctl.core.design import Design
from trialctl.core.events import PilotEnded, Rerun, Stopped
from trialctl.core.history import History
from trialctl.core.observed.clock import Clock, Span
from trialctl.core.observed.register import Unit
from trialctl.core.threshold.on_a_rig import SPENT
from trialctl.core.threshold.rules import RULES
from trialctl.core.values import EXACT
from trialctl.report.units import ArmUnits, standing_checks


@dataclass(frozen=True)
class RigArm(ArmUnits):
    """An arm's units with the ``pilot`` and the ``stop`` that stand. ``factor`` is the rule's K at the pilot."""

    pilot: PilotEnded | None
    stop: Stopped | None
    factor: float | None

    @cached_property
    def minima(self) -> list[tuple[Decimal, Decimal]]:
        """The reading and the age of each failure that lowered M."""
        found: list[tuple[Decimal, Decimal]] = []
        for at, age in sorted((_end(span), _age(span)) for span in self.analysed.values() if span.failed):
            if not found or age < found[-1][1]:
                found.append((at, age))
        return found

    def at_risk_from(self, span: Span) -> Decimal | None:
        """When an analysed unit reached the M of the time. M only falls, so it stays at risk."""
        minima = self.minima

        def reached(index: int) -> bool:
            at = min(_end(span), minima[index + 1][0]) if index + 1 < len(minima) else _end(span)
            return EXACT.subtract(at, span.start) >= minima[index][1]

        index = bisect_left(range(len(minima)), True, key=reached)
        return max(minima[index][0], EXACT.add(span.start, minima[index][1])) if index < len(minima) else None

    def flags(self) -> dict[str, set[str]]:
        return {"at_risk": {name for name, span in self.analysed.items() if self.at_risk_from(span) is not None}}


def rig_arms(history: History, design: Design) -> list[RigArm]:
    """Both arms of a life test, as its trail leaves them."""
    register = history.register()
    return [_arm(history, design, index, list(units.values())) for index, units in enumerate(register.units)]


def _arm(history: History, design: Design, index: int, units: list[Unit]) -> RigArm:
    name, clock = history.arms[index].name, Clock.of(design)
    pilot = stop = None
    for line in history.lines:
        match event := line.event:
            case Rerun() if event.arm == name:
                pilot = stop = None
            case PilotEnded() if event.arm == name:
                pilot = event
            case Stopped() if event.arm == name:
                stop = event
    factor = float(RULES[design.rule].factor(design, pilot.failures, SPENT)) if pilot else None
    checks = standing_checks(history, index, clock)
    return RigArm(name, clock, units, checks, stop.reading if stop else None, pilot, stop, factor)


def _end(span: Span) -> Decimal:
    return span.start if span.end is None else span.end


def _age(span: Span) -> Decimal:
    return span.age(span.start)
