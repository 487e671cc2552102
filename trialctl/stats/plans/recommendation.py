"""The cheapest double-sequential design that stays within the tolerances over a range of scales.

Given the pilot, each arm's cost depends on its own batch and rho alone, and its part in the error rates is a short
vector. So arms are evaluated one at a time, exactly, and every pairing of them is checked by one matrix product.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import product
from math import ceil, inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.rules import RULES
from trialctl.core.schemes import DOUBLE
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.exact.laws import Sampling, require_plannable, size_law
from trialctl.stats.exact.rates import Transform
from trialctl.stats.exact.recursion import Floats
from trialctl.stats.plans.plan import BETA_TOLERANCE, LEVEL_TOLERANCE, RISK_TOLERANCE, Prices

MAX_SIZE = 20_000
RHOS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)

# A batch size, and an index into RHOS.
Choice = tuple[int, int]


class Assessment(NamedTuple):
    """A design's expected cost, averaged over the range of scales, and its worst figures in that range."""

    design: Design
    cost: float
    cost_at_guess: float
    worst_type1: float
    worst_type2: float
    worst_risk_ratio: float | None
    qualifies: bool


class Recommendation(NamedTuple):
    """``best`` is None if none of the designs ``examined`` qualifies. ``given`` assesses the design as it came.

    All figures are exact, for the published rule on values that are not rounded.
    """

    best: Assessment | None
    given: Assessment
    examined: int
    scale_range: float
    limits: dict[str, float]


def recommend(
    design: Design,
    *,
    sigma: Iterable[Number],
    observation_cost: Number,
    operation_cost: Number,
    scale_range: Number = 1.5,
    max_level_ratio: Number = LEVEL_TOLERANCE,
    max_risk_ratio: Number = RISK_TOLERANCE,
    max_beta_ratio: Number = BETA_TOLERANCE,
    max_pilot: int | None = None,
    progress: Progress = unwatched,
) -> Recommendation:
    """Search pilots, batches and rhos for the least expected cost of sampling.

    Each scale is taken at its guess, and at that divided and multiplied by ``scale_range``. At all nine pairings the
    type I error must be within ``max_level_ratio`` times alpha, and the risk ratio within ``max_risk_ratio`` (for a
    design given by beta, the type II error within ``max_beta_ratio`` times that). The search is a grid of pilots and
    then a local descent, so it does not prove that nothing is cheaper.
    """
    design, scales = inputs.checked_design(design), inputs.scales(sigma)
    prices = (
        inputs.within("The observation cost", observation_cost, 0, 1e100),
        inputs.within("The operation cost", operation_cost, 0, 1e100),
    )
    if not any(prices):
        raise InputError("With both costs at 0, every design is as cheap as another. Give at least one of them.")
    spread = inputs.within("The scale range", scale_range, 1, 10)
    limits = {"type1": inputs.within("The level ratio", max_level_ratio, 0.01, 1e100) * float(design.alpha)}
    if design.penalty:
        limits["risk_ratio"] = inputs.within("The risk ratio", max_risk_ratio, 1, 1e100)
    else:
        limits["type2"] = inputs.within("The beta ratio", max_beta_ratio, 0.01, 1e100) * float(design.target_beta)
    largest = max(scales) * design.d * spread
    require_plannable(largest, MAX_SIZE, "a recommendation")
    least = RULES[design.rule].least_pilot
    most = (
        ceil(1.5 * largest) + least if max_pilot is None else inputs.count("The largest pilot", max_pilot, least, 10**6)
    )
    search = _Search(design, scales, spread, prices, limits)
    best = search.run(range(least, min(most, ceil(1.5 * largest) + least) + 1), progress)
    given = search.assess(design, [search.evaluate(Sampling.of(design, arm, 1), arm) for arm in (0, 1)])
    return Recommendation(best, given, search.examined(), spread, limits)


class _Arm(NamedTuple):
    """One arm under one choice, at each of its three scales."""

    costs: Floats
    means: Floats
    leading: Floats
    trailing: Floats


class _Pick(NamedTuple):
    """Ordered so that the least is the best: how far outside the tolerances, and then how costly."""

    excess: float
    cost: float
    pilot: int
    choices: tuple[Choice, Choice]


