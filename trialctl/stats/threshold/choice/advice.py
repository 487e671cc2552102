"""What to run, given what a unit, an operation and time cost: the cheapest design that keeps alpha and beta."""

from collections.abc import Iterable
from math import hypot, inf
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.messages import Option
from trialctl.core.options import CALENDAR, LIFE_TEST, METER
from trialctl.core.threshold.rules import PUBLISHED
from trialctl.core.threshold.schemes import DOUBLE
from trialctl.core.units import seconds_in
from trialctl.core.values import Number
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.evaluator import Costs
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import CEILING, MARGIN, Limit, stage
from trialctl.stats.threshold.choice.candidates import AdviceSpace, cost_of_plan
from trialctl.stats.threshold.choice.evaluation import MAX_SIZE, DesignEvaluator, Goal, Scales, Setup
from trialctl.stats.threshold.exact.laws import require_plannable
from trialctl.stats.threshold.plans.characteristics import characteristics_class
from trialctl.stats.threshold.simulated.lives import Lives, is_capped
from trialctl.stats.threshold.simulated.trials import simulator_for
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import shown_by
from trialctl.wording.status import to_data

_RUNS, _DRAWS = 10_000, 4e6


class Prospect(NamedTuple):
    """What to expect of a ``design`` whose units are taken off at the age ``cap``, if it has one.

    ``cost`` is the mean over the range of scales, and the worst rates are the worst in it. All else is at the guesses,
    with ``units`` and ``operations`` for both arms together. ``standard_errors`` has an entry for each field that is
    simulated. ``exceeded`` names the rates that are above their aim, and ``unsettled`` those for which the runs were
    too few to tell. It ``qualifies`` if there are neither.
    """

    design: Design
    cap: float | None
    cost: float
    cost_at_guess: float
    units: float
    operations: float
    duration: float | None
    duration_90: float | None
    type1: float
    type2: float
    worst_type1: float
    worst_type2: float
    qualifies: bool
    exceeded: list[str]
    unsettled: list[str]
    standard_errors: dict[str, float]


@shown_by("threshold.advice:advice_section", None)
class Advice(NamedTuple):
    """What ``advise`` found: the design to run, beside the paper's.

    ``best`` is None if no design was found to qualify, and ``nearest`` is then the one that came closest.

    ``paper`` is the double scheme with the published rule. ``considered`` names the schemes of the designs
    ``examined``, and ``caps`` says whether any of them had a cap.
    """

    best: Prospect | None
    nearest: Prospect | None
    paper: Prospect
    costs: Costs
    scale_range: float
    stations: int | None
    examined: int
    considered: list[str]
    caps: bool
    seed: int

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
        return dict(to_data(self))


