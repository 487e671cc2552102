"""When an arm takes a batch, a single value, or no more. Every comparison is exact."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.values import EXACT, ZERO

_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply
_STOP = ("stopped", 0)


class Rule(NamedTuple):
    """What the design asks of one arm."""

    scheme: str
    pilot: int
    batch: int
    rho: Decimal
    d: Decimal
    # For the figures in the trail; no stop depends on these two.
    rough_rho: float
    rough_d: float

    @classmethod
    def of(cls, design: Design, index: int) -> "Rule":
        rho = design.rhos[index]
        return cls(design.scheme, design.pilot, design.batches[index], rho, design.exact_d, float(rho), design.d)


@dataclass(slots=True)
class Sample:
    """All that the stopping rule needs to know of an arm's values."""

    next_look: int
    phase: str = "pilot"
    n: int = 0
    minimum: Decimal = ZERO
    spread: Decimal = ZERO  # S: the sum of the distances above the minimum
    last_look: int = 0
    operations: int = 0
    switch_at: int | None = None
    scale: float | None = None
    last_draw: bool = False  # the draw under way ends the arm, whatever it shows

    def take(self, number: Decimal) -> None:
        if self.n == 0:
            self.minimum = number
        elif number < self.minimum:
            self.spread = _add(self.spread, _multiply(self.n, _subtract(self.minimum, number)))
            self.minimum = number
        else:
            self.spread = _add(self.spread, _subtract(number, self.minimum))
        self.n += 1

    def look(self, rule: Rule, arm: str) -> dict[str, Any]:
        """Close the sampling operation that has just filled, choose the next, and return the event."""
        n = self.n
        self.operations += 1
        self.scale = scale = float(self.spread) / (n - 1)
        event = {
            "type": "look",
            "arm": arm,
            "operation": self.operations,
            "kind": self.phase,
            "size": n - self.last_look,
            "n": n,
            "scale": scale,
            "boundary": scale * rule.rough_d,
        }
        switching = self.switch_at is None and rule.scheme in ("double", "accelerated")
        if switching:
            event["switch_boundary"] = rule.rough_rho * scale * rule.rough_d
        self.phase, take = self._next(rule, switching) if self.spread else self._next_without_spread(rule)
        if switching and not take:
            self.switch_at = n
        self.last_look, self.next_look = n, n + take
        event["next"], event["take"] = self.phase, take
        return event

    def _next(self, rule: Rule, switching: bool) -> tuple[str, int]:
        # n < U*d is n*(n-1) < S*d, which needs no division.
        pairs, reach = self.n * (self.n - 1), _multiply(self.spread, rule.d)
        if switching:
            if pairs < _multiply(rule.rho, reach):
                return _step(rule)
            self.switch_at = self.n
        if self.last_draw or pairs >= reach:
            return _STOP
        if rule.scheme in ("double", "sequential"):
            return "single", 1
        if rule.scheme == "group":
            return "batch", rule.batch
        self.last_draw = True
        whole, remainder = EXACT.divmod(reach, self.n - 1)
        return "batch", int(whole) + bool(remainder) - self.n

    def _next_without_spread(self, rule: Rule) -> tuple[str, int]:
        return _STOP if self.n >= 3 * rule.pilot else _step(rule)


def _step(rule: Rule) -> tuple[str, int]:
    return ("single", 1) if rule.scheme in ("sequential", "accelerated") else ("batch", rule.batch)
