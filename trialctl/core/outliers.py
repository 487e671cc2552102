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

_subtract = EXACT.subtract


class Flag(NamedTuple):
    position: int
    number: Decimal
    side: str


class Placed(NamedTuple):
    number: Decimal
    position: int


def outlying_side(number: Decimal, n: int, minimum: Decimal, spread: Decimal, resolution: Decimal) -> str | None:
    """'below' or 'above' if n other values, with this minimum and spread, make the number too rare."""
    if n < 3 or not spread:
        return None
    distance = _subtract(number, minimum)
    gap = float(_subtract(distance.copy_abs(), resolution) if resolution else distance.copy_abs())
    if gap <= 0:
        return None
    ratio = gap / float(spread)
    if distance.is_signed():
        return "below" if -(n - 1) * log1p(n * ratio) - log(n + 1) < _LOG_RARE else None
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
    """An arm's latest flags, and the extreme values that a second check would look at."""

    count: int = 0
    flags: list[Flag] = field(default_factory=list)
    lowest: list[Placed] = field(default_factory=list)
    highest: list[Placed] = field(default_factory=list)

    def see(self, number: Decimal, position: int, earlier: Sample, resolution: Decimal) -> None:
        if side := outlying_side(number, earlier.n, earlier.minimum, earlier.spread, resolution):
            self._raise(Flag(position, number, side))
        if len(self.lowest) < 2 or number < self.lowest[1].number:
            insort(self.lowest, Placed(number, position))
            del self.lowest[2:]
        if len(self.highest) < _KEPT or number > self.highest[0].number:
            insort(self.highest, Placed(number, position))
            del self.highest[:-_KEPT]

    def recheck(self, sample: Sample, resolution: Decimal) -> None:
        """The slip may be among the first values, which had nothing to be checked against."""
        flagged = {flag.position for flag in self.flags}
        # A value older than the oldest flag kept may have been counted already.
        since = min(flagged) if self.count > len(flagged) else 0
        fresh = sorted(p for p in {self.lowest[0], *self.highest} if p.position not in flagged and p.position > since)
        for flag in against_the_others(fresh, sample, self.lowest[1].number, resolution):
            self._raise(flag)

    def _raise(self, flag: Flag) -> None:
        self.count += 1
        insort(self.flags, flag)
        del self.flags[:-_KEPT]
