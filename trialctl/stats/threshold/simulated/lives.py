"""What simulated units are like, beside their scales: thresholds, a shape, and an age at which they are taken off."""

from collections.abc import Iterable
from decimal import Decimal
from math import exp, expm1, lgamma, log
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.values import EXACT, MAX_VALUES, Number, plain
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.laws import Sampling, require_plannable
from trialctl.stats.threshold.simulated.rigs import units_needed
from trialctl.wording.numbers import figure, rough

# With fewer failures than this, the pilot alone takes thousands of operations.
LEAST_FAILING = 0.001
_MOST_VALUES = MAX_VALUES // 2
# Past this many scales, a float holds too little of a life's excess over its threshold.
_FARTHEST = 10**9
RIG_NEEDS_MU = (
    "A life test runs until enough units have outlived the earliest failure, so its plan needs a guess at each arm's "
    "threshold. Give them as --mu M1 M2."
)


class Lives(NamedTuple):
    """``mu`` holds the arms' thresholds. A unit still working at the age ``cap`` is censored there.

    A Weibull ``shape`` keeps the mean of the exponential law.
    """

    mu: tuple[Decimal, Decimal]
    cap: Decimal | None = None
    shape: float | None = None

    @classmethod
    def of(cls, mu: Iterable[Number] | None, cap: Number | None, shape: Number | None = None) -> "Lives":
        if mu is None and cap is not None:
            raise DesignError("A cap is an age, so it needs each arm's threshold. Give them as --mu M1 M2.")
        return cls(
            inputs.pair("mu", mu),
            None if cap is None else inputs.number("cap", cap),
            None if shape is None else inputs.within("shape", shape, 0.2, 50),
        )

    @classmethod
    def if_given(cls, mu: Iterable[Number] | None, cap: Number | None) -> "Lives | None":
        return None if mu is None and cap is None else cls.of(mu, cap)

    def apart(self, difference: Decimal) -> "Lives":
        """Arm 2's threshold stays, and arm 1's moves to that far above it."""
        return self._replace(mu=(EXACT.add(self.mu[1], difference), self.mu[1]))

    def failing(self, index: int, scale: float) -> float:
        """The share of an arm's units that fail before the cap."""
        if self.cap is None:
            return 1.0
        reach, shape = float(EXACT.subtract(self.cap, self.mu[index])) / scale, self.shape or 1.0
        return -expm1(-exp(min(shape * (log(reach) + lgamma(1 + 1 / shape)), 10))) if reach > 0 else 0.0

    def values_per_trial(self, design: Design, scales: tuple[float, float]) -> float:
        """Roughly, and rather too many: it sets how many runs are affordable."""
        if design.on_a_rig:
            return sum(units_needed(design, scale) for scale in scales)
        shares = [self.failing(index, scale) for index, scale in enumerate(scales)]
        sizes = (Sampling.of(design, index, scale).aim(shares[index]) for index, scale in enumerate(scales))
        return sum(sizes) + sum(design.pilot / share for share in shares)

    def check(self, design: Design, scales: tuple[float, float], when: str = "") -> None:
        """Refuse what cannot be simulated. ``when`` says which thresholds these are, if not the user's own."""
        for index, scale in enumerate(scales):
            if design.on_a_rig:
                self._check_rig(design, index, scale, when)
                continue
            failing = self.failing(index, scale)
            if self.cap is not None:
                cap, threshold = plain(self.cap), f"arm {index + 1}'s threshold of {plain(self.mu[index])}{when}"
                if self.cap <= self.mu[index]:
                    raise DesignError(
                        f"The cap of {cap} is not above {threshold}, so no unit could fail and the pilot would never "
                        "end. Raise --cap: it is an age from the unit's start, not from the threshold."
                    )
                if failing < LEAST_FAILING or design.pilot > failing * _MOST_VALUES:
                    needs = f"about {figure(design.pilot / failing, digits=2)}" if failing > 1e-9 else "billions of"
                    raise DesignError(
                        f"The cap of {cap} is so near {threshold} that {rough(100 * failing)}% of its units would "
                        f"fail. A pilot of {design.pilot:,} failures would take {needs} units. Raise --cap."
                    )
            require_plannable(Sampling.of(design, index, scale).aim(failing), _MOST_VALUES, "a simulation")

    def _check_rig(self, design: Design, index: int, scale: float, when: str) -> None:
        if self.cap is not None:
            raise DesignError(
                "A life test takes each unit off once it has outlived the earliest failure, so it has no use for a "
                "cap. Leave out --cap, or choose another --scheme."
            )
        threshold = f"Arm {index + 1}'s threshold{when} is {plain(self.mu[index])}"
        if self.mu[index] < 0:
            raise DesignError(f"{threshold}, and a unit's life cannot be negative. Raise --mu.")
        if design.resolution and self.mu[index] < design.resolution:
            raise DesignError(
                f"{threshold}, under the resolution of {plain(design.resolution)}, so a unit could fail at the very "
                "reading at which it starts. Raise --mu, or plan without --resolution."
            )
        if self.mu[index] > _FARTHEST * scale:
            raise DesignError(
                f"{threshold}, over a billion times its scale, and too far to simulate. Check that --mu and --sigma "
                "are in the same unit."
            )
        require_plannable(units_needed(design, scale), what="a simulated rig")
