"""When the evidence stops the trial, and with what outcome and p-value. It takes tables, and knows no waves."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from math import erfc, sqrt

from trialctl.core.design import Design
from trialctl.core.events import Fields
from trialctl.core.log_rank.design import FINAL_LOOK, ONE
from trialctl.core.log_rank.evidence import DIGITS, Table, factor, score
from trialctl.core.values import ZERO

LONGER, SHORTER, FUTILE, INCONCLUSIVE = "longer", "shorter", "futile", "inconclusive"
# The final-look rule spends a fifth of alpha and half of beta on stopping early, and the rest of alpha at the limit.
EARLY_ALPHA, EARLY_BETA, FINAL_ALPHA = Decimal("0.2"), Decimal("0.5"), Decimal("0.8")


@dataclass
class Side:
    """The evidence for one alternative. It is ``closed`` for good once it has fallen to the lower limit.

    ``with_surplus`` goes on being multiplied after the stop.
    """

    outcome: str
    theta: Decimal
    value: Decimal = ONE
    with_surplus: Decimal = ONE
    closed: bool = False


class Rule:
    """``outcome`` is None until the trial stops. ``at_limit`` says that it stopped at its budget or deadline."""

    def __init__(self, design: Design) -> None:
        self.design, self.final_look = design, design.rule == FINAL_LOOK
        assert design.beta is not None
        alpha = DIGITS.multiply(design.alpha, EARLY_ALPHA if self.final_look else 1)
        self.reject_at = DIGITS.divide(design.sides, alpha)
        self.futile_at = DIGITS.multiply(design.beta, EARLY_BETA if self.final_look else 1)
        self.sides = [Side(LONGER, design.theta1), Side(SHORTER, DIGITS.divide(1, design.theta1))][: design.sides]
        self.highest = ONE
        self.shortfall = self.variance = ZERO
        self.outcome: str | None = None
        self.at_limit = False

    @property
    def evidence(self) -> Decimal:
        return max(side.value for side in self.sides)

    def look(self, tables: Iterable[Table]) -> None:
        """Take the tables of one reading. After the stop they are surplus."""
        if not (telling := [table for table in tables if table.is_informative]):
            return
        for side in self.sides:
            for table in telling:
                side.with_surplus = DIGITS.multiply(side.with_surplus, factor(table, side.theta, self.design.theta0))
        if self.outcome:
            return
        for shortfall, variance in (score(table, self.design.theta0) for table in telling):
            self.shortfall, self.variance = DIGITS.add(self.shortfall, shortfall), DIGITS.add(self.variance, variance)
        for side in (side for side in self.sides if not side.closed):
            side.value, self.highest = side.with_surplus, max(self.highest, side.with_surplus)
            side.closed = side.value <= self.futile_at
            if side.value >= self.reject_at:
                self.outcome = side.outcome
        if all(side.closed for side in self.sides):
            self.outcome = FUTILE

    def reach_limit(self) -> None:
        """The budget or the deadline is reached, with no stop before it."""
        self.at_limit, self.outcome = True, INCONCLUSIVE
        if (z := self.z()) is not None and self._normal_p(z) <= DIGITS.multiply(self.design.alpha, FINAL_ALPHA):
            self.outcome = LONGER if z > 0 else SHORTER

    def conclude(self) -> None:
        """The trial is cut short. It takes no final look, since the moment was chosen."""
        self.outcome = self.outcome or INCONCLUSIVE

    @property
    def was_cut_short(self) -> bool:
        return self.outcome == INCONCLUSIVE and not self.at_limit

    def z(self) -> float | None:
        """The ordinary log-rank statistic, if the final look has been taken. It is positive if arm 1 fails less."""
        if not (self.final_look and self.at_limit and self.variance):
            return None
        return float(DIGITS.divide(self.shortfall, DIGITS.sqrt(self.variance)))

    def p_value(self) -> float:
        anytime = DIGITS.divide(self.design.sides, self.highest)
        early = float(DIGITS.divide(anytime, EARLY_ALPHA) if self.final_look else anytime)
        final = 1.0 if (z := self.z()) is None else self._normal_p(z) / float(FINAL_ALPHA)
        return min(1.0, early, final)

    def is_reversed(self) -> bool:
        """Whether the surplus would take the evidence back across 1."""
        if self.outcome == FUTILE:
            return any(side.with_surplus > 1 for side in self.sides)
        return any(side.outcome == self.outcome and side.with_surplus < 1 <= side.value for side in self.sides)

    def dump(self) -> Fields:
        # As text with an exponent: the surplus can take the evidence anywhere.
        sides = [[str(side.value), str(side.with_surplus), side.closed] for side in self.sides]
        sums = [str(each) for each in (self.highest, self.shortfall, self.variance)]
        return {"sides": sides, "sums": sums, "outcome": self.outcome, "at_limit": self.at_limit}

    def load(self, data: Fields) -> None:
        for side, (value, with_surplus, closed) in zip(self.sides, data["sides"], strict=True):
            side.value, side.with_surplus, side.closed = Decimal(value), Decimal(with_surplus), closed
        self.highest, self.shortfall, self.variance = map(Decimal, data["sums"])
        self.outcome, self.at_limit = data["outcome"], data["at_limit"]

    def _normal_p(self, z: float) -> float:
        return erfc(abs(z) / sqrt(2)) if self.design.sides == 2 else erfc(z / sqrt(2)) / 2
