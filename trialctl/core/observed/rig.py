"""The units on a rig, on its clock, and how far each arm is checked."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from trialctl.core.errors import StateError
from trialctl.core.events import Event, Failed, Fields, OfUnits, Removed, Started, WaveStarted
from trialctl.core.messages import Command
from trialctl.core.observed.clock import Clock, Span
from trialctl.core.observed.entries import Observed
from trialctl.core.observed.register import VOID, Register, Unit, units_named
from trialctl.core.text import counted, name_key
from trialctl.core.trail import Stamp
from trialctl.core.values import EXACT, ZERO, decimal_or_none

# A slipped digit is a factor of about ten, and this leaves room for the readings to differ besides.
SLIP = 5
_BETWEEN_TAPS, _DAY = 120, 86_400


def require_checked(unchecked: int) -> None:
    """A trial is not concluded over the head of failures that are entered, and only wait for a check."""
    if unchecked:
        raise StateError(
            "{failures} entered but not checked, and would never count. Enter any others, and {check:use} for both "
            "arms before you conclude.",
            code="unchecked_failures",
            failures=counted(unchecked, "failure is", "failures are"),
            check=Command("check"),
        )


class Jump(NamedTuple):
    """A step of the meter, from one reading to the next."""

    before: Decimal
    to: Decimal


class Ties(NamedTuple):
    """Of an arm's checked ``failures``, how many are ``tied`` with the one before; and the ``last`` one's reading."""

    failures: int = 0
    tied: int = 0
    last: Decimal | None = None

    def after(self, failure: Span, clock: Clock) -> "Ties":
        """A tie is the same reading. On the calendar it is also the same time of another day, or a gap
        as short as that between two taps and tiny beside the unit's age."""
        assert failure.end is not None
        gap = None if self.last is None else EXACT.subtract(failure.end, self.last)
        tied = gap == 0
        if gap and clock.calendar:
            same_time = not EXACT.remainder(gap, _DAY)
            tied = same_time or (gap <= _BETWEEN_TAPS and EXACT.multiply(gap, 1000) <= failure.age(ZERO))
        return Ties(self.failures + 1, self.tied + tied, failure.end)


