"""The threshold test on a rig: where each arm's pilot ends and where it stops, found exactly up to its last check."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby, pairwise, starmap
from math import log, log1p
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Decided, Event, Fields, PilotEnded, Rerun, Stopped, ThresholdDecided
from trialctl.core.observed.clock import Clock, Span
from trialctl.core.observed.rig import SLIP, Rig, require_checked
from trialctl.core.threshold.decision import Evidence, Infer, concluded, decide
from trialctl.core.threshold.outliers import outlying_side
from trialctl.core.threshold.rules import RULES
from trialctl.core.threshold.summary import Below, Summary
from trialctl.core.threshold.wear_out import Life, wears_out
from trialctl.core.values import EXACT, ZERO, decimal_or_none, plain

_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply
# The stop does not look at S again, so the assured rule gives up one degree of freedom less.
SPENT = 2
# So large a ratio between two failures' ages is a slip whatever the others are.
_GROSS = 100
_LOG_UNUSUAL = log(0.05)

Spans = dict[str, Span]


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


class RigAdvice(NamedTuple):
    """``check_at`` is when the arm would stop if the advice were followed and nothing failed. If the stations are too
    few for that, it is when one comes free, and ``would_stop`` is false."""

    start: int
    take_off: list[str]
    check_at: Decimal | None = None
    would_stop: bool = False


@dataclass(slots=True)
class ArmState:
    """One arm. The units that ended by its last check, or by its stop, are only in the ``ended`` summary."""

    index: int
    design: Design
    rig: Rig
    ended: Summary = field(default_factory=Summary)
    lowest: list[Failure] = field(default_factory=list)
    pilot: Pilot | None = None
    stop: Stop | None = None
    surplus: int = 0
    low_surplus: Failure | None = None
    cut_short: bool = False  # by a conclusion, so that it may have no pilot, nor even a check to have stopped at

    @property
    def name(self) -> str:
        return self.rig.arms[self.index]

    @property
    def clock(self) -> Clock:
        return self.rig.clock

    @property
    def open(self) -> Spans:
        return self.rig.open[self.index]

    @property
    def phase(self) -> str:
        return "stopped" if self.stop or self.cut_short else "proving" if self.pilot else "pilot"

    @property
    def resolution(self) -> Decimal:
        return _multiply(self.design.resolution or ZERO, self.clock.per_unit)

    def counts(self) -> tuple[int, int]:
        """The units started and those at risk, at the last check or the stop."""
        if self.stop:
            return self.stop.n, self.stop.at_risk
        checked = self.rig.checked[self.index]
        return (0, 0) if checked is None or self.cut_short else self._counts(self.open, checked)

    def see(self, span: Span) -> None:
        if self.stop and span.end is not None:
            self._see_surplus(span)
        elif self.stop and span.start <= self.stop.at:
            self.stop = Stop(self.stop.at, self.stop.n + 1, self.stop.at_risk + (not self.ended.minimum))

    def advance(self, spans: Spans, at: Decimal | None, to: Decimal) -> list[Event]:
        """Go through the ends from one check to the next, in the order of the clock, taking each out of ``spans``."""
        events: list[Event] = []
        starts = sorted(span.start for span in spans.values())
        ends = sorted((span.end, key) for key, span in spans.items() if span.end is not None and span.end <= to)
        for end, group in groupby(ends, lambda each: each[0]):
            # Between two ends, only a running unit that reaches the minimum can stop the arm.
            if (due := self._stop_due(starts, at)) is not None and due < end:
                events.append(self._stop_at(spans, due))
            failed = False
            for _, key in group:
                del starts[bisect_left(starts, spans[key].start)]
                self._settle(spans, spans[key])
                failed |= spans.pop(key).failed
            at = end
            if failed and self.phase == "pilot":
                events += self._end_pilot(spans, end)
        if (due := self._stop_due(starts, at)) is not None and due <= to:
            events.append(self._stop_at(spans, due))
        return events

    def conclude(self, spans: Spans, at: Decimal | None) -> list[Event]:
        """Stop at a check, unless the arm has stopped already. ``spans`` are those still open there."""
        self.cut_short = self.stop is None
        return [self._stop_at(spans, at)] if self.cut_short and at is not None else []

    def advice(self) -> RigAdvice:
        """What to do at the rig. It uses all that was entered, whether checked or not."""
        design, least = self.design, self.ended.minimum
        running, checked = self.rig.running(self.index), self.rig.checked[self.index]
        if self.phase == "stopped":
            return RigAdvice(0, [span.name for span in running])
        if not self.pilot or checked is None:
            failures = self.ended.failures + sum(span.failed for span in self.open.values())
            first_wave = (design.wave or design.pilot) - self.rig.started(self.index)
            start = max(first_wave, max(design.pilot - failures, 1) - len(running))
            return RigAdvice(self._within_stations(start, len(running)), [])
        young = [span for span in running if span.age(checked) < least]
        done = [span.name for span in running if span.age(checked) >= least]
        # When each open unit counts: on reaching the minimum, or on failing sooner. One removed sooner never does.
        reaching = [(_add(span.start, least), span) for span in self.open.values()]
        dues = [due for due, span in reaching if span.end is None or span.end >= due]
        dues += [span.end for due, span in reaching if span.failed and span.end is not None and span.end < due]
        short = self.pilot.wanted - self.ended.at_risk
        start = self._within_stations(short - len(dues), len(young))
        fresh = _add(self.rig.latest(self.index), least)
        if short <= len(dues) + start:
            return RigAdvice(start, done, max(checked, sorted(dues)[short - 1] if short <= len(dues) else fresh), True)
        return RigAdvice(start, done, min((_add(span.start, least) for span in young), default=fresh))

    def doubtful_minimum(self) -> Failure | None:
        """The earliest failure, if the other units make it too rare, or it is a small part of the age they reach."""
        now, ended = self.stop.at if self.stop else self.rig.latest(self.index), self.ended
        spans = [span._replace(end=None, failed=False) if self.stop else span for span in self.open.values()]
        failures = sorted([*self.lowest, *(Failure(span.age(now), span.name) for span in spans if span.failed)])
        if not failures:
            return None
        first = failures[0]
        ages = [span.age(now) for span in spans if span.name != first.unit]

        def dwarfed(age: Decimal, by: Decimal, times: int) -> bool:
            return _multiply(_add(age, self.resolution), times) < by

        if len(failures) == 1:
            return first if dwarfed(first.age, max([*ages, *ended.early, ended.below.highest or ZERO]), SLIP) else None
        # Several slips can hide each other. Past the two lowest that are checked, the next failure is not known.
        known = [each.age for each in failures if ended.failures <= 2 or each <= self.lowest[-1]]
        if any(dwarfed(low, high, _GROSS) for low, high in pairwise(known)):
            return first
        level, at_risk, spread = failures[1].age, 0, ZERO
        if ended.failures:
            at_risk, spread = ended.above(level, [first.age] if first in self.lowest else [])
        for age in ages:
            if age >= level:
                at_risk, spread = at_risk + 1, _add(spread, _subtract(age, level))
        others = ended.failures + sum(span.failed for span in spans) - 1
        if dwarfed(first.age, level, SLIP):
            # With a threshold near zero such a ratio is common, and the other failures then show the gap is ordinary.
            gap = float(_subtract(level, first.age))
            if others < 3 or spread <= 0 or -(others - 1) * log1p(at_risk * gap / float(spread)) < _LOG_UNUSUAL:
                return first
        return first if outlying_side(first.age, at_risk, level, spread, self.resolution, others) else None

    def dump(self) -> Fields:
        ended = self.ended
        summary = [
            ended.n,
            ended.failures,
            ended.at_risk,
            ended.minimum,
            ended.spread,
            ended.early,
            ended.below.highest,
        ]
        return {key: getattr(self, key) for key in ("lowest", "pilot", "stop", "surplus", "low_surplus")} | {
            "ended": summary
        }

    def load(self, data: Fields) -> None:
        n, failures, at_risk, minimum, spread, early, highest = data["ended"]
        below = Below(decimal_or_none(highest), unread=n - at_risk)
        self.ended = Summary(n, failures, at_risk, Decimal(minimum), Decimal(spread), [*map(Decimal, early)], below)
        self.lowest, self.surplus = [Failure(Decimal(age), unit) for age, unit in data["lowest"]], data["surplus"]
        if data["pilot"]:
            at, failures, spread, wanted = data["pilot"]
            self.pilot = Pilot(Decimal(at), failures, Decimal(spread), wanted)
        if data["stop"]:
            self.stop = Stop(Decimal(data["stop"][0]), *data["stop"][1:])
        if data["low_surplus"]:
            self.low_surplus = Failure(Decimal(data["low_surplus"][0]), data["low_surplus"][1])

    def _within_stations(self, start: int, taken: int) -> int:
        return max(0, start if self.design.stations is None else min(start, self.design.stations - taken))

    def _settle(self, spans: Spans, span: Span) -> None:
        if self.phase == "stopped":
            return
        age, below = span.age(ZERO), self.ended.below
        if span.failed and below.unread and below.highest is not None and below.highest >= age:
            self._recall_below(spans)
        self.ended.take(age, not span.failed)
        if span.failed:
            self.lowest = sorted([*self.lowest, Failure(age, span.name)])[:2]

    def _recall_below(self, unsettled: Spans) -> None:
        self.ended.below = below = Below()
        for key, span in self.rig.spans(self.index).items():
            removed = span.end is not None and not span.failed and key not in unsettled
            if removed and (not self.ended.failures or span.age(ZERO) < self.ended.minimum):
                below.add(span.age(ZERO))

    def _end_pilot(self, spans: Spans, at: Decimal) -> list[Event]:
        failures, spread = self.ended.failures, self.ended.spread
        if failures < self.design.pilot:
            return []
        for span in spans.values():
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

    def _stop_at(self, spans: Spans, at: Decimal) -> Event:
        self.stop = Stop(at, *self._counts(spans, at))
        for span in spans.values():
            if span.end is not None:
                self._see_surplus(span)
        minimum = plain(self.clock.age(self.ended.minimum))
        return Stopped(self.name, self.clock.reading(at), self.ended.failures, self.stop.at_risk, minimum)

    def _counts(self, spans: Spans, at: Decimal) -> tuple[int, int]:
        ages = [_subtract(at, span.start) for span in spans.values() if span.start <= at]
        risked = sum(age >= self.ended.minimum for age in ages) if self.ended.failures else 0
        return self.ended.n + len(ages), self.ended.at_risk + risked

    def _see_surplus(self, span: Span) -> None:
        assert self.stop is not None
        self.surplus += span.failed
        age, least = span.age(ZERO), self.ended.minimum
        if self.pilot and span.failed and age < (self.low_surplus.age if self.low_surplus else least):
            rare = outlying_side(age, self.stop.at_risk, least, self.pilot.spread, self.resolution, self.pilot.failures)
            self.low_surplus = Failure(age, span.name) if rare else self.low_surplus


class ThresholdOnARig:
    def __init__(self, design: Design, rig: Rig) -> None:
        self.design, self.rig = design, rig
        self.arms = [ArmState(index, design, rig) for index in range(len(rig.arms))]
        self.wears_out = False
        # Why it was concluded, and how far each arm was checked then.
        self.cut: tuple[str, list[Decimal | None]] | None = None

    def stopped(self, index: int) -> bool:
        return self.arms[index].phase == "stopped"

    def stopped_at(self, index: int) -> Decimal | None:
        stop = self.arms[index].stop
        return stop.at if stop else None

    def earliest_failure(self, index: int) -> Decimal | None:
        ended = self.arms[index].ended
        return ended.minimum if ended.failures else None

    def see(self, index: int, span: Span) -> None:
        self.arms[index].see(span)

    def advance(self, since: Mapping[int, Decimal | None]) -> list[Event]:
        events = [each for index, at in since.items() for each in self._advance(index, dict(self.rig.open[index]), at)]
        if events:
            self._look_for_wear_out(pilots_too=any(isinstance(each, PilotEnded) for each in events))
        return events

    def rerun(self, indices: Sequence[int]) -> list[Event]:
        events: list[Event] = []
        for index in indices:
            self.arms[index] = arm = ArmState(index, self.design, self.rig)
            spans, until = self.rig.spans(index), self.rig.checked[index]
            if self.cut:
                until = None if until is None or (cut := self.cut[1][index]) is None else min(until, cut)
            found = [] if until is None else arm.advance(spans, None, until)
            found += arm.conclude(spans, until) if self.cut else []
            events += [Rerun(arm.name, 0, arm.counts()[0], arm.phase), *found]
        self.wears_out = False
        self._look_for_wear_out(pilots_too=True)
        return events

    def conclude(self, reason: str) -> list[Event]:
        require_checked(sum(span.failed for arm in self.arms if not arm.stop for span in arm.open.values()))
        self.cut = reason, list(self.rig.checked)
        events = [each for arm in self.arms for each in arm.conclude(arm.open, self.rig.checked[arm.index])]
        self._look_for_wear_out(pilots_too=False)
        return events

    def result(self, infer: Infer | None = None) -> Decided:
        if not (self.cut and any(arm.cut_short for arm in self.arms)):
            return self._decide(infer)
        decided = self._decide(infer) if all(arm.pilot for arm in self.arms) else None
        return concluded(self.design, decided, [arm.counts()[0] for arm in self.arms], self.cut[0])

    def _decide(self, infer: Infer | None) -> ThresholdDecided:
        first, second = (
            Evidence(arm.stop.n, arm.pilot.failures, arm.stop.at_risk, arm.ended.minimum, arm.pilot.spread)
            for arm in self.arms
            if arm.stop and arm.pilot
        )
        # The stop does not look at the spread, so the test has nothing to pay for.
        return decide(self.design, first, second, infer, spent=1, per_unit=self.rig.clock.per_unit)

    def dump(self) -> Fields:
        cut = self.cut and [*self.cut, [arm.cut_short for arm in self.arms]]
        return {"wears_out": self.wears_out, "cut": cut, "arms": [arm.dump() for arm in self.arms]}

    def load(self, data: Fields) -> None:
        self.wears_out = data.get("wears_out", False)
        for arm, stored in zip(self.arms, data["arms"], strict=True):
            arm.load(stored)
        if data.get("cut"):
            reason, readings, (self.arms[0].cut_short, self.arms[1].cut_short) = data["cut"]
            self.cut = reason, [*map(decimal_or_none, readings)]

    def _look_for_wear_out(self, *, pilots_too: bool) -> None:
        """In each arm as it stood at its stop once both have stopped, and before that at its pilot's end."""
        moments = [arm.stop.at for arm in self.arms if arm.stop]
        if len(moments) < len(self.arms) and pilots_too:
            moments = [arm.pilot.at for arm in self.arms if arm.pilot]
        if len(moments) == len(self.arms):
            self.wears_out = wears_out(starmap(self._lives, enumerate(moments)), self.arms[0].resolution)

    def _lives(self, index: int, at: Decimal) -> list[Life]:
        return [
            (span.age(at), span.failed)
            if span.end is not None and span.end <= at
            else (_subtract(at, span.start), False)
            for span in self.rig.spans(index).values()
        ]

    def _advance(self, index: int, spans: Spans, since: Decimal | None) -> list[Event]:
        checked = self.rig.checked[index]
        return [] if checked is None else self.arms[index].advance(spans, since, checked)
