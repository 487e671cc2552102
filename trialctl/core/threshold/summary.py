"""An arm's values in five numbers, kept exactly as they arrive. Without censoring, the three counts are one."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from trialctl.core.errors import StorageError
from trialctl.core.messages import Command
from trialctl.core.values import EXACT, ZERO, Value

_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply
_EARLY_KEPT = 12


@dataclass(slots=True)
class Below:
    """The censored values under the minimum, which come to be at risk if it falls.

    There can be any number, so a cache keeps only the ``highest``. The ``unread`` ones are then had from ``recall``,
    which gives all the censored values that were stored.
    """

    highest: Decimal | None = None
    values: list[Decimal] = field(default_factory=list)
    unread: int = 0
    recall: Callable[[], Iterable[Decimal]] = tuple

    def add(self, number: Decimal) -> None:
        insort(self.values, number)
        self.highest = number if self.highest is None else max(self.highest, number)

    def release(self, minimum: Decimal) -> list[Decimal]:
        if self.highest is None or self.highest < minimum:
            return []
        if self.unread:
            stored = sorted(self.recall())[: self.unread]
            if len(stored) < self.unread:
                raise StorageError(
                    "The trial's trail lacks values that its state counts. {verify} says where.",
                    code="trail_lacks_values",
                    verify=Command("verify"),
                )
            self.values, self.unread = sorted(self.values + stored), 0
        cut = bisect_left(self.values, minimum)
        self.values, released = self.values[:cut], self.values[cut:]
        self.highest = self.values[-1] if cut else None
        return released


@dataclass(slots=True)
class Summary:
    """The ``minimum`` is of the failures. Values at or above it are ``at_risk``, and the ``spread``, S, is the sum of
    their distances from it. ``early`` holds the lowest few of those that are censored."""

    n: int = 0
    failures: int = 0
    at_risk: int = 0
    minimum: Decimal = ZERO
    spread: Decimal = ZERO
    early: list[Decimal] = field(default_factory=list)
    below: Below = field(default_factory=Below)

    def take(self, number: Decimal, censored: bool = False) -> None:
        self.n += 1
        if censored:
            if self.failures and number >= self.minimum:
                self._censored_at_risk(number)
            else:
                self.below.add(number)
            return
        if self.failures and number >= self.minimum:
            self.spread = _add(self.spread, _subtract(number, self.minimum))
        else:
            if self.failures:
                self.spread = _add(self.spread, _multiply(self.at_risk, _subtract(self.minimum, number)))
            self.minimum = number
            for released in self.below.release(number):
                self._censored_at_risk(released)
        self.failures += 1
        self.at_risk += 1

    def above(self, level: Decimal, lower: list[Decimal]) -> tuple[int, Decimal]:
        """The count at risk and the spread, were the minimum at ``level``. ``lower`` are the failures taken out.

        Censored values past those kept are put as low as they can be, which errs towards finding nothing odd.
        """
        passed = [*lower, *(number for number in self.early if number < level)]
        spread, left = self.spread, self.at_risk - len(passed)
        for number in passed:
            spread = _subtract(spread, _subtract(number, self.minimum))
        if self.early and self.early[-1] < level:
            unknown = self.at_risk - self.failures - len(self.early)
            spread, left = (
                _subtract(spread, _multiply(unknown, _subtract(self.early[-1], self.minimum))),
                left - unknown,
            )
        return left, _subtract(spread, _multiply(left, _subtract(level, self.minimum)))

    def _censored_at_risk(self, number: Decimal) -> None:
        self.at_risk += 1
        self.spread = _add(self.spread, _subtract(number, self.minimum))
        insort(self.early, number)
        del self.early[_EARLY_KEPT:]


def summary_of(values: Iterable[Value]) -> Summary:
    summary = Summary()
    for value in values:
        summary.take(value.number, value.censored)
    return summary
