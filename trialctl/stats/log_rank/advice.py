"""The wave and the stations that make a log-rank trial cheapest, given what a unit, a trip and time cost."""

from collections.abc import Hashable
from functools import cache
from math import ceil
from statistics import fmean, median
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import InputError
from trialctl.core.log_rank.design import FINAL_LOOK
from trialctl.core.messages import Option
from trialctl.core.options import is_given
from trialctl.core.values import MAX_VALUES, Number
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.evaluator import QUICK_RUNS, Costs, Evaluator
from trialctl.stats.log_rank.plan import RUNS, Scenario, effect_option, plan, scenarios_of, simulated
from trialctl.stats.log_rank.simulator import Simulator, Truth, failures_if_fixed
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import CEILING, MARGIN, Figures, Limit, SimulatedSpace, Verdict, stage
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import shown_by
from trialctl.wording.status import to_data
from trialctl.wording.warnings import Caution

# So many runs of each scenario give a cost to about 1%.
_COST_RUNS, _COST_ERROR = 2_000, 0.01
# About so many candidates are priced in the descents, and so many plans are run in full.
_DESCENT, _IN_FULL = 40, 6
# Unless stations are given, the search goes up to this many, or to so many times a fixed-size test's failures.
_STATIONS, _TIMES_FIXED = 200, 4


class LogRankProspect(NamedTuple):
    """What to expect of a ``design``. Every figure is simulated, and has an entry in ``standard_errors``.

    ``cost``, ``units`` (of both arms), ``operations`` and ``duration`` are means over a plan's three scenarios. An
    operation is a trip: the start of a wave or, on an inspected rig, any visit. ``exceeded`` names the rates that are
    above their aim, and ``unsettled`` those for which the runs were too few to tell. It ``qualifies`` with neither.
    """

    design: Design
    cost: float
    units: float
    operations: float
    duration: float | None
    type1: float
    type2: float
    qualifies: bool
    exceeded: list[str]
    unsettled: list[str]
    standard_errors: dict[str, float]


@shown_by("log_rank.advice:advice_section", None)
class LogRankAdvice(NamedTuple):
    """What ``advise`` found for a log-rank design, beside that design as ``given``.

    ``best`` is None if no wave was found to qualify. ``nearest`` is then the one that came closest, and ``warnings``
    are those of its plan. ``stations`` is the most units that the search let an arm run at once.
    """

    best: LogRankProspect | None
    nearest: LogRankProspect | None
    given: LogRankProspect
    costs: Costs
    stations: int
    examined: int
    runs: int
    seed: int
    warnings: list[Caution]

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
        return dict(to_data(self))


