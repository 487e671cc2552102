"""The search of pilots, batches and rhos for the cheapest design that the screen passes: a grid, then a descent."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import product
from math import ceil, inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.schemes import DOUBLE
from trialctl.progress import Progress
from trialctl.stats.threshold.exact.laws import Sampling
from trialctl.stats.threshold.plans.screen import ArmTerms, Screen

RHOS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)

# A batch size, and an index into RHOS.
Choice = tuple[int, int]
# For a pilot, the most that each of the screen's figures may be.
Limits = Callable[[int], dict[str, float]]


class _Pick(NamedTuple):
    """Ordered so that the least is the best: how far outside the tolerances, and then how costly."""

    excess: float
    cost: float
    pilot: int
    choices: tuple[Choice, Choice]


class Search:
    """Keeps every arm that it has evaluated, so that a second run with other limits costs little."""

    def __init__(self, screen: Screen, pilots: range) -> None:
        self.screen, self.pilots = screen, pilots
        self.sizes, self.prices = screen.sizes, screen.goal.prices
        self.pools: dict[int, tuple[dict[Choice, ArmTerms], dict[Choice, ArmTerms]]] = {}

    def run(self, limits: Limits, progress: Progress) -> Design:
        """The cheapest design within the limits or, if there is none, the one that comes nearest."""
        grid = np.unique(np.geomspace(self.pilots[0], self.pilots[-1], 12).round().astype(int)).tolist()
        picks, starts = [], [self._first_guess(0), self._first_guess(1)]
        for done, pilot in enumerate(reversed(grid)):
            starts = [self._cheapest(pilot, arm, starts[arm]) for arm in (0, 1)]
            picks.append(self._best_pair(pilot, limits))
            progress(done + 1, len(grid) + 6)
        # The cheapest designs often lie just past the edge of the tolerances, so the descent starts from both sides.
        origins = [*sorted(picks)[:2], min(picks, key=lambda pick: pick.cost * (1 + 3 * pick.excess))]
        for done, origin in enumerate(dict.fromkeys(origins)):
            picks.append(self._descend(origin, limits))
            progress(len(grid) + 2 * done + 2, len(grid) + 6)
        best = min(picks)
        return self._design(best.pilot, best.choices)

    def most_cautious(self) -> Design:
        """The largest pilot, and then batches so large that an arm can hardly stop early."""
        first, second = ((ceil(sizes[2]), len(RHOS) - 1) for sizes in self.sizes)
        return self._design(self.pilots[-1], (first, second))

    def _design(self, pilot: int, choices: tuple[Choice, Choice]) -> Design:
        options: dict[str, Any] = {"scheme": DOUBLE.name, "pilot": pilot}
        for suffix, (batch, rho) in zip(("", "2"), choices, strict=True):
            options |= {f"batch{suffix}": batch, f"rho{suffix}": Decimal(str(RHOS[rho]))}
        return self.screen.design.replace(**options)

    def examined(self) -> int:
        return sum(len(first) * len(second) for first, second in self.pools.values())

    def _first_guess(self, arm: int) -> Choice:
        """A batch that balances the trips it saves against the values by which it overshoots."""
        size = self.sizes[arm][1]
        return max(1, round(min(sqrt(size * self.prices[1] / max(self.prices[0], 1e-100)), size))), RHOS.index(0.9)

    def _arm(self, pilot: int, arm: int, choice: Choice) -> ArmTerms:
        pool = self.pools.setdefault(pilot, ({}, {}))[arm]
        if choice not in pool:
            pool[choice] = self.screen.evaluate(Sampling(DOUBLE, pilot, choice[0], RHOS[choice[1]], 0), arm)
        return pool[choice]

    def _neighbours(self, arm: int, choice: Choice, stride: float) -> Iterator[Choice]:
        batch, rho = choice
        step = max(1, round(batch * stride))
        for other, share in (
            (batch, rho),
            (batch + step, rho),
            (batch - step, rho),
            (batch, rho + 1),
            (batch, rho - 1),
        ):
            if 1 <= other <= 2 * self.sizes[arm][2] + 1 and 0 <= share < len(RHOS):
                # With batches of 1, rho makes no difference.
                yield other, share if other > 1 else RHOS.index(0.9)

    def _cheapest(self, pilot: int, arm: int, choice: Choice) -> Choice:
        def cost(each: Choice) -> float:
            return float(self._arm(pilot, arm, each).costs.mean())

        cost((1, RHOS.index(0.9)))
        cost(guess := self._first_guess(arm))
        choice = min(guess, choice, key=cost)
        while cost(better := min(self._neighbours(arm, choice, 0.3), key=cost)) < cost(choice) * (1 - 1e-3):
            choice = better
        return choice

    def _descend(self, pick: _Pick, limits: Limits) -> _Pick:
        for stride in (0.3, 0.12, 0.04):
            for _ in range(12):
                step = max(1, round(pick.pilot * stride))
                nearby = [pilot for pilot in (pick.pilot, pick.pilot - step, pick.pilot + step) if pilot in self.pilots]
                for pilot, arm in product(nearby, (0, 1)):
                    for choice in self._neighbours(arm, pick.choices[arm], stride):
                        self._arm(pilot, arm, choice)
                better = min(self._best_pair(pilot, limits) for pilot in nearby)
                gained = better.excess < pick.excess * 0.99 or better.cost < pick.cost * (1 - 1e-4) * (
                    not better.excess
                )
                pick = min(pick, better)
                if not gained:
                    break
        return pick

    def _best_pair(self, pilot: int, limits: Limits) -> _Pick:
        first, second = self.pools[pilot]
        worst = self.screen.worst(list(first.values()), list(second.values()))
        excess = np.maximum(np.max([worst[name] / limit for name, limit in limits(pilot).items()], axis=0) - 1, 0)
        costs = np.add.outer(*([arm.costs.mean() for arm in pool.values()] for pool in (first, second)))
        row, column = np.unravel_index(np.where(excess == excess.min(), costs, inf).argmin(), costs.shape)
        return _Pick(float(excess.min()), float(costs[row, column]), pilot, (list(first)[row], list(second)[column]))