class _AdviceEvaluator(DesignEvaluator):
    """An evaluator that picks its own runs, since it may judge many designs."""

    def runs_for(self, subject: Setup, scenario: Scales) -> int:
        design, lives = subject
        if self.runs or not characteristics_class(design, lives).counts_rejections(design):
            return self.runs or _RUNS
        affordable = int(_DRAWS / simulator_for(design, scenario, lives).values_per_trial())
        return max(_RUNS // 2, min(2 * _RUNS, affordable))


def advise(
    design: Design,
    *,
    sigma: Iterable[Number],
    observation_cost: Number = 0,
    operation_cost: Number = 0,
    time_cost: Number = 0,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    stations: int | None = None,
    clock: str | None = None,
    scale_range: Number = 1.5,
    max_pilot: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> Advice:
    """Search schemes, rules, pilots, batches, waves and caps for the cheapest design that keeps alpha and beta."""
    design, scales = inputs.checked_design(design), inputs.scales(sigma)
    runs, seed, lives = inputs.runs(runs), inputs.seed_or_fresh(seed), Lives.if_given(mu, cap)
    costs = Costs.checked(observation_cost, operation_cost, time_cost)
    _check_costs(costs, lives)
    spread = inputs.within("The scale range", scale_range, 1, 10)
    require_plannable(max(scales) * design.d * spread, MAX_SIZE, "advice")
    stations = design.stations if stations is None else inputs.count("stations", stations, 1, 10**5)
    most = 10**6 if max_pilot is None else inputs.count("The largest pilot", max_pilot, PUBLISHED.least_pilot, 10**6)
    paper = _papers_design(design, lives)
    rig = {"clock": clock or design.clock or (CALENDAR if seconds_in(design.unit) else METER), "stations": stations}
    # A clock that does not suit the unit is refused here, or life tests would be left out in silence.
    paper.replace(scheme=LIFE_TEST, **rig)
    aims = {"type1": design.alpha, "type2": design.target_beta}
    limits = {name: Limit(float(aim), allowance=MARGIN, ceiling=CEILING) for name, aim in aims.items()}
    goal = Goal.around(scales, spread, costs, limits, lives)
    progress = Heartbeat(progress)
    evaluator = _AdviceEvaluator(goal, runs, seed, progress.beat)
    life_tests = lives and lives.can_be_timed and not is_capped(lives)
    space = AdviceSpace(paper, goal, evaluator, most, stations, rig if life_tests else None)
    require_affordable(space.seconds(), max_seconds, stations)
    papers = _prospect(Setup(paper, lives), goal, evaluator)
    if not (chosen := space.choose(stage(progress, 0, 90))):
        raise DesignError(
            "No design can be run within these limits. Raise {stations} or {max_pilot}, or {mu:give} for a life test.",
            code="no_design_fits",
            stations=Option("stations"),
            max_pilot=Option("max_pilot"),
            mu=Option("mu"),
        )
    progress(90, 100)
    found = _prospect(space.setup(chosen), goal, evaluator)
    # The user's own pilot and batches need not be on the grid.
    fits = paper.pilot <= most and max(paper.pilot, *paper.batches) <= (stations or inf)
    if fits and papers.qualifies and (papers.cost <= found.cost or not found.qualifies):
        found = papers
    progress(100, 100)
    examined = space.examined()
    return Advice(
        best=found if found.qualifies else None,
        nearest=None if found.qualifies else found,
        paper=papers,
        costs=costs,
        scale_range=spread,
        stations=stations,
        examined=len(examined),
        considered=list(dict.fromkeys(each.scheme.name for each in examined)),
        caps=any(each.cap is not None for each in examined),
        seed=seed,
    )


def _check_costs(costs: Costs, lives: Lives | None) -> None:
    costs.require_any()
    if costs.time and not lives:
        raise InputError(
            "{time_cost} needs each arm's threshold, to tell how long a trial lasts. {mu:Give}.",
            code="missing_thresholds",
            time_cost=Option("time_cost"),
            mu=Option("mu", "M1 M2"),
        )
    if costs.time and lives and not lives.can_be_timed:
        raise InputError(
            "{time_cost} is for lifetimes, and those have no threshold below 0. Check {mu}.",
            code="negative_threshold",
            time_cost=Option("time_cost"),
            mu=Option("mu"),
        )


def _papers_design(design: Design, lives: Lives | None) -> Design:
    # A rho of 1 stands for sampling one at a time, whatever the batch.
    singly = {key: 1 for key, rho in zip(("batch", "batch2"), design.rhos, strict=True) if rho == 1}
    censoring = is_capped(lives) or (design.censoring and not design.on_a_rig)
    return design.replace(scheme=DOUBLE.name, rule=PUBLISHED.name, censoring=censoring, **singly)


def _prospect(setup: Setup, goal: Goal, evaluator: _AdviceEvaluator) -> Prospect:
    plans = {}
    for scales in dict.fromkeys(goal.in_step):
        runs = evaluator.runs_for(setup, scales)
        if scales != goal.guesses:
            runs = max(runs // 5, 100)
        plans[scales] = setup.plan(scales, runs, evaluator.seed, evaluator.beat)
    guess, verdict = plans[goal.guesses], evaluator.evaluate(setup)
    arms = guess.arms
    figures = {
        "cost": Estimate.average([cost_of_plan(goal.costs, each) for each in plans.values()]),
        "cost_at_guess": cost_of_plan(goal.costs, guess),
        "units": Estimate(sum(arm.mean_n for arm in arms), hypot(*(arm.se_n or 0 for arm in arms))),
        "operations": Estimate(sum(arm.operations for arm in arms), hypot(*(arm.se_operations or 0 for arm in arms))),
    }
    for name in ("duration", "duration_90", "type1", "type2"):
        figures[name] = Estimate(getattr(guess, name), guess.standard_errors.get(name))
    for name in goal.limits:
        figures[f"worst_{name}"] = max(figures[name], verdict.worst(name))
    return Prospect(
        design=setup.design,
        cap=guess.cap,
        **{name: each.value for name, each in figures.items()},
        qualifies=verdict.qualifies,
        exceeded=verdict.exceeded,
        unsettled=verdict.unsettled,
        standard_errors={name: each.se for name, each in figures.items() if each.se},
    )
