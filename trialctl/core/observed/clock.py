"""A rig's clock. Readings and ages are exact decimals in its ticks: a meter's own unit, or seconds."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

from trialctl.core.messages import Option
from trialctl.core.observed.register import FAILED, Unit
from trialctl.core.options import CALENDAR
from trialctl.core.text import name_key
from trialctl.core.times import is_stored_time
from trialctl.core.units import converted, seconds_in
from trialctl.core.values import EXACT, decimal_or_none, plain, read_digits

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Timed(Protocol):
    """What a clock needs of a design."""

    @property
    def clock(self) -> str | None: ...
    @property
    def unit(self) -> str | None: ...


class Clock(NamedTuple):
    """``per_unit`` ticks make one of the trial's unit."""

    calendar: bool
    per_unit: int

    @classmethod
    def of(cls, design: Timed) -> "Clock":
        return cls(True, seconds_in(design.unit) or 1) if design.clock == CALENDAR else cls(False, 1)

    def ticks(self, reading: str) -> Decimal:
        """From a reading as the trail has it: digits, or a time in UTC."""
        if not self.calendar:
            return read_digits(reading)
        if not is_stored_time(reading):
            raise ValueError(reading)
        return EXACT.scaleb((datetime.fromisoformat(reading) - _EPOCH) // _MICROSECOND, -6)

    def reading(self, ticks: Decimal) -> str:
        if not self.calendar:
            return plain(ticks)
        return (_EPOCH + int(EXACT.scaleb(ticks, 6)) * _MICROSECOND).isoformat().replace("+00:00", "Z")

    def age(self, ticks: Decimal) -> Decimal:
        """In the trial's unit, to show. No stop depends on it."""
        return ticks if self.per_unit == 1 else converted(ticks, 1, self.per_unit)

    def option(self, reading: str) -> Option:
        """The option that gives a reading."""
        return Option("at" if self.calendar else "meter", reading)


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

    @classmethod
    def all_of(cls, dumped: Iterable[Sequence[Any]]) -> dict[str, "Span"]:
        """Spans as the cached state has them, by the key of their name."""
        return {
            name_key(name): cls(name, Decimal(start), decimal_or_none(end), failed)
            for name, start, end, failed in dumped
        }

    def age(self, at: Decimal) -> Decimal:
        """At its end, or else at a reading."""
        return EXACT.subtract(at if self.end is None else self.end, self.start)
