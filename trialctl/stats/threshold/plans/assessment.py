"""How a design is judged: by its own plan at every pairing of scales, whatever its rule and resolution."""

from itertools import product
from math import hypot
from statistics import fmean
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.progress import Progress
from trialctl.stats.threshold.plans.plan import Plan, plan
from trialctl.stats.threshold.simulated.lives import Lives

# Standard errors by which a simulated figure must clear its limit, so that a lucky seed does not pass a design.
MARGIN = 2


class Goal(NamedTuple):
    """Each arm's three ``scales``, the ``prices`` of a value and of an operation, and ``limits`` on the figures.

    ``lives`` has the thresholds and the cap, if they are given.
    """

    scales: list[list[float]]
    prices: tuple[float, float]
    limits: dict[str, float]
    lives: Lives | None = None


class Assessment(NamedTuple):
    """A design's expected cost, averaged over the range of scales, and its worst figures in that range.

    ``standard_errors`` has an entry for each field that is simulated. ``exceeded`` names the limits that are broken,
    and ``unsettled`` those that are kept by less than two standard errors. It ``qualifies`` if there are neither.
    """

    design: Design
    cost: float
    cost_at_guess: float
    worst_type1: float
    worst_type2: float
    worst_risk_ratio: float | None
    qualifies: bool
    method: str
    standard_errors: dict[str, float]
    exceeded: list[str]
    unsettled: list[str]


class Verdict(NamedTuple):
    """``bounds`` are what is held against each limit: the worst figure, with its margin if it is simulated."""

    assessment: Assessment
    bounds: dict[str, float]


def verdict(
    design: Design,
    goal: Goal,
    costs: tuple[float, float],
    worst: dict[str, float],
    bounds: dict[str, float],
    errors: dict[str, float],
) -> Verdict:
    """``costs`` are the mean over the range, and that at the guesses."""
    failed = [name for name, limit in goal.limits.items() if not bounds[name] <= limit]
    exceeded = [name for name in failed if worst[name] > goal.limits[name]]
    unsettled = [name for name in failed if name not in exceeded]
    figures = *costs, worst["type1"], worst["type2"]
    method = "simulated" if errors else "exact"
    found = Assessment(design, *figures, worst.get("risk_ratio"), not failed, method, errors, exceeded, unsettled)
    return Verdict(found, bounds)


def judge(design: Design, goal: Goal, runs: int | None, seed: int, progress: Progress) -> Verdict:
    """The figures are the very ones that ``plan`` gives with these ``runs`` and this ``seed``."""
    pairings = list(product(*goal.scales))
    figures: dict[str, list[tuple[float, float]]] = {}
    costs = []
    # Thresholds move no figure here unless values are rounded or capped, and would cost a duration each time.
    mu, cap = goal.lives[:2] if goal.lives and (design.resolution or goal.lives.cap is not None) else (None, None)
    for done, scales in enumerate(pairings, 1):
        found = plan(design, sigma=scales, mu=mu, cap=cap, runs=runs, seed=seed)
        for name in ("type1", "type2", "risk_ratio"):
            if (value := getattr(found, name)) is not None:
                figures.setdefault(name, []).append((value, found.standard_errors.get(name, 0.0)))
        costs.append(_cost(found, goal.prices))
        progress(done, len(pairings))
    worst = {name: max(each)[0] for name, each in figures.items()}
    bounds = {name: max(value + MARGIN * se for value, se in each) for name, each in figures.items()}
    errors = {f"worst_{name}": max(each)[1] for name, each in figures.items() if name in found.standard_errors}
    at_guess, se_at_guess = costs[len(costs) // 2]
    if found.arms[0].se_operations is not None:
        errors |= {"cost": fmean(se for _, se in costs), "cost_at_guess": se_at_guess}
    return verdict(design, goal, (fmean(cost for cost, _ in costs), at_guess), worst, bounds, errors)


def _cost(found: Plan, prices: tuple[float, float]) -> tuple[float, float]:
    """The cost and its standard error, which is at its largest: as if sizes and operations rose and fell as one."""
    value, operation = prices
    cost = sum(value * arm.mean_n + operation * arm.operations for arm in found.arms)
    return cost, hypot(*(value * (arm.se_n or 0) + operation * (arm.se_operations or 0) for arm in found.arms))
