"""The candidates of ``advise``: a coarse grid over every scheme, the neighbours of each, and its rough cost."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, Decimal
from itertools import product
from math import ceil, floor, inf, log10, sqrt
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.options import LIFE_TEST
from trialctl.core.threshold.rules import ASSURED, PUBLISHED, RULES, Rule
from trialctl.core.threshold.schemes import SCHEMES, VALUE_SCHEMES, Pace, Scheme
from trialctl.core.values import EXACT
from trialctl.progress import Progress
from trialctl.stats.evaluator import QUICK_RUNS, Costs
from trialctl.stats.monte_carlo import Estimate, generator
from trialctl.stats.search import SimulatedSpace, Verdict
from trialctl.stats.threshold.choice.evaluation import DesignEvaluator, Goal, Scales, Setup
from trialctl.stats.threshold.choice.tuning import RHOS
from trialctl.stats.threshold.plans.plan import Plan
from trialctl.stats.threshold.simulated.trials import lengths_of, simulator_class, simulator_for

_LEAST_PILOT = min(rule.least_pilot for rule in RULES.values())
# How far a cap lies above the highest threshold, in the larger of the guessed scales.
_REACHES = (0.3, 1.0)
_LEAST_REACH = 0.1
# The assured rule still holds if the guesses are far off, so another must save more than the rough costs' noise.
_HANDICAP = 1.01
_STREAM = 12
_JUMPING_RUNS, _RIG_RUNS = 2_000, 300
_DRAWS = 30_000
# About how many designs of one kind a search checks in every scenario.
_QUICK_CHECKS, _FULL_CHECKS = 10, 2


class Candidate(NamedTuple):
    """A way of sampling that ``advise`` may choose.

    ``batch`` is that of the arm with the larger scale. What the scheme does not use stays at its default.
    """

    scheme: Scheme
    rule: Rule
    pilot: int
    batch: int = 1
    rho: float = 0.9
    wave: int | None = None
    cap: Decimal | None = None


class AdviceSpace(SimulatedSpace[Candidate]):
    """The designs among which ``advise`` searches.

    ``base`` states the hypotheses and error rates. No candidate has a later cap than the one in the goal's lives.

    ``rig`` holds the options of a life test, and is None if none can be planned.
    """

    def __init__(
        self,
        base: Design,
        goal: Goal,
        evaluator: DesignEvaluator,
        max_pilot: int,
        stations: int | None,
        rig: dict[str, Any] | None,
    ) -> None:
        super().__init__()
        self.base, self.goal, self.evaluator = base, goal, evaluator
        self.max_pilot, self.stations, self.rig = max_pilot, stations, rig
        self._designs: dict[Candidate, Design] = {}
        self._rough_costs: dict[Candidate, float] = {}

    def setup(self, candidate: Candidate) -> Setup:
        if candidate not in self._designs:
            self._designs[candidate] = self._design(candidate)
        return Setup(self._designs[candidate], self.goal.lives and self.goal.lives._replace(cap=candidate.cap))

    def examined(self) -> list[Candidate]:
        return [each for each, cost in self._rough_costs.items() if cost < inf]

    def seconds(self) -> float:
        """The estimated work of a search: the usual number of checks, of the slowest kind of design on the grid."""
        kinds: dict[Hashable, list[Setup]] = {}
        for each in self._grid():
            kinds.setdefault(self.kind(each), []).append(self.setup(each))
        evaluator, slowest = self.evaluator, 0.0
        for setups in kinds.values():
            setup = setups[len(setups) // 2]
            with suppress(DesignError):
                simulator_for(setup.design, self.goal.guesses, setup.lives).check()
                full = evaluator.seconds(setup, evaluator.runs_for(setup, self.goal.guesses))
                slowest = max(slowest, _QUICK_CHECKS * evaluator.seconds(setup, QUICK_RUNS) + _FULL_CHECKS * full)
        return slowest

    def grid(self, progress: Progress) -> list[Candidate]:
        found = self._grid()
        for done, each in enumerate(found, 1):
            self.cost(each)
            progress(done, len(found))
        return found

    def _grid(self) -> list[Candidate]:
        size, given = self._size(1), self.goal.lives.cap if self.goal.lives else None
        pilots = _spaced(ASSURED.least_pilot, self._most_pilot(on_a_rig=False), 7)
        batches = [min(max(2, round(share)), self.stations or 10**9) for share in (sqrt(size), size / 2.5)]
        found = []
        for scheme, pilot in product(VALUE_SCHEMES.values(), pilots):
            for batch in batches if has_batches(scheme) else (1,):
                found += [Candidate(scheme, rule, pilot, batch, cap=given) for rule in RULES.values()]
                # A cap leaves fewer failures to learn the scale from, and only the assured rule allows for that.
                if self.goal.costs.time and not scheme.first and pilot in pilots[::2]:
                    found += [Candidate(scheme, ASSURED, pilot, batch, cap=self._cap(reach)) for reach in _REACHES]
        if self.rig is not None:
            pilots = _spaced(8, min(self._most_pilot(on_a_rig=True), ceil(size)), 3)
            waves = [min(ceil(size * share), self.stations or 10**9) for share in (0.4, 0.9, 1.8)]
            found += [Candidate(SCHEMES[LIFE_TEST], ASSURED, m, wave=wave) for m, wave in product(pilots, waves)]
        return self._allowed(found)

    def neighbours(self, candidate: Candidate, stride: float) -> list[Candidate]:
        found = [candidate._replace(rule=rule) for rule in RULES.values()]
        found += [candidate._replace(pilot=pilot) for pilot in _beside(candidate.pilot, stride)]
        if has_batches(candidate.scheme):
            found += [candidate._replace(batch=batch) for batch in _beside(candidate.batch, 2 * stride)]
        if candidate.scheme.first:
            at = RHOS.index(candidate.rho)
            found += [candidate._replace(rho=rho) for rho in RHOS[max(at - 1, 0) : at + 2]]
        if candidate.wave:
            found += [candidate._replace(wave=wave) for wave in _beside(candidate.wave, stride)]
        elif candidate.cap is not None and self.goal.costs.time:
            reach = float(candidate.cap - self._top()) / max(self.goal.guesses)
            found += [candidate._replace(cap=self._cap(reach * (1 + 3 * stride) ** way)) for way in (-1, 1)]
        return self._allowed(found)

    def cost(self, candidate: Candidate) -> float:
        if candidate not in self._rough_costs:
            # Rules that differ only in their test take the same values.
            twin = candidate if candidate.rule.assured else candidate._replace(rule=PUBLISHED)
            known = self._rough_costs.get(twin)
            self._rough_costs[candidate] = self._rough_cost(candidate) if known is None else known
        return self._rough_costs[candidate] * (1 if candidate.rule.assured else _HANDICAP)

    def quick_check(self, candidate: Candidate) -> Verdict | None:
        try:
            return self.evaluator.quick_check(self.setup(candidate))
        except DesignError:
            return None

    def full_check(self, candidate: Candidate) -> Verdict:
        return self.evaluator.full_check(self.setup(candidate))

    def family(self, candidate: Candidate) -> Hashable:
        return candidate.scheme, candidate.cap is not None

    def kind(self, candidate: Candidate) -> Hashable:
        return simulator_class(self.setup(candidate).design), candidate.cap is not None

    def _allowed(self, found: list[Candidate]) -> list[Candidate]:
        allowed = []
        for each in dict.fromkeys(found):
            at_once = max(each.batch, each.wave or 1)
            if each.pilot <= self._most_pilot(each.scheme.on_a_rig) and at_once <= (self.stations or at_once):
                with suppress(DesignError):
                    self.setup(each)
                    allowed.append(each)
        return allowed

    def _size(self, at: int) -> float:
        return max(row[at] for row in self.goal.scales) * self.base.d

    def _most_pilot(self, on_a_rig: bool) -> int:
        most = min(self.max_pilot, ceil(1.5 * self._size(2)) + 2 * ASSURED.least_pilot)
        # A rig takes its pilot in turns.
        return most if on_a_rig else min(most, self.stations or most)

    def _top(self) -> Decimal:
        """The highest threshold at which a design is run."""
        first, second = self.goal.lives.mu if self.goal.lives else (Decimal(0), Decimal(0))
        return max(first, second, EXACT.add(second, self.base.delta1))

    def _cap(self, reach: float) -> Decimal:
        """A cap about ``reach`` scales above the highest threshold. It is round, since someone has to watch for it."""
        above = max(reach, _LEAST_REACH) * max(self.goal.guesses)
        step = Decimal(1).scaleb(floor(log10(above)) - 1)
        steps = (EXACT.add(self._top(), Decimal(f"{above:.2g}")) / step).to_integral_value(ROUND_CEILING)
        cap = EXACT.multiply(steps, step)
        return cap if not self.goal.lives or self.goal.lives.cap is None else min(cap, self.goal.lives.cap)

    def _design(self, each: Candidate) -> Design:
        kept = {
            key: value for key, value in self.base.options().items() if key not in ("batch", "batch2", "rho", "rho2")
        }
        options: dict[str, Any] = {"scheme": each.scheme.name, "rule": each.rule.name, "pilot": each.pilot}
        if has_batches(each.scheme):
            guesses = self.goal.guesses
            # The best batch grows as the root of the size.
            batches = (max(1, round(each.batch * sqrt(at / max(guesses)))) for at in guesses)
            options["batch"], options["batch2"] = batches
        if each.scheme.first:
            options["rho"] = str(each.rho)
        if each.cap is not None:
            options["censoring"] = True
        if each.wave:
            options |= {"wave": each.wave, **(self.rig or {})}
        return Design(**kept | options)

    def _rough_cost(self, each: Candidate) -> float:
        """The mean cost with both scales low, guessed and high, to about 1%. Infinite if it cannot be run."""
        at_scales = self._cost_of_rig if each.wave else self._cost_of_values
        try:
            return fmean(at_scales(each, scales) for scales in self.goal.in_step)
        except DesignError:
            return inf

    def _cost_of_rig(self, each: Candidate, scales: Scales) -> float:
        found = self.setup(each).plan(scales, _RIG_RUNS, self.evaluator.seed, self.evaluator.beat)
        return cost_of_plan(self.goal.costs, found).value

    def _cost_of_values(self, each: Candidate, scales: Scales) -> float:
        design, lives = self.setup(each)
        simulator = simulator_for(design, scales, lives)
        simulator.check()
        runs, timing = _JUMPING_RUNS, bool(self.goal.costs.time)
        if timing or simulator.raw:
            runs = max(100, min(400, int(_DRAWS / simulator.values_per_trial())))
        both = [simulator.run_arm(i, runs, generator(self.evaluator.seed, _STREAM, i), timing) for i in (0, 1)]
        # Where the data decide an operation's size, it is at most all that follows the pilot.
        unbounded = each.scheme.last in (Pace.LEAPS, Pace.ONE_DRAW)
        if unbounded and self.stations and any(arm.arms.n.max() - design.pilot > self.stations for arm in both):
            return inf
        units = sum(float(arm.arms.n.mean()) for arm in both)
        operations = sum(float(arm.arms.operations.mean()) for arm in both)
        return self.goal.costs.of(units, operations, float(lengths_of(*both).mean()) if timing else None)


def cost_of_plan(costs: Costs, found: Plan) -> Estimate:
    """The cost and its standard error, which is at its largest: as if all its parts rose and fell as one."""
    arms = found.arms
    return Estimate(
        costs.of(sum(arm.mean_n for arm in arms), sum(arm.operations for arm in arms), found.duration),
        costs.of(
            sum(arm.se_n or 0 for arm in arms),
            sum(arm.se_operations or 0 for arm in arms),
            found.standard_errors.get("duration"),
        ),
    )


def has_batches(scheme: Scheme) -> bool:
    return Pace.BATCHES in (scheme.first, scheme.last)


def _spaced(least: int, most: int, count: int) -> list[int]:
    most = max(most, _LEAST_PILOT)
    return sorted({round(each) for each in np.geomspace(min(least, most), most, count)})


def _beside(number: int, stride: float) -> Iterator[int]:
    step = max(1, round(number * stride))
    yield number + step
    if number > step:
        yield number - step
