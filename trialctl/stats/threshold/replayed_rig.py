"""Given lives on an imagined rig. They go through the same machine as a live test's."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from heapq import heappop, heappush
from typing import cast

from trialctl.core.errors import InputError
from trialctl.core.machine import Machine
from trialctl.core.messages import Option
from trialctl.core.observed.rig_commands import MOST_AT_ONCE, RigCommands
from trialctl.core.threshold.on_a_rig import ArmState, ThresholdOnARig
from trialctl.core.trail import Stamp
from trialctl.core.values import EXACT, ZERO, Value

_NOBODY = Stamp("", "")


def run_rig(machine: Machine, lives: Sequence[Iterable[Value]], stamp: Stamp = _NOBODY) -> list[list[Value]]:
    """Run both arms of a new life test from the reading 0, with the advice followed at every moment.

    Each unit started takes its arm's next life. One whose life is censored is removed at that age. If the lives run
    out, the arm goes on with the units it has, and may never stop. Gives the lives that each arm used.

    On a calendar, the reading 0 is the start of 1970 and ages are kept to the microsecond. A meter is exact.
    """
    # A failure at the age 0 falls on the reading just checked, and only a correction can enter it.
    commands, late = RigCommands(machine, stamp), RigCommands(machine, stamp, "failed on starting", reopen=True)
    return [_Arm(commands, late, index, iter(each)).run() for index, each in enumerate(lives)]


def require_life(arm: str, life: Value) -> None:
    if life.number < 0:
        raise InputError(
            "Arm {arm!r} has the value {value}, and a life on a rig cannot be negative. Mend the value, or choose "
            "another {scheme}.",
            code="negative_life",
            arm=arm,
            value=life.shown,
            scheme=Option("scheme"),
        )


class _Arm:
    def __init__(self, commands: RigCommands, late: RigCommands, index: int, lives: Iterator[Value]) -> None:
        self.commands, self.late, self.index, self.lives = commands, late, index, lives
        self.used: list[Value] = []
        self.running: dict[str, Decimal] = {}  # each unit's start, oldest first
        self.ends: list[tuple[Decimal, str, bool]] = []

    def run(self) -> list[Value]:
        now = ZERO
        while True:
            self._follow_advice(now)
            rig = self._state
            if rig.stop or not self.running:
                return self.used
            while self.ends[0][1] not in self.running:
                heappop(self.ends)
            due = self.ends[0][0]
            if rig.pilot:
                due = min(due, EXACT.add(next(iter(self.running.values())), rig.ended.minimum))
            self._check(due, again=due == now)
            now = due

    @property
    def _state(self) -> ArmState:
        """Not kept, since a correction replaces it."""
        return cast(ThresholdOnARig, self.commands.procedure).arms[self.index]

    def _follow_advice(self, now: Decimal) -> None:
        commands, rig = self.commands, self._state
        advice, reading = rig.advice(), commands.clock.reading(now)
        for names in _calls(advice.take_off):
            commands.end(self.index, names, reading, failed=False)
        for name in advice.take_off:
            del self.running[name]
        started = []
        for _, life in zip(range(advice.start), self.lives, strict=False):
            require_life(rig.name, life)
            self.used.append(life)
            started.append(name := str(len(self.used)))
            self.running[name] = now
            end = EXACT.add(now, EXACT.multiply(life.number, commands.clock.per_unit))
            heappush(self.ends, (commands.clock.ticks(commands.clock.reading(end)), name, not life.censored))
        for names in _calls(started):
            commands.start(self.index, names, reading)

    def _check(self, now: Decimal, again: bool) -> None:
        reading = self.commands.clock.reading(now)
        ended: dict[bool, list[str]] = {False: [], True: []}
        while self.ends and self.ends[0][0] <= now:
            _, name, failed = heappop(self.ends)
            if self.running.pop(name, None) is not None:
                ended[failed].append(name)
        for failed, each in ended.items():
            for names in _calls(each):
                (self.late if again and failed else self.commands).end(self.index, names, reading, failed=failed)
        self.commands.check([self.index], reading)


def _calls(names: list[str]) -> Iterator[list[str]]:
    return (names[at : at + MOST_AT_ONCE] for at in range(0, len(names), MOST_AT_ONCE))
