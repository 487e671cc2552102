"""One arm of a life test: where its pilot ends and where it stops, found exactly up to its last check."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Event, PilotEnded, Stopped
from trialctl.core.outliers import outlying_side
from trialctl.core.rig.clock import Clock
from trialctl.core.rig.register import FAILED, REMOVED, Unit
from trialctl.core.rules import RULES
from trialctl.core.summary import Below, Summary
from trialctl.core.text import name_key
from trialctl.core.values import EXACT, ZERO, plain

_add, _subtract = EXACT.add, EXACT.subtract
# The stop does not look at S again, so the assured rule gives up one degree of freedom less.
SPENT = 2


class Span(NamedTuple):
    """A unit on the clock, in ticks."""

    name: str
    start: Decimal
    end: Decimal | None
    failed: bool

    @classmethod
    def of(cls, unit: Unit, clock: Clock) -> "Span":
        return cls(
            unit.name,
            clock.ticks(unit.start),
            None if unit.end is None else clock.ticks(unit.end),
            unit.outcome == FAILED,
        )

    def age(self, at: Decimal) -> Decimal:
        """At its end, or else at a reading."""
        return _subtract(at if self.end is None else self.end, self.start)


class Pilot(NamedTuple):
    """What is frozen when the pilot ends."""

    at: Decimal
    failures: int
    spread: Decimal
    wanted: int


class Stop(NamedTuple):
    at: Decimal
    n: int
    at_risk: int


class Failure(NamedTuple):
    age: Decimal
    unit: str


@dataclass(slots=True)
class Rig:
    """``open`` holds the units that are running, or whose end no check has covered. Those that ended by the last check,
    or by the stop, are only in the ``ended`` summary, so the state does not grow. ``past`` gives every unit."""

    name: str
    design: Design
    clock: Clock
    past: Callable[[], Iterable[Unit]]
    open: dict[str, Span] = field(default_factory=dict)
    ended: Summary = field(default_factory=Summary)
    lowest: list[Failure] = field(default_factory=list)
    started: int = 0
    checked: Decimal | None = None
    pilot: Pilot | None = None
    stop: Stop | None = None
    surplus: int = 0
    low_surplus: Failure | None = None

    @property
    def phase(self) -> str:
        return "stopped" if self.stop else "proving" if self.pilot else "pilot"

    @property
    def running(self) -> list[Span]:
        return [span for span in self.open.values() if span.end is None]

    @property
    def resolution(self) -> Decimal:
        return EXACT.multiply(self.design.resolution or ZERO, self.clock.per_unit)

    def counts(self) -> tuple[int, int]:
        """The units started and those at risk, at the last check or the stop."""
        if self.stop:
            return self.stop.n, self.stop.at_risk
        return (0, 0) if self.checked is None else self._counts(self.checked)

    def place(self, span: Span) -> None:
        """Take a new unit, or the end of one that is running."""
        if (key := name_key(span.name)) not in self.open:
            self.started += 1
            if self.stop and span.start <= self.stop.at:
                self.stop = Stop(self.stop.at, self.stop.n + 1, self.stop.at_risk + (not self.ended.minimum))
        self.open[key] = span
        if self.stop and span.end is not None:
            self._see_surplus(span)

    def advance(self, to: Decimal) -> list[Event]:
        """Go through the ends up to a check, in the order of the clock."""
        events: list[Event] = []
        at, self.checked = self.checked, to
        starts = sorted(span.start for span in self.open.values())
        ends = sorted((s.end, key) for key, s in self.open.items() if s.end is not None and s.end <= to)
        for end, group in groupby(ends, lambda each: each[0]):
            # Between two ends, only a running unit that reaches the minimum can stop the arm.
            if (due := self._stop_due(starts, at)) is not None and due < end:
                events.append(self._stop_at(due))
            spans = [self.open[key] for _, key in group]
            for span in spans:
                del starts[bisect_left(starts, span.start)]
                self._settle(span)
            at = end
            if not self.pilot and any(span.failed for span in spans):
                events += self._end_pilot(end)
        if (due := self._stop_due(starts, at)) is not None and due <= to:
            events.append(self._stop_at(due))
        return events

    def _settle(self, span: Span) -> None:
        age, below = span.age(ZERO), self.ended.below
        if not self.stop:
            if span.failed and below.unread and below.highest is not None and below.highest >= age:
                self._recall_below()
            self.ended.take(age, not span.failed)
            if span.failed:
                self.lowest = sorted([*self.lowest, Failure(age, span.name)])[:2]
        del self.open[name_key(span.name)]

    def _recall_below(self) -> None:
        self.ended.below = below = Below()
        for unit in self.past():
            if unit.outcome == REMOVED and name_key(unit.name) not in self.open:
                age = Span.of(unit, self.clock).age(ZERO)
                if not self.ended.failures or age < self.ended.minimum:
                    below.add(age)

    def _end_pilot(self, at: Decimal) -> list[Event]:
        failures, spread = self.ended.failures, self.ended.spread
        if failures < self.design.pilot:
            return []
        for span in self.open.values():
            spread = _add(spread, max(ZERO, _subtract(_subtract(at, span.start), self.ended.minimum)))
        if not spread:
            return []
        wanted = RULES[self.design.rule].wanted(self.design, spread, failures, SPENT)
        wanted.denominator *= self.clock.per_unit
        self.pilot = Pilot(at, failures, spread, wanted.ceiling())
        return [
            PilotEnded(self.name, self.clock.reading(at), failures, plain(self.clock.age(spread)), self.pilot.wanted)
        ]

    def _stop_due(self, starts: list[Decimal], at: Decimal | None) -> Decimal | None:
        """When enough of the open units will have reached the minimum, if none of them ends first."""
        if self.stop or not self.pilot or at is None:
            return None
        short = self.pilot.wanted - self.ended.at_risk
        if short <= 0:
            return at
        return max(at, _add(starts[short - 1], self.ended.minimum)) if short <= len(starts) else None

    def _stop_at(self, at: Decimal) -> Event:
        self.stop = Stop(at, *self._counts(at))
        for span in self.open.values():
            if span.end is not None:
                self._see_surplus(span)
        minimum = plain(self.clock.age(self.ended.minimum))
        return Stopped(self.name, self.clock.reading(at), self.ended.failures, self.stop.at_risk, minimum)

    def _counts(self, at: Decimal) -> tuple[int, int]:
        ages = [_subtract(at, span.start) for span in self.open.values() if span.start <= at]
        risked = sum(age >= self.ended.minimum for age in ages) if self.ended.failures else 0
        return self.ended.n + len(ages), self.ended.at_risk + risked

    def _see_surplus(self, span: Span) -> None:
        assert self.stop is not None
        assert self.pilot is not None
        self.surplus += span.failed
        age, least = span.age(ZERO), self.ended.minimum
        if span.failed and age < (self.low_surplus.age if self.low_surplus else least):
            rare = outlying_side(age, self.stop.at_risk, least, self.pilot.spread, self.resolution, self.pilot.failures)
            self.low_surplus = Failure(age, span.name) if rare else self.low_surplus
