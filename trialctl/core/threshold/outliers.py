"""Values too far from the others for the model, such as a slipped decimal point."""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from math import log, log1p
from typing import NamedTuple

from trialctl.core.threshold.summary import Summary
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
    censored: bool = False


def outlying_side(
    number: Decimal,
    n: int,
    minimum: Decimal,
    spread: Decimal,
    resolution: Decimal,
    failures: int | None = None,
    ranks: int = 0,
) -> str | None:
    """'below' or 'above' if n other values at risk, with this minimum and spread, make the number too rare."""
    freedom = (n if failures is None else failures) - 1
    if freedom < 2 or not spread:
        return None
    distance = _subtract(number, minimum)
    gap = float(_subtract(distance.copy_abs(), resolution)) if resolution else abs(float(distance))
    if gap <= 0:
        return None
    ratio = gap / float(spread)
    if distance.is_signed():
        return "below" if -freedom * log1p(n * ratio) - log(ranks or n + 1) < _LOG_RARE else None
    # Most values are nowhere near: freedom * log1p(ratio) is below n * ratio.
    return "above" if n * ratio > 8 and -freedom * log1p(ratio) - log1p(1 / n) < _LOG_RARE else None


def against_the_others(
    candidates: Iterable[Placed], summary: Summary, second_lowest: Decimal, resolution: Decimal
) -> Iterator[Flag]:
    """Check values of a summary, each against the summary without it. ``second_lowest`` is a failure."""
    for each in candidates:
        if each.number == summary.minimum and not each.censored:
            n, spread = summary.above(second_lowest, [each.number])
            side = outlying_side(each.number, n, second_lowest, spread, resolution, summary.failures - 1)
        else:
            side = _above_the_rest([each], summary, resolution)
        if side:
            yield Flag(each.position, each.number, side)


@dataclass(slots=True)
class Outliers:
    """An arm's latest flags, and the extreme values that a second check would look at. The ``lowest`` are failures.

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

    def see(self, number: Decimal, position: int, censored: bool, earlier: Summary, resolution: Decimal) -> bool:
        """Returns whether the value is among the lowest. A censored one can only be too large."""
        side = outlying_side(number, earlier.at_risk, earlier.minimum, earlier.spread, resolution, earlier.failures)
        if side and (side == "above" or not censored):
            self._raise(Flag(position, number, side))
        if low := not censored and (len(self.lowest) <= _TOGETHER or number < self.lowest[-1].number):
            insort(self.lowest, Placed(number, position))
            del self.lowest[_TOGETHER + 1 :]
        if len(self.highest) < _KEPT or number > self.highest[0].number:
            insort(self.highest, Placed(number, position, censored))
            del self.highest[:-_KEPT]
        return low

    def see_surplus(
        self, number: Decimal, position: int, summary: Summary, resolution: Decimal, *, cut_short: bool
    ) -> None:
        """An arm that was ``cut_short`` would have analysed it, so there any distance below the minimum tells."""
        lowest = self.low_surplus.number if self.low_surplus else summary.minimum
        if number < lowest and (
            cut_short
            or outlying_side(number, summary.at_risk, summary.minimum, summary.spread, resolution, summary.failures)
        ):
            self.low_surplus = Flag(position, number, "below")

    def check_together(self, summary: Summary, resolution: Decimal) -> None:
        """Hold the few lowest values, and the few highest, against the summary without any of them."""
        found: dict[str, list[Placed]] = {}
        for count in range(2, min(_TOGETHER, (summary.failures - 1) // 2, len(self.lowest) - 1) + 1):
            low, high, least = self.lowest[:count], self.highest[-count:], self.lowest[count].number
            n, spread = summary.above(least, [each.number for each in low])
            # The factor 1/(n+1) is the chance of a new minimum. These are chosen as the lowest, so little of it is due.
            if outlying_side(low[-1].number, n, least, spread, resolution, summary.failures - count, min(n + 1, 14)):
                found["below"] = low
            # Units taken off at one age are no slips, however late that is.
            if not any(each.censored for each in high) and _above_the_rest(high, summary, resolution):
                found["above"] = high
        self.hidden = [Flag(each.position, each.number, side) for side, values in found.items() for each in values]

    def recheck(self, summary: Summary, resolution: Decimal) -> None:
        """The slip may be among the first values, which had nothing to be checked against."""
        flagged = {flag.position for flag in self.flags}
        # A value older than the oldest flag kept may have been counted already.
        since = min(flagged) if self.count > len(flagged) else 0
        fresh = sorted(p for p in {self.lowest[0], *self.highest} if p.position not in flagged and p.position > since)
        for flag in against_the_others(fresh, summary, self.lowest[1].number, resolution):
            self._raise(flag)
        self.check_together(summary, resolution)

    def _raise(self, flag: Flag) -> None:
        self.count += 1
        insort(self.flags, flag)
        del self.flags[:-_KEPT]


def _above_the_rest(values: list[Placed], summary: Summary, resolution: Decimal) -> str | None:
    if values[0].number <= summary.minimum:
        return None
    spread, failures = summary.spread, summary.failures
    for each in values:
        spread, failures = _subtract(spread, _subtract(each.number, summary.minimum)), failures - (not each.censored)
    return outlying_side(values[0].number, summary.at_risk - len(values), summary.minimum, spread, resolution, failures)
