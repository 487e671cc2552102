"""Exact figures for very many designs at once, for the published test on values that are neither rounded nor capped.

The sizes are those of the design's own rule.

Given the pilot, each arm's cost depends on its own batch and rho alone, and its part in the error rates is a short
vector. So arms are evaluated one at a time, and every pairing of them is checked by one matrix product.
"""

from itertools import product
from math import log
from typing import NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.stats.arrays import Floats
from trialctl.stats.threshold.exact.boundary import Boundary
from trialctl.stats.threshold.exact.laws import Sampling, size_law
from trialctl.stats.threshold.exact.rates import Transform
from trialctl.stats.threshold.exact.strides import Strides
from trialctl.stats.threshold.plans.assessment import Goal, Verdict, verdict
from trialctl.stats.threshold.plans.plan import Prices


class ArmTerms(NamedTuple):
    """One arm under one choice, at each of its three scales."""

    costs: Floats
    means: Floats
    leading: Floats
    trailing: Floats


class Screen:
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
            rows.append((self.goal.prices[0] * law.mean + self.goal.prices[1] * law.operations, law.mean, *parts))
        return ArmTerms(*map(np.array, zip(*rows, strict=True)))

    def judge(self, design: Design) -> Verdict:
        """For a design that differs from the screen's own only in how it samples."""
        first, second = (self.evaluate(Sampling.of(design, arm, 1), arm) for arm in (0, 1))
        worst = {name: float(figures[0, 0]) for name, figures in self.worst([first], [second]).items()}
        costs = first.costs + second.costs
        return verdict(design, self.goal, (float(costs.mean()), float(costs[1])), worst, worst, {})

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
