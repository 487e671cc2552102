"""Given lives on an imagined rig. They go through the same machine as a live test's."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from heapq import heappop, heappush

from trialctl.core.errors import InputError
from trialctl.core.machine import Machine, shown
from trialctl.core.messages import Option
from trialctl.core.rig.advice import advise
from trialctl.core.rig.bench import MOST_AT_ONCE, Bench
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
    bench, late = Bench(machine, stamp), Bench(machine, stamp, "failed on starting", reopen=True)
    return [_Arm(bench, late, index, iter(each)).run() for index, each in enumerate(lives)]


def require_life(arm: str, life: Value) -> None:
    if life.number < 0:
        raise InputError(
            "Arm {arm!r} has the value {value}, and a life on a rig cannot be negative. Mend the value, or choose "
            "another {scheme}.",
            code="negative_life",
            arm=arm,
            value=shown(life),
            scheme=Option("scheme"),
        )


class _Arm:
    def __init__(self, bench: Bench, late: Bench, index: int, lives: Iterator[Value]) -> None:
        self.bench, self.late, self.index, self.lives = bench, late, index, lives
        self.used: list[Value] = []
        self.running: dict[str, Decimal] = {}  # each unit's start, oldest first
        self.ends: list[tuple[Decimal, str, bool]] = []

    def run(self) -> list[Value]:
        now = ZERO
        while True:
            self._follow_advice(now)
            rig = self.bench.machine.rigs[self.index]
            if rig.stop or not self.running:
                return self.used
            while self.ends[0][1] not in self.running:
                heappop(self.ends)
            due = self.ends[0][0]
            if rig.pilot:
                due = min(due, EXACT.add(next(iter(self.running.values())), rig.ended.minimum))
            self._check(due, again=due == now)
            now = due

    def _follow_advice(self, now: Decimal) -> None:
        bench, rig = self.bench, self.bench.machine.rigs[self.index]
        advice, reading = advise(rig), bench.clock.reading(now)
        for names in _calls(advice.take_off):
            bench.end(self.index, names, reading, failed=False)
        for name in advice.take_off:
            del self.running[name]
        started = []
        for _, life in zip(range(advice.start), self.lives, strict=False):
            require_life(rig.name, life)
            self.used.append(life)
            started.append(name := str(len(self.used)))
            self.running[name] = now
            end = EXACT.add(now, EXACT.multiply(life.number, bench.clock.per_unit))
            heappush(self.ends, (bench.clock.ticks(bench.clock.reading(end)), name, not life.censored))
        for names in _calls(started):
            bench.start(self.index, names, reading)

    def _check(self, now: Decimal, again: bool) -> None:
        reading = self.bench.clock.reading(now)
        ended: dict[bool, list[str]] = {False: [], True: []}
        while self.ends and self.ends[0][0] <= now:
            _, name, failed = heappop(self.ends)
            if self.running.pop(name, None) is not None:
                ended[failed].append(name)
        for failed, each in ended.items():
            for names in _calls(each):
                (self.late if again and failed else self.bench).end(self.index, names, reading, failed=failed)
        self.bench.check([self.index], reading)


def _calls(names: list[str]) -> Iterator[list[str]]:
    return (names[at : at + MOST_AT_ONCE] for at in range(0, len(names), MOST_AT_ONCE))
