"""The candidates of ``recommend``: the double scheme's pilots, batches and rhos, screened by exact figures.

The figures are for the published test on values that are neither rounded nor capped, with the sizes of the design's own
rule. Given the pilot, each arm's cost depends on its own batch and rho alone, and its part in the error rates is a
short vector. So arms are evaluated one at a time, and every pairing of them is checked by one matrix product.
"""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import product
from math import ceil, inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.threshold.schemes import DOUBLE
from trialctl.progress import Progress, unwatched
from trialctl.stats.arrays import Floats
from trialctl.stats.search import Space, search
from trialctl.stats.threshold.choice.evaluation import Goal
from trialctl.stats.threshold.exact.boundary import Boundary
from trialctl.stats.threshold.exact.laws import Sampling, size_law
from trialctl.stats.threshold.exact.rates import Transform
from trialctl.stats.threshold.exact.strides import Strides
from trialctl.stats.threshold.plans.tolerances import Prices

RHOS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)

# A batch size, and an index into RHOS.
Choice = tuple[int, int]
# For a pilot, the most that each of the screen's figures may be.
LimitsByPilot = Callable[[int], dict[str, float]]


class ArmTerms(NamedTuple):
    """One arm under one choice, at each of its three scales."""

    costs: Floats
    means: Floats
    leading: Floats
    trailing: Floats


class Screened(NamedTuple):
    """A design's mean ``cost`` over the range of scales, its cost at the guesses, and its ``worst`` figures."""

    cost: float
    cost_at_guess: float
    worst: dict[str, float]


class Screen:
    """Exact figures for very many designs at once, which differ from ``design`` only in how they sample."""

    def __init__(self, design: Design, goal: Goal) -> None:
        self.design, self.goal = design, goal
        self.boundary, self.strides = Boundary.of(design), Strides()
        self.sizes = [[scale * design.d for scale in row] for row in self.goal.scales]
        self.margins = -log(2 * float(design.alpha)), -log(2 * float(design.target_beta))
        longest = 60 * max(max(row) for row in self.sizes) + design.pilot + max(design.batches) + 60
        longest += self.boundary.lag
        self.transform = Transform(sum(2 / row[2] for row in self.sizes), sum(longest / row[0] for row in self.sizes))

    def evaluate(self, sampling: Sampling, arm: int) -> ArmTerms:
        rows = []
        for size in self.sizes[arm]:
            law = size_law(sampling._replace(size=size, boundary=self.boundary), self.strides)
            rates = law.sizes / size
            parts = self.transform.of(rates, law.chances * np.exp(-self.margins[arm] * rates), law.chances * rates)
            rows.append((self.goal.costs.of(law.mean, law.operations), law.mean, *parts))
        return ArmTerms(*map(np.array, zip(*rows, strict=True)))

    def figures(self, design: Design) -> Screened:
        first, second = (self.evaluate(Sampling.of(design, arm, 1), arm) for arm in (0, 1))
        worst = {name: float(figures[0, 0]) for name, figures in self.worst([first], [second]).items()}
        costs = first.costs + second.costs
        return Screened(float(costs.mean()), float(costs[1]), worst)

    def worst(self, first: list[ArmTerms], second: list[ArmTerms]) -> dict[str, Floats]:
        """For every pairing of the two lists, each figure's worst over the nine pairings of scales."""
        one, two = (ArmTerms(*map(np.array, zip(*arms, strict=True))) for arms in (first, second))
        found: dict[str, list[Floats]] = {}
        for i, j in product(range(3), repeat=2):
            type2 = (one.trailing[:, i] * self.transform.weights) @ two.leading[:, j].T
            figures = {"type1": (one.leading[:, i] * self.transform.weights) @ two.trailing[:, j].T, "type2": type2}
            if prices := Prices.of(self.design, (self.goal.scales[0][i], self.goal.scales[1][j])):
                figures["risk_ratio"] = prices.risk(type2, one.means[:, i, None], two.means[:, j]) / prices.least
            for name, values in figures.items():
                found.setdefault(name, []).append(values)
        return {name: np.max(values, axis=0) for name, values in found.items()}


class _Pick(NamedTuple):
    """A pilot and each arm's choice. The least is the best: the nearest to the tolerances, and then the cheapest."""

    excess: float
    cost: float
    pilot: int
    choices: tuple[Choice, Choice]