class Rig(Observed):
    """By arm, ``open`` holds the units that are running or whose end no check has covered, and ``starts`` counts the
    calls that started some. The cached state has no more, so it does not grow with the units that have ended.

    The ``register`` has every unit. It is recalled when it is first asked for. ``find`` is quicker for a few.
    """

    def __init__(self, arms: tuple[str, str], clock: Clock) -> None:
        super().__init__(arms)
        self.clock = clock
        self.open: list[dict[str, Span]] = [{}, {}]
        self.checked: list[Decimal | None] = [None, None]
        self.starts = [0, 0]
        self.ties = [Ties(), Ties()]
        self._register = Register(arms)
        self._since: list[tuple[Event, Stamp]] = []

    def register(self) -> Register:
        if self.recall is not None:
            self._register, self.recall = self.recall().register(), None
            for event, stamp in self._since:
                self._register.apply(event, stamp)
        return self._register

    def find(self, index: int, keys: Sequence[str]) -> dict[str, Unit]:
        """Those of these units that the arm has had, by key."""
        if self.recall is None or self.naming is None or self._has_unstored(index):
            units = self.register().units[index]
        else:
            some, wanted = Register(self.arms), set(keys)
            for _, _, at, operator, event in self.naming(index, keys):
                if isinstance(event, Started | Failed | Removed):
                    event = event._replace(units=[name for name in event.units if name_key(name) in wanted])
                some.apply(event, Stamp(at, operator))
            units = some.units[index]
        return {key: units[key] for key in keys if key in units}

    def _has_unstored(self, index: int) -> bool:
        """Whether this call has named units of the arm, which the stored index does not have yet."""
        return any(isinstance(event, OfUnits) and event.arm == self.arms[index] for event, _ in self._since)

    def index_of(self, event: Event) -> list[tuple[int, str]]:
        return [(self.arms.index(event.arm), key) for key in units_named(event)] if isinstance(event, OfUnits) else []

    def log(self, event: Event, stamp: Stamp) -> None:
        if not isinstance(event, Started):
            self.loading = event.order if isinstance(event, WaveStarted) else []
        if self.recall is None:
            self._register.apply(event, stamp)
        else:
            self._since.append((event, stamp))

    def spans(self, index: int) -> dict[str, Span]:
        """All the arm's units that are not void, by the key of their name."""
        units = self.register().units[index]
        return {key: Span.of(unit, self.clock) for key, unit in units.items() if unit.outcome != VOID}

    def visits(self, index: int = 0) -> list[Decimal]:
        """The readings of an arm's checks that stand, in order. A check that goes back withdraws later ones."""
        visits: list[Decimal] = []
        for reading in self.register().check_log[index]:
            at = None if reading is None else self.clock.ticks(reading)
            while visits and (at is None or visits[-1] >= at):
                visits.pop()
            visits += [] if at is None else [at]
        return visits

    def running(self, index: int) -> list[Span]:
        return [span for span in self.open[index].values() if span.end is None]

    def started(self, index: int) -> int:
        return self.entered[index] - self.voided[index]

    def latest(self, index: int) -> Decimal:
        """The last reading that the arm has been told of."""
        readings = [span.start if span.end is None else span.end for span in self.open[index].values()]
        checked = self.checked[index]
        return max(readings if checked is None else [*readings, checked], default=ZERO)

    def close_checked(self, index: int) -> None:
        """Let go of the units whose end the arm's check covers."""
        if (checked := self.checked[index]) is not None:
            spans = self.open[index].items()
            failed = [(span.end, span) for _, span in spans if span.failed and span.end is not None]
            for _, span in sorted(each for each in failed if each[0] <= checked):
                self.ties[index] = self.ties[index].after(span, self.clock)
            self.open[index] = {key: span for key, span in spans if span.end is None or span.end > checked}

    def reload(self, index: int) -> None:
        """Take the arm afresh from the register, which a correction has changed."""
        reading, self.ties[index] = self.register().checked[index], Ties()
        self.open[index], self.checked[index] = (
            self.spans(index),
            None if reading is None else self.clock.ticks(reading),
        )
        self.close_checked(index)

    def jump(self, indices: Sequence[int], least: Sequence[Decimal], to: Decimal | None = None) -> Jump | None:
        """A step of one meter, up ``to`` a reading or else between unchecked ones, that no unit's age comes near.

        ``least`` are the ages of these arms' earliest checked failures. Until a unit has failed there is nothing to
        go by. The calendar needs none of this, since it refuses the future.
        """
        spans = [span for index in indices for span in self.open[index].values()]
        failed = [span.end for span in spans if span.failed and span.end is not None]
        if self.clock.calendar or not spans or not (least or failed):
            return None
        checks = [checked for index in indices if (checked := self.checked[index]) is not None]
        readings = sorted({*checks, *(each for span in spans for each in (span.start, span.end) if each is not None)})
        steps = pairwise(readings) if to is None else [(each, to) for each in readings if each < to][-1:]
        origin, since = min(span.start for span in spans), max(checks if least else [*checks, min(failed)])
        for before, after in steps:
            oldest = max([EXACT.subtract(before, origin), *least])
            if before >= since and 0 < EXACT.multiply(oldest, SLIP - 1) < EXACT.subtract(after, before):
                return Jump(before, after)
        return None

    def dump(self) -> Fields:
        spans = [list(arm.values()) for arm in self.open]
        return super().dump() | {
            "open": spans,
            "checked": self.checked,
            "starts": self.starts,
            "ties": self.ties,
            "loading": self.loading,
        }

    def load(self, data: Fields) -> None:
        super().load(data)
        self.open, self.loading = [*map(Span.all_of, data["open"])], data.get("loading", [])
        self.checked, self.starts = [*map(decimal_or_none, data["checked"])], data["starts"]
        self.ties = [
            Ties(failures, tied, decimal_or_none(last)) for failures, tied, last in data.get("ties", self.ties)
        ]