def advise(
    design: Design,
    *,
    observation_cost: Number = 0,
    operation_cost: Number = 0,
    time_cost: Number = 0,
    life: Number | None = None,
    inspect_every: Number | None = None,
    stations: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> LogRankAdvice:
    """Search waves and stations for the cheapest design that keeps alpha and beta. All its other options stay.

    ``stations`` is the most units that an arm can run at once: by default the design's, if it was given any.
    """
    bench = design.stations if stations is None and is_given(getattr(design, "stations", None)) else stations
    design, truths = scenarios_of(design, life, inspect_every)
    runs, seed = inputs.runs(runs), inputs.seed_or_fresh(seed)
    costs = Costs.checked(observation_cost, operation_cost, time_cost)
    costs.require_any()
    if costs.time and life is None:
        raise InputError(
            "{time_cost} needs {life}, to tell how long a trial lasts.",
            code="missing_life",
            time_cost=Option("time_cost"),
            life=Option("life"),
        )
    if bench is None:
        bench = max(_STATIONS, ceil(_TIMES_FIXED * failures_if_fixed(design)))
    most = min(inputs.count("stations", bench, 1, 10**18), design.max_units or MAX_VALUES, MAX_VALUES // 2)
    progress = Heartbeat(progress)
    evaluator = _WaveEvaluator(design, truths, costs, runs, seed, progress.beat)
    space = _Waves(design, evaluator, most)
    require_affordable(space.seconds(), max_seconds, effect=effect_option(design))
    given = evaluator.prospect(design)
    chosen = space.choose(stage(progress, 0, 85))
    assert chosen
    found, warnings = evaluator.prospect(space.design(chosen)), []
    if space.given.stations <= most and _standing(given) <= _standing(found):
        found = given
    if not found.qualifies:
        settings: dict[str, Any] = {"life": life, "inspect_every": inspect_every, "runs": runs, "seed": seed}
        warnings = plan(found.design, **settings, progress=stage(progress, 85, 100), max_seconds=max_seconds).warnings
    progress(100, 100)
    best, nearest = (found, None) if found.qualifies else (None, found)
    return LogRankAdvice(best, nearest, given, costs, most, space.examined(), runs or RUNS, seed, warnings)


def _standing(each: LogRankProspect) -> tuple[bool, float]:
    """The less the better: the cheaper of designs that qualify, and the more powerful of those that do not."""
    return not each.qualifies, each.cost if each.qualifies else each.type2


class _WaveEvaluator(Evaluator[Design, str]):
    """Its scenarios are named as a plan's. Rates that are proved are held against no limit."""

    def __init__(
        self, design: Design, truths: dict[str, Truth], costs: Costs, runs: int | None, seed: int, beat: Progress
    ) -> None:
        assert design.beta is not None
        limits = {"type1": Limit(float(design.alpha), MARGIN, CEILING)} if design.rule == FINAL_LOOK else {}
        if design.max_units or design.deadline:
            # With no allowance, or a plan could call the advised design underpowered.
            limits["type2"] = Limit(float(design.beta), ceiling=CEILING)
        super().__init__(["null", "alternative"], limits, runs, seed)
        self.truths, self.costs, self.beat = truths, costs, beat
        self._scenario = cache(self._simulated)

    def figures(self, subject: Design, scenario: str, runs: int | None, seed: int) -> Figures:
        found, cannot_happen = self._scenario(subject, scenario, runs or RUNS, seed), Estimate(0, 0)
        error = found.standard_errors["reject"]
        if scenario == "null":
            return {"type1": Estimate(found.reject, error), "type2": cannot_happen}
        return {"type1": cannot_happen, "type2": Estimate(1 - found.reject, error)}

    def kind(self, subject: Design) -> Hashable:
        return None

    def outlay(self, design: Design, runs: int) -> Figures:
        """The cost and what it pays for, as means over the scenarios."""
        scenarios = [self._scenario(design, name, runs, self.seed) for name in self.truths]
        truth = self.truths["null"]

        def mean(name: str) -> Estimate:
            return Estimate.average([Estimate(getattr(each, name), each.standard_errors[name]) for each in scenarios])

        found = {"units": mean("units"), "operations": mean("waves")}
        if truth.life:
            found["duration"] = mean("duration")
        if truth.inspect_every:
            # Every wave but the first starts at a visit.
            length, error = found["duration"]
            found["operations"] = Estimate(1 + length / truth.inspect_every, (error or 0) / truth.inspect_every)
        values, errors = [each.value for each in found.values()], [each.se or 0 for each in found.values()]
        return found | {"cost": Estimate(self.costs.of(*values), self.costs.of(*errors))}

    def prospect(self, design: Design) -> LogRankProspect:
        verdict = self.evaluate(design)
        figures = self.outlay(design, self.runs or RUNS) | {name: verdict.worst(name) for name in ("type1", "type2")}
        values: dict[str, Any] = {"duration": None} | {name: each.value for name, each in figures.items()}
        return LogRankProspect(
            design=design,
            **values,
            qualifies=verdict.qualifies,
            exceeded=verdict.exceeded,
            unsettled=verdict.unsettled,
            standard_errors={name: each.se or 0 for name, each in figures.items()},
        )

    def _simulated(self, design: Design, scenario: str, runs: int, seed: int) -> Scenario:
        return simulated(design, self.truths[scenario], runs, seed, self.beat)


class _Sizes(NamedTuple):
    wave: int
    stations: int

    @property
    def overlap(self) -> bool:
        """Whether a wave can start while the last still runs."""
        return self.wave < self.stations


class _Waves(SimulatedSpace[_Sizes]):
    """Waves of up to ``most`` units an arm: one at a time or, on a rig, overlapping."""

    least_saving = _COST_ERROR / 2

    def __init__(self, design: Design, evaluator: _WaveEvaluator, most: int) -> None:
        super().__init__()
        assert design.wave is not None
        self.base, self.evaluator, self.most = design, evaluator, most
        self.given = _Sizes(design.wave, design.stations or design.wave)
        self.runs = min(evaluator.runs or RUNS, _COST_RUNS)
        self._costs: dict[_Sizes, float] = {}

    def design(self, candidate: _Sizes) -> Design:
        return self.base.replace(wave=candidate.wave, stations=candidate.stations if self.base.on_a_rig else None)

    def examined(self) -> int:
        return len(self._costs)

    def seconds(self) -> float:
        """An estimate of the whole search's work."""
        truth, scenarios = self.evaluator.truths["halfway"], len(self.evaluator.truths)
        runs = scenarios * self.runs + QUICK_RUNS
        grid = [Simulator(self.design(each), truth).seconds(runs) for each in self._whole_grid()]
        return sum(grid) + _DESCENT * median(grid) + _IN_FULL * fmean(grid) * (self.evaluator.runs or RUNS) / self.runs

    def grid(self, progress: Progress) -> list[_Sizes]:
        """From the fewest stations up, until the first wave's units alone cost more than the best so far."""
        whole, grid = self._whole_grid(), list[_Sizes]()
        for each in whole:
            if (best := self.best(grid)) and self.evaluator.costs.of(2 * each.stations, 1) > self.cost(best):
                break
            grid.append(each)
            progress(len(grid), len(whole))
        return grid

    def origins(self, grid: list[_Sizes]) -> list[_Sizes]:
        """An overlap is refined only where it does better than one wave at a time on the same stations."""
        found = super().origins(grid)
        return [each for each in found if self.best([each, _Sizes(each.stations, each.stations)]) == each]

    def neighbours(self, candidate: _Sizes, stride: float) -> list[_Sizes]:
        def around(size: int) -> list[int]:
            step = max(round(size * stride), 1)
            return [max(size - step, 1), size, min(size + step, self.most)]

        if not candidate.overlap:
            return [_Sizes(size, size) for size in around(candidate.wave)]
        near = [_Sizes(wave, stations) for wave in around(candidate.wave) for stations in around(candidate.stations)]
        return [each for each in near if each.overlap and self._is_distinct(each)]

    def cost(self, candidate: _Sizes) -> float:
        if candidate not in self._costs:
            self._costs[candidate] = self.evaluator.outlay(self.design(candidate), self.runs)["cost"].value
        return self._costs[candidate]

    def rank(self, candidate: _Sizes) -> tuple[object, ...]:
        """One wave at a time is simpler to run, so an overlap must save more than the error of a cost."""
        return self.cost(candidate) * (1 + _COST_ERROR if candidate.overlap else 1), candidate

    def quick_check(self, candidate: _Sizes) -> Verdict:
        return self.evaluator.quick_check(self.design(candidate))

    def full_check(self, candidate: _Sizes) -> Verdict:
        return self.evaluator.full_check(self.design(candidate))

    def family(self, candidate: _Sizes) -> Hashable:
        return candidate.overlap

    def kind(self, candidate: _Sizes) -> Hashable:
        return None

    def _whole_grid(self) -> list[_Sizes]:
        benches = [ceil(self.most / 2**halvings) for halvings in range(self.most.bit_length(), -1, -1)]
        shares = (1, 0.6, 0.3) if self.base.on_a_rig else (1,)
        grid = dict.fromkeys(_Sizes(ceil(share * size), size) for size in benches for share in shares)
        return list(filter(self._is_distinct, grid))

    def _is_distinct(self, candidate: _Sizes) -> bool:
        """Where the first wave takes the whole budget, the size of later ones means nothing."""
        return not (candidate.overlap and candidate.stations == self.base.max_units)
