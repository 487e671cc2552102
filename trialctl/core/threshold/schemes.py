"""What a scheme is: a pace for each of its phases. Entry, planning and simulation all read a scheme from these."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from trialctl.core import options
from trialctl.core.values import EXACT


class Pace(Enum):
    SINGLES = auto()
    BATCHES = auto()
    ONE_DRAW = auto()
    LEAPS = auto()
    ON_A_RIG = auto()  # no pace of its own: units come and go, and ``on_a_rig`` follows them


@dataclass(slots=True)
class Wanted:
    """The size that an arm wants, as a fraction, so that comparing with it needs no division."""

    numerator: Decimal
    denominator: int

    def exceeds(self, size: int, share: Decimal | None = None) -> bool:
        return size * self.denominator < (self.numerator if share is None else EXACT.multiply(share, self.numerator))

    def ceiling(self) -> int:
        whole, remainder = EXACT.divmod(self.numerator, self.denominator)
        return int(whole) + bool(remainder)


class Step(NamedTuple):
    """The next sampling operation. A ``last`` one ends the arm, whatever it shows."""

    phase: str
    take: int
    last: bool = False


STOP, SINGLE = Step("stopped", 0), Step("single", 1)


class Scheme(NamedTuple):
    """After the pilot: the ``first`` pace, if any, up to rho times the wanted size, and then the ``last`` up to it.

    ``since`` is the trail format that first had it.
    """

    name: str
    first: Pace | None
    last: Pace
    since: int = 1

    def opening(self, batch: int) -> Step:
        """A step of the first phase. An arm with no spread takes these too."""
        pace = self.first or self.last
        return SINGLE if pace is Pace.SINGLES else Step("batch", 1 if pace is Pace.LEAPS else batch)

    def closing(self, size: int, wanted: Wanted, batch: int, certain: Callable[[], int]) -> Step:
        """What comes next once any first phase is over."""
        if not wanted.exceeds(size):
            return STOP
        if self.last is Pace.SINGLES:
            return SINGLE
        if self.last is Pace.ONE_DRAW:
            return Step("batch", wanted.ceiling() - size, last=True)
        return Step("batch", certain() if self.last is Pace.LEAPS else batch)

    @property
    def uses_rho_or_batch(self) -> bool:
        return self.first is not None or self.last not in (Pace.SINGLES, Pace.LEAPS, Pace.ON_A_RIG)

    @property
    def on_a_rig(self) -> bool:
        return self.last is Pace.ON_A_RIG

    @property
    def keeps_batches(self) -> bool:
        """A leap can be long, so no correction may stop an arm on the shortest of it."""
        return self.last is Pace.LEAPS


# The paper's scheme: batches save trips while the stop is far off, and singles then do not overshoot it.
DOUBLE = Scheme("double", first=Pace.BATCHES, last=Pace.SINGLES)
# All the values that are certain to be needed, at once: it stops where singles would, in a handful of trips.
LEAP = Scheme("leap", first=None, last=Pace.LEAPS, since=2)
# Units run side by side, and each has done its part once it has outlived the earliest failure.
_ON_A_RIG = Scheme(options.LIFE_TEST, first=None, last=Pace.ON_A_RIG, since=2)
SCHEMES = {
    scheme.name: scheme
    for scheme in (
        DOUBLE,
        # The fewest values, in the most trips.
        Scheme("sequential", first=None, last=Pace.SINGLES),
        # Batches to the end, the last of which may overshoot.
        Scheme("group", first=None, last=Pace.BATCHES),
        # All the rest in one draw, on the strength of the pilot alone.
        Scheme("two-stage", first=None, last=Pace.ONE_DRAW),
        # Singles until the scale is fairly well known, and then the rest in one draw.
        Scheme("accelerated", first=Pace.SINGLES, last=Pace.ONE_DRAW),
        LEAP,
        _ON_A_RIG,
    )
}
# Those that take finished values, an operation at a time.
VALUE_SCHEMES = {name: scheme for name, scheme in SCHEMES.items() if not scheme.on_a_rig}
