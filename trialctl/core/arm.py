"""One arm of a trial: its sample, and the checks that ride along with it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from trialctl.core.events import Event, PhaseChanged
from trialctl.core.outliers import Outliers
from trialctl.core.patterns import Grid, Order
from trialctl.core.sample import Policy, Sample


class Group(NamedTuple):
    """The positions that one sampling operation asked for. Their units ran side by side, and came in any order."""

    first: int
    last: int


@dataclass(slots=True)
class Arm:
    name: str
    policy: Policy
    sample: Sample
    surplus: int = 0
    outliers: Outliers = field(default_factory=Outliers)
    order: Order = field(default_factory=Order)
    grid: Grid = field(default_factory=Grid)
    split: Group | None = None  # the group that the stop fell inside

    @classmethod
    def start(cls, name: str, policy: Policy) -> "Arm":
        return cls(name, policy, Sample(next_look=policy.pilot))

    def feed(self, number: Decimal, position: int, censored: bool = False) -> list[Event]:
        """Take the next value. Returns the look and the change of phase that it brings about, if any."""
        sample = self.sample
        before = sample.phase
        if before == "stopped":
            self.surplus += 1
            if not censored:
                self.outliers.see_surplus(number, position, sample, self.policy.resolution)
            return []
        low = self.outliers.see(number, position, censored, sample, self.policy.resolution)
        self.order.see(number)
        if sample.failures and not censored:
            self.grid.see(number, sample.minimum)
        sample.take(number, censored)
        if low:
            self.outliers.check_together(sample, self.policy.resolution)
        if sample.n < sample.next_look:
            return []
        events: list[Event] = [sample.look(self.policy, self.name)]
        self.order.close_operation(position)
        if sample.phase != before:
            events.append(PhaseChanged(self.name, sample.n, before, sample.phase))
            if before == "pilot" or sample.phase == "stopped":
                self.outliers.recheck(sample, self.policy.resolution)
        return events
