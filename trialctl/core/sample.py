"""When an arm takes a batch, a single value, or no more. Every comparison is exact."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Looked
from trialctl.core.rules import RULES, Rule
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import STOP, Scheme, Step
from trialctl.core.values import EXACT, ZERO

_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply


class Policy(NamedTuple):
    """What the design asks of one arm."""

    scheme: Scheme
    rule: Rule
    pilot: int
    batch: int
    rho: Decimal
    d: Decimal
    resolution: Decimal
    # For the figures in the trail; no stop depends on these two.
    rough_rho: float
    rough_d: float

    @classmethod
    def of(cls, design: Design, index: int) -> "Policy":
        rho = design.rhos[index]
        sampling = design.pilot, design.batches[index], rho, design.exact_d, design.resolution or ZERO
        return cls(SCHEMES[design.scheme], RULES[design.rule], *sampling, float(rho), design.d)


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

    def look(self, policy: Policy, arm: str) -> Looked:
        """Close the sampling operation that has just filled, and choose the next."""
        n, kind, size = self.n, self.phase, self.n - self.last_look
        self.operations += 1
        self.scale = scale = float(self.spread) / (n - 1)
        switching = self.switch_at is None and policy.scheme.first is not None
        self.phase, take, self.last_draw = self._next(policy, switching)
        if switching and not take:
            self.switch_at = n
        self.last_look, self.next_look = n, n + take
        switch = policy.rough_rho * scale * policy.rough_d if switching else None
        return Looked(arm, self.operations, kind, size, n, scale, scale * policy.rough_d, switch, self.phase, take)

    def _next(self, policy: Policy, switching: bool) -> Step:
        if self.last_draw:
            return STOP._replace(last=True)
        if not self.spread:
            return STOP if self.n >= 3 * policy.pilot else policy.scheme.opening(policy.batch)
        wanted = policy.rule.wanted(policy.d, self.spread, self.n)
        if switching:
            if wanted.exceeds(self.n, policy.rho):
                return policy.scheme.opening(policy.batch)
            self.switch_at = self.n
        return policy.scheme.closing(self.n, wanted, policy.batch)
