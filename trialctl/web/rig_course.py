"""What the rack view needs of a life test's past, kept in memory so that a request reads only the newest events."""

from contextlib import suppress
from decimal import Decimal
from threading import Lock
from typing import NamedTuple

from trialctl.core.errors import StorageError
from trialctl.core.events import Checked, Failed, PilotEnded, Removed, Rerun, Started, Undone, WaveStarted
from trialctl.core.machine import Machine
from trialctl.core.observed.clock import Clock, Span
from trialctl.core.observed.register import VOID, Register, Unit, units_named
from trialctl.core.observed.rig import Rig
from trialctl.core.observed.rig_commands import rig_of
from trialctl.core.text import name_key
from trialctl.core.threshold.summary import Summary
from trialctl.core.trail import ORIGIN, Line, Stamp
from trialctl.service.rig_corrections import open_ends
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import MALFORMED, damaged
from trialctl.service.trial import Trial, record_of
from trialctl.web.progress_series import FINEST, Point, continues
from trialctl.wording.status import Status, status_of

# Each holds every unit of its trial.
_MOST_KEPT = 20


class Course(NamedTuple):
    """By arm, ``ends`` has the events that ended units since the last check. A damaged trail has no ``series``."""

    status: Status
    rig: Rig
    last: Line | None
    ends: list[dict[str, Line]]
    series: list[list[Point]] | None


def course_of(trial: Trial) -> Course:
    record = record_of(trial)
    key = id(record.store), name_key(trial.name)
    if key not in _known and len(_known) >= _MOST_KEPT:
        _known.clear()
    past = _known.setdefault(key, _Past())
    with past.lock:
        # Taken under the lock, so that it is never older than what is known.
        snapshot = record.cached_snapshot()
        machine = snapshot.machine()
        try:
            status = status_of(machine, snapshot.row.head)
        except MALFORMED:
            raise damaged(trial.name) from None
        rig, _ = rig_of(machine)
        with suppress(StorageError, *MALFORMED):
            past.catch_up(snapshot, rig)
            series = [arm.points(machine, index, status.arms[index].at_risk) for index, arm in enumerate(past.arms)]
            return Course(status, rig, past.last, [arm.ends for arm in past.arms], series)
        return Course(status, rig, None, [{}, {}], None)


class _Arm:
    """The units at risk at each check, and no more: the moments at which they came to be would show the minimum."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.ends: dict[str, Line] = {}
        self.checks: list[Decimal] = []
        self.pilot: PilotEnded | None = None
        self._first: Decimal | None = None
        self._open: dict[str, Span] = {}
        self._ended = Summary()
        self._counts: list[tuple[Decimal, int]] = []

    def see(self, unit: Unit) -> None:
        self._open[unit.name] = span = Span.of(unit, self.clock)
        self._first = span.start if self._first is None else min(self._first, span.start)

    def checked_to(self, reading: str | None) -> None:
        at = None if reading is None else self.clock.ticks(reading)
        while self.checks and (at is None or self.checks[-1] >= at):
            self.checks.pop()
        if at is not None:
            self.checks.append(at)

    def count_at(self, at: Decimal) -> None:
        if self._first is None or at < self._first:
            return
        ended = self._ended
        for span in [span for span in self._open.values() if span.end is not None and span.end <= at]:
            ended.take(self._open.pop(span.name).age(at), not span.failed)
        if not self._counts or at - self._counts[-1][0] > float(at - self._first) * FINEST:
            old_enough = sum(span._replace(end=None).age(at) >= ended.minimum for span in self._open.values())
            self._counts.append((at, ended.at_risk + old_enough if ended.failures else 0))

    def count_again(self, units: list[Unit]) -> None:
        """After a correction."""
        self._first, self._open, self._ended, self._counts = None, {}, Summary(), []
        waiting = [(self.clock.ticks(unit.start), unit) for unit in units if unit.outcome != VOID]
        waiting.sort(key=lambda each: each[0], reverse=True)
        for at in self.checks:
            while waiting and waiting[-1][0] <= at:
                self.see(waiting.pop()[1])
            self.count_at(at)
        for _, unit in waiting:
            self.see(unit)

    def points(self, machine: Machine, index: int, at_risk: int) -> list[Point]:
        rig, procedure = rig_of(machine)
        until = procedure.stopped_at(index) if procedure.stopped(index) else rig.checked[index]
        points, first, pilot = [Point(0, 0, None)], self._first, self.pilot
        if until is None or first is None or until < first:
            return points
        known_from = self.clock.ticks(pilot.reading) if pilot else until
        for at, have in [*(each for each in self._counts if each[0] < until), (until, at_risk)]:
            wanted = pilot.wanted if pilot and at >= known_from else None
            points.append(Point(float(self.clock.age(at - first)), have, wanted))
        return points


class _Past:
    """A trail, as far as its ``head``."""

    def __init__(self) -> None:
        self.lock, self.head = Lock(), ORIGIN

    def catch_up(self, snapshot: Snapshot, rig: Rig) -> None:
        if self.head == snapshot.row.head:
            return
        # Should the reading fail half way, the next begins afresh.
        head, self.head = self.head, ORIGIN
        if head == ORIGIN or not continues(snapshot, head):
            head, self.register, self.arms = ORIGIN, Register(rig.arms), [_Arm(rig.clock) for _ in rig.arms]
        lines = [*map(Line.of, snapshot.events(first=head.seq + 1))]
        for line in lines:
            self.register.apply(line.event, Stamp(line.at, line.operator))
            self._take(line)
        corrected = {line.event.arm for line in lines if isinstance(line.event, Rerun)}
        for name, arm, units in zip(rig.arms, self.arms, self.register.units, strict=True):
            arm.ends = open_ends(lines, name, arm.ends)
            if name in corrected:
                arm.count_again(list(units.values()))
        # The last entry is a wave if only its two starts have followed.
        wave = next((line for line in lines[-3:-2] if isinstance(line.event, WaveStarted)), None)
        self.head, self.last = snapshot.row.head, wave or lines[-1]

    def _take(self, line: Line) -> None:
        index_of = self.register.arms.index
        match event := line.event:
            case Started() | Failed() | Removed():
                for key in units_named(event):
                    self.arms[index_of(event.arm)].see(self.register.units[index_of(event.arm)][key])
            case Checked():
                for arm in (self.arms[index_of(name)] for name in event.arms):
                    arm.checked_to(event.reading)
                    arm.count_at(arm.checks[-1])
            case Undone() if event.checked:
                for arm, reading in zip(self.arms, event.checked, strict=True):
                    arm.checked_to(reading)
            case PilotEnded():
                self.arms[index_of(event.arm)].pilot = event
            case Rerun():
                self.arms[index_of(event.arm)].pilot = None


_known: dict[tuple[int, str], _Past] = {}