class TuningSpace(Space[_Pick]):
    """A candidate is a pilot with the best pair of the arms evaluated for it so far.

    Those arms are kept, so that a second search under other limits costs little.
    """

    strides, most_steps, least_saving = (0.3, 0.12, 0.04), 12, 1e-4

    def __init__(self, screen: Screen, pilots: range) -> None:
        self.screen, self.pilots, self.sizes = screen, pilots, screen.sizes
        self.aims = {name: limit.aim for name, limit in screen.goal.limits.items()}
        self._limits: LimitsByPilot = lambda _: self.aims
        self._pools: dict[int, tuple[dict[Choice, ArmTerms], dict[Choice, ArmTerms]]] = {}

    def choose(self, limits: LimitsByPilot | None = None, progress: Progress = unwatched) -> Design:
        """The cheapest design within the limits, by default the goal's. If there is none, the nearest."""
        self._limits = limits or (lambda _: self.aims)
        best = min(search(self, progress))
        return self._design(best.pilot, best.choices)

    def grid(self, progress: Progress) -> list[_Pick]:
        pilots = np.unique(np.geomspace(self.pilots[0], self.pilots[-1], 12).round().astype(int)).tolist()
        picks, starts = [], [self._first_guess(0), self._first_guess(1)]
        for pilot in reversed(pilots):
            starts = [self._cheapest(pilot, arm, starts[arm]) for arm in (0, 1)]
            picks.append(self._best_pair(pilot))
            progress(len(picks), len(pilots))
        return picks

    def origins(self, grid: list[_Pick]) -> list[_Pick]:
        """Where descents start: on both sides of the limits' edge, since the cheapest often lie just past it."""
        return list(dict.fromkeys([*sorted(grid)[:2], min(grid, key=lambda pick: pick.cost * (1 + 3 * pick.excess))]))

    def neighbours(self, candidate: _Pick, stride: float) -> list[_Pick]:
        step = max(1, round(candidate.pilot * stride))
        nearby = [candidate.pilot + move for move in (0, -step, step) if candidate.pilot + move in self.pilots]
        for pilot, arm in product(nearby, (0, 1)):
            for choice in self._beside(arm, candidate.choices[arm], stride):
                self._arm(pilot, arm, choice)
        return [self._best_pair(pilot) for pilot in nearby]

    def cost(self, candidate: _Pick) -> float:
        return candidate.cost

    def excess(self, candidate: _Pick) -> float:
        return candidate.excess

    def rank(self, candidate: _Pick) -> tuple[object, ...]:
        return candidate.cost, candidate.pilot, candidate.choices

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
        return sum(len(first) * len(second) for first, second in self._pools.values())

    def _first_guess(self, arm: int) -> Choice:
        """A batch that balances the trips it saves against the values by which it overshoots."""
        size, costs = self.sizes[arm][1], self.screen.goal.costs
        return max(1, round(min(sqrt(size * costs.operation / max(costs.observation, 1e-100)), size))), RHOS.index(0.9)

    def _arm(self, pilot: int, arm: int, choice: Choice) -> ArmTerms:
        pool = self._pools.setdefault(pilot, ({}, {}))[arm]
        if choice not in pool:
            pool[choice] = self.screen.evaluate(Sampling(DOUBLE, pilot, choice[0], RHOS[choice[1]], 0), arm)
        return pool[choice]

    def _beside(self, arm: int, choice: Choice, stride: float) -> Iterator[Choice]:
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
        """An arm's cheapest batch and rho, whatever the limits, starting from ``choice``."""

        def cost(each: Choice) -> float:
            return float(self._arm(pilot, arm, each).costs.mean())

        cost((1, RHOS.index(0.9)))
        cost(guess := self._first_guess(arm))
        choice = min(guess, choice, key=cost)
        while cost(better := min(self._beside(arm, choice, 0.3), key=cost)) < cost(choice) * (1 - 1e-3):
            choice = better
        return choice

    def _best_pair(self, pilot: int) -> _Pick:
        first, second = self._pools[pilot]
        worst = self.screen.worst(list(first.values()), list(second.values()))
        excess = np.maximum(np.max([worst[name] / limit for name, limit in self._limits(pilot).items()], axis=0) - 1, 0)
        costs = np.add.outer(*([arm.costs.mean() for arm in pool.values()] for pool in (first, second)))
        row, column = np.unravel_index(np.where(excess == excess.min(), costs, inf).argmin(), costs.shape)
        return _Pick(float(excess.min()), float(costs[row, column]), pilot, (list(first)[row], list(second)[column]))
