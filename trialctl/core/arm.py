"""One arm of a trial: its sample, and the checks that ride along with it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from trialctl.core.outliers import Flag, Outliers
from trialctl.core.patterns import Grid, Order
from trialctl.core.stopping import Rule, Sample
from trialctl.core.trail import Event
from trialctl.core.values import plain


@dataclass(slots=True)
class Arm:
    name: str
    rule: Rule
    resolution: Decimal
    sample: Sample
    surplus: int = 0
    outliers: Outliers = field(default_factory=Outliers)
    order: Order = field(default_factory=Order)
    grid: Grid = field(default_factory=Grid)

    @classmethod
    def start(cls, name: str, rule: Rule, resolution: Decimal) -> "Arm":
        return cls(name, rule, resolution, Sample(next_look=rule.pilot))

    def feed(self, number: Decimal, position: int) -> list[Event]:
        """Take the next value. Returns the look and the change of phase that it brings about, if any."""
        sample = self.sample
        before = sample.phase
        if before == "stopped":
            self.surplus += 1
            return []
        self.outliers.see(number, position, sample, self.resolution)
        self.order.see(number)
        if sample.n:
            self.grid.see(number, sample.minimum)
        sample.take(number)
        if sample.n < sample.next_look:
            return []
        events = [sample.look(self.rule, self.name)]
        self.order.close_operation(position)
        if sample.phase != before:
            events.append({"type": "phase", "arm": self.name, "n": sample.n, "from": before, "to": sample.phase})
            if before == "pilot" or sample.phase == "stopped":
                self.outliers.recheck(sample, self.resolution)
        return events

    def dump(self) -> dict[str, Any]:
        """The arm as JSON data, of a size that does not grow with the number of values."""
        data: dict[str, Any] = {"surplus": self.surplus}
        for key in ("sample", "outliers", "order", "grid"):
            part = getattr(self, key)
            data[key] = {name: _dump(getattr(part, name)) for name in part.__slots__}
        return data

    def load(self, data: dict[str, Any]) -> None:
        self.surplus = data["surplus"]
        self.sample = Sample(**_decimals(data["sample"], "minimum", "spread"))
        self.grid = Grid(**_decimals(data["grid"], "step"))
        order = _decimals(data["order"], "low", "high")
        for way in ("rising", "falling"):
            if run := order[way]:
                order[way] = (run[0], Decimal(run[1]), run[2], run[3])
        self.order = Order(**order)
        outliers = data["outliers"]
        self.outliers = Outliers(
            outliers["count"],
            [Flag(position, Decimal(number), side) for position, number, side in outliers["flags"]],
            [(Decimal(number), position) for number, position in outliers["lowest"]],
            [(Decimal(number), position) for number, position in outliers["highest"]],
        )


def _dump(value: object) -> object:
    if isinstance(value, Decimal):
        return plain(value)
    return [_dump(item) for item in value] if isinstance(value, list | tuple) else value


def _decimals(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return data | {key: Decimal(data[key]) for key in keys}
