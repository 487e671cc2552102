"""When an arm takes a batch, a single value, or no more. Every comparison is exact."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.events import Looked
from trialctl.core.rules import RULES, Rule
from trialctl.core.schemes import SCHEMES
from trialctl.core.schemes.scheme import STOP, Scheme, Step
from trialctl.core.summary import Summary
from trialctl.core.values import ZERO


class Policy(NamedTuple):
    """What the design asks of one arm."""

    scheme: Scheme
    rule: Rule
    pilot: int
    batch: int
    rho: Decimal
    design: Design
    resolution: Decimal
    censoring: bool
    # For the figures in the trail; no stop depends on these two.
    rough_rho: float
    rough_d: float

    @classmethod
    def of(cls, design: Design, index: int) -> "Policy":
        rho = design.rhos[index]
        sampling = design.pilot, design.batches[index], rho, design, design.resolution or ZERO
        return cls(SCHEMES[design.scheme], RULES[design.rule], *sampling, design.censoring, float(rho), design.d)


@dataclass(slots=True)
class Sample(Summary):
    """An arm's summary, and how far its sampling has come."""

    next_look: int = 0
    phase: str = "pilot"
    last_look: int = 0
    operations: int = 0
    switch_at: int | None = None
    scale: float | None = None
    last_draw: bool = False  # the draw under way ends the arm, whatever it shows,
    goal: int = 0  # once so many values are at risk

    def look(self, policy: Policy, arm: str) -> Looked:
        """Close the sampling operation that has just filled, and choose the next."""
        n, kind, size = self.n, self.phase, self.n - self.last_look
        self.operations += 1
        boundary = switch = None
        if self.failures < policy.pilot:
            take = policy.pilot - self.failures
        else:
            self.scale = scale = float(self.spread) / (self.failures - 1)
            switching = self.switch_at is None and policy.scheme.first is not None
            self.phase, take, self.last_draw = self._next(policy, switching)
            per_scale = policy.rough_d
            if policy.rule.assured:
                per_scale = float(policy.rule.factor(policy.design, self.failures)) * (self.failures - 1)
            boundary = scale * per_scale
            if switching:
                switch = policy.rough_rho * scale * per_scale
                self.switch_at = self.switch_at if take else n
        self.last_look, self.next_look = n, n + take
        failures, at_risk = (self.failures, self.at_risk) if policy.censoring else (None, None)
        return Looked(
            arm, self.operations, kind, size, n, self.scale, boundary, switch, self.phase, take, failures, at_risk
        )

    def certain(self, policy: Policy) -> int:
        """The values sure to be needed from now on, whatever they turn out to be."""
        needed = self.next_look - self.n
        if self.phase == "stopped" or self.last_draw:
            return needed
        return self._could_stop_after(policy, max(needed, policy.pilot - self.failures))

    def _could_stop_after(self, policy: Policy, least: int) -> int:
        return policy.rule.certain(policy.design, self.spread, self.n, self.failures, least)

    def _next(self, policy: Policy, switching: bool) -> Step:
        if self.last_draw:
            short = self.goal - self.at_risk
            return Step("batch", short, last=True) if short > 0 else STOP._replace(last=True)
        if not self.spread:
            return STOP if self.failures >= 3 * policy.pilot else policy.scheme.opening(policy.batch)
        wanted = policy.rule.wanted(policy.design, self.spread, self.failures)
        if switching:
            if wanted.exceeds(self.at_risk, policy.rho):
                return policy.scheme.opening(policy.batch)
            self.switch_at = self.n
        step = policy.scheme.closing(self.at_risk, wanted, policy.batch, lambda: self._could_stop_after(policy, 1))
        if step.last:
            self.goal = self.at_risk + step.take
        return step
