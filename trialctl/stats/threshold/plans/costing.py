"""What a design costs in units, operations and time: roughly for the search, and from its plans for the answer."""

from math import inf
from statistics import fmean
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.schemes.scheme import Pace
from trialctl.core.values import ZERO
from trialctl.stats.threshold.plans.candidates import Candidate, Space
from trialctl.stats.threshold.plans.plan import Plan, plan
from trialctl.stats.threshold.simulated.duration import lengths_of
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.trials import generator, needs_raw_draws, run_arm

_STREAM = 12
_JUMPING_RUNS, _RIG_RUNS = 2_000, 300
_DRAWS = 30_000


class Costs(NamedTuple):
    """The price of one unit, of one sampling operation, and of one unit of the trial's duration."""

    observation: float
    operation: float
    time: float

    def of(self, units: float, operations: float, duration: float | None) -> float:
        return self.observation * units + self.operation * operations + self.time * (duration or 0)

    def of_plan(self, found: Plan) -> tuple[float, float]:
        """The cost and its standard error, which is at its largest: as if all its parts rose and fell as one."""
        arms = found.arms
        return (
            self.of(sum(arm.mean_n for arm in arms), sum(arm.operations for arm in arms), found.duration),
            self.of(
                sum(arm.se_n or 0 for arm in arms),
                sum(arm.se_operations or 0 for arm in arms),
                found.standard_errors.get("duration"),
            ),
        )


def rough_cost(space: Space, each: Candidate, costs: Costs, seed: int) -> float:
    """The mean with both scales low, guessed and high, to about 1%. Infinite if the design cannot be run."""
    design, lives = space.design(each), space.lives_of(each) or Lives((space.base.delta0, ZERO))
    found = []
    try:
        for scales in zip(*space.scales, strict=True):
            if design.on_a_rig:
                planned = plan(design, sigma=scales, mu=lives.mu, runs=_RIG_RUNS, seed=seed)
                found.append(costs.of_plan(planned)[0])
            else:
                unbounded = each.scheme.last in (Pace.LEAPS, Pace.ONE_DRAW)
                found.append(_of_values(design, scales, lives, costs, space.stations if unbounded else None, seed))
    except DesignError:
        return inf
    return fmean(found)


def _of_values(
    design: Design, scales: tuple[float, float], lives: Lives, costs: Costs, room: int | None, seed: int
) -> float:
    """``room`` is the most units that an operation may take, where the data decide how many it does."""
    lives.check(design, scales)
    runs, timing = _JUMPING_RUNS, bool(costs.time)
    if timing or needs_raw_draws(design, lives):
        runs = max(100, min(400, int(_DRAWS / lives.values_per_trial(design, scales))))
    both = [run_arm(design, i, scales[i], lives, runs, generator(seed, _STREAM, i), timing) for i in (0, 1)]
    # No later operation can be larger than all that follows the pilot.
    if room and any(each.arms.n.max() - design.pilot > room for each in both):
        return inf
    units, operations = (sum(float(getattr(each.arms, key).mean()) for each in both) for key in ("n", "operations"))
    return costs.of(units, operations, float(lengths_of(*both).mean()) if timing else None)
