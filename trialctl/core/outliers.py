"""Values too far from the others for the model, such as a slipped decimal point."""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from math import log, log1p
from typing import NamedTuple

from trialctl.core.sample import Sample
from trialctl.core.values import EXACT

RARE = 1e-4
# A chance of exactly RARE is not flagged, however the platform rounds a logarithm.
_LOG_RARE = log(RARE) - 1e-9
# What an arm remembers is capped, so that an entry costs the same however long the trial is.
_KEPT = 10
# So many slips on one side are looked for together, since each makes the others seem ordinary.
_TOGETHER = 4

_subtract = EXACT.subtract


class Flag(NamedTuple):
    position: int
    number: Decimal
    side: str


class Placed(NamedTuple):
    number: Decimal
    position: int


def outlying_side(
    number: Decimal, n: int, minimum: Decimal, spread: Decimal, resolution: Decimal, ranks: int = 0
) -> str | None:
    """'below' or 'above' if n other values, with this minimum and spread, make the number too rare."""
    if n < 3 or not spread:
        return None
    distance = _subtract(number, minimum)
    gap = float(_subtract(distance.copy_abs(), resolution) if resolution else distance.copy_abs())
    if gap <= 0:
        return None
    ratio = gap / float(spread)
    if distance.is_signed():
        return "below" if -(n - 1) * log1p(n * ratio) - log(ranks or n + 1) < _LOG_RARE else None
    # Most values are nowhere near: (n-1) * log1p(ratio) is below n * ratio.
    return "above" if n * ratio > 8 and -(n - 1) * log1p(ratio) - log1p(1 / n) < _LOG_RARE else None


def against_the_others(
    candidates: Iterable[tuple[Decimal, int]], sample: Sample, second_lowest: Decimal, resolution: Decimal
) -> Iterator[Flag]:
    """Check (number, position) pairs of a sample, each against the sample without it."""
    n = sample.n - 1
    for number, position in candidates:
        if number == sample.minimum:
            minimum = second_lowest
            spread = _subtract(sample.spread, EXACT.multiply(n, _subtract(second_lowest, number)))
        else:
            minimum = sample.minimum
            spread = _subtract(sample.spread, _subtract(number, minimum))
        if side := outlying_side(number, n, minimum, spread, resolution):
            yield Flag(position, number, side)


@dataclass(slots=True)
class Outliers:
    """An arm's latest flags, and the extreme values that a second check would look at.

    ``hidden`` are flagged only together, and ``low_surplus`` is the lowest surplus value that is far below the minimum.
    """

    count: int = 0
    flags: list[Flag] = field(default_factory=list)
    lowest: list[Placed] = field(default_factory=list)
    highest: list[Placed] = field(default_factory=list)
    hidden: list[Flag] = field(default_factory=list)
    low_surplus: Flag | None = None

    def standing(self) -> list[Flag]:
        return sorted({flag.position: flag for flag in (*self.hidden, *self.flags)}.values())

    def see(self, number: Decimal, position: int, earlier: Sample, resolution: Decimal) -> bool:
        """Returns whether the value is among the lowest."""
        if side := outlying_side(number, earlier.n, earlier.minimum, earlier.spread, resolution):
            self._raise(Flag(position, number, side))
        if low := len(self.lowest) <= _TOGETHER or number < self.lowest[-1].number:
            insort(self.lowest, Placed(number, position))
            del self.lowest[_TOGETHER + 1 :]
        if len(self.highest) < _KEPT or number > self.highest[0].number:
            insort(self.highest, Placed(number, position))
            del self.highest[:-_KEPT]
        return low

    def see_surplus(self, number: Decimal, position: int, sample: Sample, resolution: Decimal) -> None:
        lowest = self.low_surplus.number if self.low_surplus else sample.minimum
        if number < lowest and outlying_side(number, sample.n, sample.minimum, sample.spread, resolution):
            self.low_surplus = Flag(position, number, "below")

    def check_together(self, sample: Sample, resolution: Decimal) -> None:
        """Hold the few lowest values, and the few highest, against the sample without any of them."""
        found: dict[str, list[Placed]] = {}
        for count in range(2, min(_TOGETHER, (sample.n - 1) // 2, len(self.lowest) - 1) + 1):
            n, low, high, least = (
                sample.n - count,
                self.lowest[:count],
                self.highest[-count:],
                self.lowest[count].number,
            )
            spread = _subtract(_without(sample, low), EXACT.multiply(n, _subtract(least, sample.minimum)))
            # The factor 1/(n+1) is the chance of a new minimum. These are chosen as the lowest, so little of it is due.
            if outlying_side(low[-1].number, n, least, spread, resolution, min(n + 1, 14)):
                found["below"] = low
            if outlying_side(high[0].number, n, sample.minimum, _without(sample, high), resolution):
                found["above"] = high
        self.hidden = [Flag(each.position, each.number, side) for side, values in found.items() for each in values]

    def recheck(self, sample: Sample, resolution: Decimal) -> None:
        """The slip may be among the first values, which had nothing to be checked against."""
        flagged = {flag.position for flag in self.flags}
        # A value older than the oldest flag kept may have been counted already.
        since = min(flagged) if self.count > len(flagged) else 0
        fresh = sorted(p for p in {self.lowest[0], *self.highest} if p.position not in flagged and p.position > since)
        for flag in against_the_others(fresh, sample, self.lowest[1].number, resolution):
            self._raise(flag)
        self.check_together(sample, resolution)

    def _raise(self, flag: Flag) -> None:
        self.count += 1
        insort(self.flags, flag)
        del self.flags[:-_KEPT]


def _without(sample: Sample, values: list[Placed]) -> Decimal:
    """The sample's spread about its minimum, less these values' part."""
    spread = sample.spread
    for each in values:
        spread = _subtract(spread, _subtract(each.number, sample.minimum))
    return spread
