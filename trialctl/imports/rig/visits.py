"""The visits to an inspected rig that a log shows. A visit's check covers both arms, and ties all that it finds."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.observed.clock import Clock
from trialctl.core.values import EXACT, ZERO
from trialctl.imports.rig.checks import EARLIEST_SIGHT, LAST_VISIT, Vouched


class Visit(NamedTuple):
    """In ticks, its ``first`` failure and its ``last``, at which it is checked."""

    first: Decimal
    last: Decimal


class Visits:
    """Failures that lie within the window of one another are one visit. The ``named`` ones need no such inference."""

    def __init__(self, failures: Iterable[str], named: Iterable[str], design: Design) -> None:
        self._clock = clock = Clock.of(design)
        self._window = EXACT.multiply(design.window or ZERO, clock.per_unit)
        found: list[Visit] = []
        for at in sorted(map(clock.ticks, failures)):
            joins = found and EXACT.subtract(at, found[-1].last) <= self._window
            found.append(Visit(found.pop().first if joins else at, at))
        self._all = sorted({*found, *(Visit(at, at) for at in map(clock.ticks, named))})

    def vouched(self, arms: Mapping[int, Vouched]) -> Vouched:
        """As far as the log vouches for both arms, and then to the end of the visit under way."""
        if len(arms) < 2:
            return Vouched(None, "a visit covers both arms, and the log has only one")
        if lacking := [each for each in arms.values() if each.reading is None]:
            return lacking[0]
        reading, why = min(arms.values(), key=lambda each: (self._clock.ticks(each[0] or ""), each.why != LAST_VISIT))
        at = self._clock.ticks(reading or "")
        reach = EXACT.add(at, self._window) if why == EARLIEST_SIGHT else at
        last = max([at, *(each.last for each in self._all if each.first <= reach)])
        return Vouched(reading if last == at else self._clock.reading(last), why)

    def before(self, reading: str) -> list[str]:
        """The checks of the visits that were over before this reading."""
        at = self._clock.ticks(reading)
        return [*map(self._clock.reading, sorted({each.last for each in self._all if each.last < at}))]

    def missed(self, seen: str, found: str) -> str | None:
        """The first visit that began after a unit was last seen working, and was over before it was found failed."""
        reach = EXACT.add(self._clock.ticks(seen), self._window)
        place = bisect_right(self._all, reach, key=lambda each: each.first)
        if place < len(self._all) and self._all[place].last < self._clock.ticks(found):
            return self._clock.reading(self._all[place].last)
        return None

    def is_over(self, check: str, by: str) -> bool:
        """Whether a failure at the later reading would belong to another visit."""
        return EXACT.subtract(self._clock.ticks(by), self._clock.ticks(check)) > self._window

    def goes_on(self, check: str, failure: str) -> bool:
        """Whether the failure belongs to a visit that had begun by this check."""
        checked, at = self._clock.ticks(check), self._clock.ticks(failure)
        return any(first <= checked < at <= last for first, last in self._all)

    def with_late(self, standing: Sequence[Decimal], failures: Iterable[Decimal]) -> list[Decimal]:
        """The checks that stand, with one for each late failure's visit. One amid that visit moves to its end."""
        checks, late = set(standing), set(failures)
        for first, last in self._all:
            if first <= standing[-1] and any(first <= at <= last for at in late):
                checks = {at for at in checks if not first <= at < last}
                if not any(last <= at <= EXACT.add(last, self._window) for at in checks):
                    checks.add(last)
        return sorted(checks)
