"""A rig's units as waves. Units are compared only with those that started with them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from trialctl.core.observed.clock import Span
from trialctl.core.values import EXACT, ZERO


@dataclass
class Wave:
    """The units of both arms whose starts lie within the window of the first, at ``start``. All count as started then.

    By arm, ``live`` has those whose ends have not counted, and ``gone`` is how many have; ``gone_delays`` sums how
    long after the wave's start those began. ``has_failed`` says that a failure has counted.
    """

    start: Decimal
    gone: list[int] = field(default_factory=lambda: [0, 0])
    gone_delays: list[Decimal] = field(default_factory=lambda: [ZERO, ZERO])
    has_failed: bool = False
    live: tuple[dict[str, Span], dict[str, Span]] = field(default_factory=lambda: ({}, {}))

    def size(self, index: int) -> int:
        return self.gone[index] + len(self.live[index])

    @property
    def is_matched(self) -> bool:
        return bool(self.size(0) and self.size(1))

    @property
    def is_spent(self) -> bool:
        """Whether one of its arms has no unit left at risk, so that the rest can add nothing."""
        return not (self.live[0] and self.live[1])

    def count_out(self, index: int, key: str) -> None:
        span = self.live[index].pop(key)
        self.gone[index] += 1
        self.gone_delays[index] = EXACT.add(self.gone_delays[index], EXACT.subtract(span.start, self.start))

    def is_uneven(self, first_failure: Decimal) -> bool:
        """Whether its arms started, on average, over 1% of the age of its first failure apart."""
        first, second = (EXACT.multiply(self._delays(index), self.size(1 - index)) for index in (0, 1))
        apart = EXACT.multiply(EXACT.subtract(first, second).copy_abs(), 100)
        return apart > EXACT.multiply(EXACT.subtract(first_failure, self.start), self.size(0) * self.size(1))

    def dump(self) -> list[object]:
        return [self.start, self.gone, self.gone_delays, self.has_failed]

    @classmethod
    def load(cls, data: list[Any]) -> "Wave":
        start, gone, delays, has_failed = data
        return cls(Decimal(start), gone, [*map(Decimal, delays)], has_failed)

    def _delays(self, index: int) -> Decimal:
        total = self.gone_delays[index]
        for span in self.live[index].values():
            total = EXACT.add(total, EXACT.subtract(span.start, self.start))
        return total


def as_waves(known: Sequence[Wave], spans: Iterable[dict[str, Span]], window: Decimal) -> list[Wave]:
    """Copies of the ``known`` waves, and any further ones, with each arm's live units put into them."""
    units = sorted((span.start, index, key, span) for index, arm in enumerate(spans) for key, span in arm.items())
    ahead = [Wave(wave.start, [*wave.gone], [*wave.gone_delays], wave.has_failed) for wave in reversed(known)]
    waves: list[Wave] = []
    for start, index, key, span in units:
        while ahead and ahead[-1].start <= start:
            waves.append(ahead.pop())
        if not waves or start > EXACT.add(waves[-1].start, window):
            waves.append(Wave(start))
        waves[-1].live[index][key] = span
    return waves + ahead[::-1]
