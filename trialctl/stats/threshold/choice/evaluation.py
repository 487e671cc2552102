"""How ``recommend`` and ``advise`` judge a design: by its own plan, at every pairing of the scales in a range."""

from collections.abc import Hashable
from itertools import product
from math import hypot, inf
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.progress import Progress, unwatched
from trialctl.stats.evaluator import Costs, Evaluator
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import Figures, Limit
from trialctl.stats.threshold.plans.characteristics import characteristics_class, plan_seconds
from trialctl.stats.threshold.plans.plan import Plan, plan
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import simulator_class

MAX_SIZE = 20_000
RATES = ("type1", "type2", "risk_ratio")

Scales = tuple[float, float]


class Goal(NamedTuple):
    """Each arm's least, guessed and largest ``scales``, the ``costs`` to save, and ``limits`` on a plan's figures.

    ``lives`` has the thresholds and the cap, if the user gave them.
    """

    scales: list[list[float]]
    costs: Costs
    limits: dict[str, Limit]
    lives: Lives | None

    @classmethod
    def around(
        cls, guesses: Scales, spread: float, costs: Costs, limits: dict[str, Limit], lives: Lives | None
    ) -> "Goal":
        """The goal for scales that may be off by the factor ``spread``."""
        return cls([[guess / spread, guess, guess * spread] for guess in guesses], costs, limits, lives)

    @property
    def guesses(self) -> Scales:
        return self.scales[0][1], self.scales[1][1]

    @property
    def in_step(self) -> list[Scales]:
        """Both scales low, both guessed and both high."""
        return list(zip(self.scales[0], self.scales[1], strict=True))


class Setup(NamedTuple):
    """A design with the lives of its units, whose cap is part of what is chosen."""

    design: Design
    lives: Lives | None

    def untimed(self) -> "Setup":
        """Without thresholds that move no size or error rate, and would cost a duration in each plan."""
        return self if characteristics_class(*self).raw else self._replace(lives=None)

    def plan(self, scales: Scales, runs: int | None, seed: int, progress: Progress = unwatched) -> Plan:
        """A plan within a search, whose work was allowed as a whole."""
        mu, cap = (self.lives.mu, self.lives.cap) if self.lives else (None, None)
        return plan(self.design, sigma=scales, mu=mu, cap=cap, runs=runs, seed=seed, progress=progress, max_seconds=inf)


class DesignEvaluator(Evaluator[Setup, Scales]):
    """Evaluates designs by the very figures that ``plan`` gives with the same runs and seed.

    ``beat`` is called during each plan, so that a search can be stopped there.
    """

    def __init__(self, goal: Goal, runs: int | None, seed: int, beat: Progress = unwatched) -> None:
        super().__init__(list(product(goal.scales[0], goal.scales[1])), goal.limits, runs, seed)
        self.costs, self.beat = goal.costs, beat

    def figures(self, subject: Setup, scenario: Scales, runs: int | None, seed: int) -> Figures:
        self.beat(0, 1)
        found = subject.untimed().plan(scenario, runs, seed, self.beat)
        figures = {"sampling_cost": self._sampling_cost(found)}
        for name in RATES:
            if (value := getattr(found, name)) is not None:
                figures[name] = Estimate(value, found.standard_errors.get(name))
        return figures

    def seconds(self, subject: Setup, runs: int | None) -> float:
        """The estimated work of a design's figures in every scenario."""
        design, lives = subject.untimed()
        return sum(plan_seconds(design, scales, lives, runs) for scales in self.scenarios)

    def kind(self, subject: Setup) -> Hashable:
        return subject.design.rule, simulator_class(subject.design)

    def _sampling_cost(self, found: Plan) -> Estimate:
        """A plan's cost, with its standard error as if an arm's size and operations rose and fell as one."""
        cost = sum(self.costs.of(arm.mean_n, arm.operations) for arm in found.arms)
        if found.arms[0].se_operations is None:
            return Estimate(cost)
        return Estimate(cost, hypot(*(self.costs.of(arm.se_n or 0, arm.se_operations or 0) for arm in found.arms)))
