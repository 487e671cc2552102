"""A life test's sizes, duration and error rates, all from simulated rigs."""

from decimal import Decimal
from functools import cached_property

import numpy as np

from trialctl.core.design import Design
from trialctl.core.rules import RULES
from trialctl.core.values import EXACT, plain
from trialctl.progress import Progress
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.laws import Law
from trialctl.stats.threshold.exact.rates import given_sizes
from trialctl.stats.threshold.plans.characteristics import ArmFigures, Chance, Estimate, Exact, observed_law
from trialctl.stats.threshold.simulated.duration import Duration, lengths_of
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.pivots import critical_excess
from trialctl.stats.threshold.simulated.rigs import starts_at_once
from trialctl.stats.threshold.simulated.trials import Outcomes, generator, pivots_of, run_on_rigs, verdicts

_UNITS = 4e6


class OnARig(Exact):
    """If the whole pilot starts at once and nothing is rounded, the thresholds bear on the duration alone, and a
    minimum is independent of all else that the decision uses. The chance of rejecting given that is then averaged.
    Otherwise rejections are counted, and arm 1 is run anew at each threshold."""

    def __init__(
        self, design: Design, scales: tuple[float, float], lives: Lives, runs: int | None, seed: int, progress: Progress
    ) -> None:
        lives.check(design, scales)
        super().__init__(design, scales, lives)
        self._lives, self._seed, self._progress = lives, seed, progress
        self._averaged = starts_at_once(design) and not design.resolution
        for difference, name in ((design.delta1, "alternative"), (design.delta0, "null")):
            if not self._averaged:
                lives.apart(difference).check(design, scales, f" under the {name} (arm 2's, plus {plain(difference)})")
        most = 20_000 if self._averaged else 50_000
        self.runs = self._runs = runs or max(1_000, min(most, int(_UNITS / lives.values_per_trial(design, scales))))
        self._given = self._simulate(0, lives), self._simulate(1, lives)
        self._laws = [observed_law(each.arms) for each in self._given]

    @property
    def laws(self) -> list[Law]:
        return self._laws

    def figures(self, runs: int | None, seed: int) -> list[ArmFigures]:
        return [
            ArmFigures(law, *map(Estimate.of, (each.arms.n, each.failures, each.arms.operations)))
            for law, each in zip(self.laws, self._given, strict=True)
        ]

    def duration(self, runs: int | None, seed: int) -> Duration:
        return Duration.of(lengths_of(*self._given))

    def chance(self, difference: Decimal) -> Chance:
        design, (first, second) = self.design, self._given
        if self._averaged:
            margin = self._critical - float(EXACT.subtract(difference, design.delta0)) * design.d
            both = given_sizes(first.at_risk / self.optimal[0], second.at_risk / self.optimal[1], margin)
            reject, accept = map(Estimate.of, both)
            return Chance(reject.mean, accept.mean, min(reject, accept).se)
        if (lives := self._lives.apart(difference)) != self._lives:
            lives.check(design, self.scales)
            first = self._simulate(0, lives)
        return Chance.counted(int(verdicts(design, first, second)[RULES[design.rule].test].sum()), self._runs)

    @cached_property
    def _critical(self) -> Floats:
        """By how much each run's difference must exceed delta0, in units of 1/d."""
        if RULES[self.design.rule].by_p_value:
            return critical_excess(pivots_of(self.design, *self._given), float(self.design.alpha))
        return np.full(self._runs, float(self.design.tails[0]))

    def _simulate(self, index: int, lives: Lives) -> Outcomes:
        rng = generator(self._seed, index)
        return run_on_rigs(self.design, index, self.scales[index], lives, self._runs, rng, self._progress)
