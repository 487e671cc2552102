"""What a scheme is: a pace for each of its phases. Entry, planning and simulation all read a scheme from these."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from trialctl.core.values import EXACT


class Pace(Enum):
    SINGLES = auto()
    BATCHES = auto()
    ONE_DRAW = auto()
    LEAPS = auto()
    ON_A_RIG = auto()  # no pace of its own: units come and go, and ``core.rig`` follows them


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
_SINGLES = Pace.SINGLES  # an enum's members are slow to look up, and every value asks for this one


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
        if self.last is _SINGLES:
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
