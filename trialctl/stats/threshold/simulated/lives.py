"""What simulated units are like, beside their scales: thresholds, a shape, and an age at which they are taken off."""

from collections.abc import Iterable
from decimal import Decimal
from math import exp, expm1, lgamma, log
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.values import EXACT, ZERO, Number
from trialctl.stats import inputs


class Lives(NamedTuple):
    """The units of a simulated trial, but for their scales.

    ``mu`` holds the arms' thresholds. A unit still working at the age ``cap`` is censored there.

    A Weibull ``shape`` keeps the mean of the exponential law.
    """

    mu: tuple[Decimal, Decimal]
    cap: Decimal | None = None
    shape: float | None = None

    @classmethod
    def of(cls, mu: Iterable[Number] | None, cap: Number | None, shape: Number | None = None) -> "Lives":
        if mu is None and cap is not None:
            raise DesignError(
                "A cap is an age, so it needs each arm's threshold. Give them as {mu}.",
                code="missing_thresholds",
                mu=Option("mu", "M1 M2"),
            )
        return cls(
            inputs.pair("mu", mu),
            None if cap is None else inputs.number("cap", cap),
            None if shape is None else inputs.within("shape", shape, 0.2, 50),
        )

    @classmethod
    def if_given(cls, mu: Iterable[Number] | None, cap: Number | None) -> "Lives | None":
        return None if mu is None and cap is None else cls.of(mu, cap)

    @property
    def can_be_timed(self) -> bool:
        """Whether a trial has a duration. A value that can be negative is no lifetime."""
        return min(self.mu) >= 0

    @classmethod
    def at_the_null(cls, design: Design) -> "Lives":
        """What stands in where no thresholds are given. Arm 2's is on the grid of any resolution."""
        return cls((design.delta0, ZERO))

    def apart(self, difference: Decimal) -> "Lives":
        """These lives, with arm 1's threshold moved to that far above arm 2's."""
        return self._replace(mu=(EXACT.add(self.mu[1], difference), self.mu[1]))

    def failing(self, index: int, scale: float) -> float:
        """The share of an arm's units that fail before the cap."""
        if self.cap is None:
            return 1.0
        reach, shape = float(EXACT.subtract(self.cap, self.mu[index])) / scale, self.shape or 1.0
        return -expm1(-exp(min(shape * (log(reach) + lgamma(1 + 1 / shape)), 10))) if reach > 0 else 0.0


def is_capped(lives: Lives | None) -> bool:
    return lives is not None and lives.cap is not None
