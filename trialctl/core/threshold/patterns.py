"""Patterns that the model rules out: values entered in order of size, and values on a coarse grid."""

from dataclasses import dataclass
from decimal import Decimal
from math import comb
from typing import NamedTuple

from trialctl.core.threshold.outliers import RARE
from trialctl.core.values import EXACT, ZERO

# With fewer steps a common divisor is too often luck, and only the last decimal place counts.
_GRID_EVIDENCE = 12


@dataclass(slots=True)
class Run:
    """A run of operations: how many values it has, its leading value, how many equal that one, and its chance."""

    length: int
    edge: Decimal
    ties: int
    chance: float = 1.0

    def restart(self, size: int, edge: Decimal, ties: int) -> None:
        self.length, self.edge, self.ties, self.chance = size, edge, ties, 1.0

    def extend(self, size: int, edge: Decimal, ties: int, nearest: Decimal, nearest_ties: int) -> None:
        # Equal values on both sides of the join could have fallen on either side of it.
        ways = comb(self.ties + nearest_ties, self.ties) if nearest == self.edge else 1
        self.length += size
        self.chance *= ways / comb(self.length, size)
        self.edge, self.ties = edge, ties + (self.ties if edge == self.edge else 0)


class Trend(NamedTuple):
    way: str
    length: int
    position: int


@dataclass(slots=True)
class Order:
    """Follows runs of sampling operations whose values keep rising, or keep falling."""

    size: int = 0
    low: Decimal = ZERO
    low_ties: int = 0
    high: Decimal = ZERO
    high_ties: int = 0
    rising: Run | None = None
    falling: Run | None = None
    found: Trend | None = None

    def see(self, number: Decimal) -> None:
        if not self.size:
            self.low = self.high = number
            self.size = self.low_ties = self.high_ties = 1
            return
        self.size += 1
        if number <= self.low:
            self.low, self.low_ties = number, self.low_ties + 1 if number == self.low else 1
        if number >= self.high:
            self.high, self.high_ties = number, self.high_ties + 1 if number == self.high else 1

    def close_operation(self, position: int) -> None:
        size, self.size = self.size, 0
        if self.found:
            return
        rising, falling = self.rising, self.falling
        if rising is None or falling is None:
            self.rising, self.falling = Run(size, self.high, self.high_ties), Run(size, self.low, self.low_ties)
            return
        if self.low >= rising.edge:
            rising.extend(size, self.high, self.high_ties, self.low, self.low_ties)
        else:
            rising.restart(size, self.high, self.high_ties)
        if self.high <= falling.edge:
            falling.extend(size, self.low, self.low_ties, self.high, self.high_ties)
        else:
            falling.restart(size, self.low, self.low_ties)
        if falling.chance < RARE:
            self.found = Trend("falling", falling.length, position)
        elif rising.chance < RARE:
            self.found = Trend("rising", rising.length, position)


@dataclass(slots=True)
class Grid:
    """The largest step that all of an arm's values lie on."""

    step: Decimal = ZERO
    evidence: int = 0

    def see(self, number: Decimal, earlier: Decimal) -> None:
        distance = EXACT.subtract(number, earlier).copy_abs()
        if not distance:
            return
        self.evidence += 1
        step = self.step
        while step and (remainder := EXACT.remainder(distance, step)):
            distance, step = step, remainder
        self.step = step or distance

    def resolution(self) -> Decimal:
        """How finely the values seem to be recorded; zero while they are all equal."""
        if self.evidence >= _GRID_EVIDENCE or not self.step:
            return self.step
        last_place = int(EXACT.normalize(self.step).as_tuple().exponent)
        return EXACT.scaleb(1, min(last_place, 0))