class _Search:
    def __init__(
        self,
        design: Design,
        scales: tuple[float, float],
        spread: float,
        prices: tuple[float, float],
        limits: dict[str, float],
    ) -> None:
        self.design, self.prices, self.limits = design, prices, limits
        self.scales = [[scale / spread, scale, scale * spread] for scale in scales]
        self.sizes = [[scale * design.d for scale in row] for row in self.scales]
        self.margins = -log(2 * float(design.alpha)), -log(2 * float(design.target_beta))
        longest = 60 * max(max(row) for row in self.sizes) + design.pilot + max(design.batches) + 60
        self.transform = Transform(sum(2 / row[2] for row in self.sizes), sum(longest / row[0] for row in self.sizes))
        self.pools: dict[int, tuple[dict[Choice, _Arm], dict[Choice, _Arm]]] = {}

    def run(self, pilots: range, progress: Progress) -> Assessment | None:
        grid = np.unique(np.geomspace(pilots[0], pilots[-1], 12).round().astype(int)).tolist()
        picks, starts = [], [self._first_guess(0), self._first_guess(1)]
        for done, pilot in enumerate(reversed(grid)):
            starts = [self._cheapest(pilot, arm, starts[arm]) for arm in (0, 1)]
            picks.append(self._best_pair(pilot))
            progress(done + 1, len(grid) + 6)
        # The cheapest designs often lie just past the edge of the tolerances, so the descent starts from both sides.
        origins = [*sorted(picks)[:2], min(picks, key=lambda pick: pick.cost * (1 + 3 * pick.excess))]
        for done, origin in enumerate(dict.fromkeys(origins)):
            picks.append(self._descend(origin, pilots))
            progress(len(grid) + 2 * done + 2, len(grid) + 6)
        best = min(picks)
        if best.excess:
            return None
        options: dict[str, Any] = {"scheme": DOUBLE.name, "pilot": best.pilot}
        for suffix, (batch, rho) in zip(("", "2"), best.choices, strict=True):
            options |= {f"batch{suffix}": batch, f"rho{suffix}": Decimal(str(RHOS[rho]))}
        return self.assess(self.design.replace(**options), [self._arm(best.pilot, i, best.choices[i]) for i in (0, 1)])

    def examined(self) -> int:
        return sum(len(first) * len(second) for first, second in self.pools.values())

    def evaluate(self, sampling: Sampling, arm: int) -> _Arm:
        rows = []
        for size in self.sizes[arm]:
            law = size_law(sampling._replace(size=size))
            rates = law.sizes / size
            parts = self.transform.of(rates, law.chances * np.exp(-self.margins[arm] * rates), law.chances * rates)
            rows.append((self.prices[0] * law.mean + self.prices[1] * law.operations, law.mean, *parts))
        return _Arm(*map(np.array, zip(*rows, strict=True)))

    def assess(self, design: Design, arms: list[_Arm]) -> Assessment:
        worst = {name: float(figures[0, 0]) for name, figures in self._worst([arms[0]], [arms[1]]).items()}
        costs = arms[0].costs + arms[1].costs
        qualifies = all(worst[name] <= limit for name, limit in self.limits.items())
        figures = worst["type1"], worst["type2"], worst.get("risk_ratio")
        return Assessment(design, float(costs.mean()), float(costs[1]), *figures, qualifies)

    def _first_guess(self, arm: int) -> Choice:
        """A batch that balances the trips it saves against the values by which it overshoots."""
        size = self.sizes[arm][1]
        return max(1, round(min(sqrt(size * self.prices[1] / max(self.prices[0], 1e-100)), size))), RHOS.index(0.9)

    def _arm(self, pilot: int, arm: int, choice: Choice) -> _Arm:
        pool = self.pools.setdefault(pilot, ({}, {}))[arm]
        if choice not in pool:
            pool[choice] = self.evaluate(Sampling(DOUBLE, pilot, choice[0], RHOS[choice[1]], 0), arm)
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

    def _descend(self, pick: _Pick, pilots: range) -> _Pick:
        for stride in (0.3, 0.12, 0.04):
            for _ in range(12):
                step = max(1, round(pick.pilot * stride))
                nearby = [pilot for pilot in (pick.pilot, pick.pilot - step, pick.pilot + step) if pilot in pilots]
                for pilot, arm in product(nearby, (0, 1)):
                    for choice in self._neighbours(arm, pick.choices[arm], stride):
                        self._arm(pilot, arm, choice)
                better = min(map(self._best_pair, nearby))
                gained = better.excess < pick.excess * 0.99 or better.cost < pick.cost * (1 - 1e-4) * (
                    not better.excess
                )
                pick = min(pick, better)
                if not gained:
                    break
        return pick

    def _best_pair(self, pilot: int) -> _Pick:
        first, second = self.pools[pilot]
        worst = self._worst(list(first.values()), list(second.values()))
        excess = np.maximum(np.max([worst[name] / limit for name, limit in self.limits.items()], axis=0) - 1, 0)
        costs = np.add.outer(*([arm.costs.mean() for arm in pool.values()] for pool in (first, second)))
        row, column = np.unravel_index(np.where(excess == excess.min(), costs, inf).argmin(), costs.shape)
        return _Pick(float(excess.min()), float(costs[row, column]), pilot, (list(first)[row], list(second)[column]))

    def _worst(self, first: list[_Arm], second: list[_Arm]) -> dict[str, Floats]:
        """For every pairing of the two lists, each figure's worst over the nine pairings of scales."""
        one, two = (_Arm(*map(np.array, zip(*arms, strict=True))) for arms in (first, second))
        found: dict[str, list[Floats]] = {}
        for i, j in product(range(3), repeat=2):
            type2 = (one.trailing[:, i] * self.transform.weights) @ two.leading[:, j].T
            figures = {"type1": (one.leading[:, i] * self.transform.weights) @ two.trailing[:, j].T, "type2": type2}
            if prices := Prices.of(self.design, (self.scales[0][i], self.scales[1][j])):
                figures["risk_ratio"] = prices.risk(type2, one.means[:, i, None], two.means[:, j]) / prices.least
            for name, values in figures.items():
                found.setdefault(name, []).append(values)
        return {name: np.max(values, axis=0) for name, values in found.items()}
