"""The cheapest double-sequential design that stays within the tolerances over a range of scales."""

from collections.abc import Callable, Iterable
from itertools import count
from math import ceil, inf, log
from typing import NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.messages import Command, Option
from trialctl.core.threshold.rules import PUBLISHED, RULES
from trialctl.core.threshold.schemes import DOUBLE, SCHEMES
from trialctl.core.values import Number
from trialctl.progress import Heartbeat, Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.evaluator import Costs
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import Limit, Verdict
from trialctl.stats.threshold.choice.evaluation import MAX_SIZE, RATES, DesignEvaluator, Goal, Setup
from trialctl.stats.threshold.choice.tuning import Screen, TuningSpace
from trialctl.stats.threshold.exact.laws import Sampling, require_plannable
from trialctl.stats.threshold.plans.characteristics import Exact, characteristics_class, plan_seconds
from trialctl.stats.threshold.plans.tolerances import BETA_TOLERANCE, LEVEL_TOLERANCE, RISK_TOLERANCE
from trialctl.stats.threshold.simulated.lives import Lives, is_capped
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import shown_by

_ROUNDS = 8
_MOST_JUDGED = _ROUNDS + 2
# A saving too small to be worth another simulation, and how much further inside the limits each miss makes it aim.
_LEAST_SAVING = 0.005
_CAUTION = 0.003
_TINY = 1e-150
# The screen's work, in exact plans.
_SCREENED = 2_000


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


@shown_by("threshold.recommendation:recommendation_section", None)
class Recommendation(NamedTuple):
    """What ``recommend`` found: the cheapest design within the limits, beside the one given.

    ``best`` is None if no design was found to qualify, and ``nearest`` is then the one that came closest.

    ``given`` assesses the design as it came. All are judged under that design's own rule and resolution. If that takes
    simulation, ``simulated`` is how many of the designs ``examined`` were simulated, with ``seed``.
    """

    best: Assessment | None
    given: Assessment
    examined: int
    scale_range: float
    limits: dict[str, float]
    nearest: Assessment | None = None
    simulated: int = 0
    seed: int | None = None
    cap: float | None = None


class _Judged(NamedTuple):
    assessment: Assessment
    verdict: Verdict

    @classmethod
    def of(cls, design: Design, verdict: Verdict, cost: Estimate, cost_at_guess: Estimate) -> "_Judged":
        worst = {f"worst_{name}": verdict.worst(name) for name in RATES if name in verdict.figures[0]}
        figures = worst | {"cost": cost, "cost_at_guess": cost_at_guess}
        errors = {name: each.se for name, each in figures.items() if each.se is not None}
        assessment = Assessment(
            design=design,
            cost=cost.value,
            cost_at_guess=cost_at_guess.value,
            worst_type1=worst["worst_type1"].value,
            worst_type2=worst["worst_type2"].value,
            worst_risk_ratio=worst["worst_risk_ratio"].value if "worst_risk_ratio" in worst else None,
            qualifies=verdict.qualifies,
            method="simulated" if errors else "exact",
            standard_errors=errors,
            exceeded=verdict.exceeded,
            unsettled=verdict.unsettled,
        )
        return cls(assessment, verdict)

    def rank(self) -> tuple[bool, float, float]:
        """A key by which the least is the best: whether the design is outside the limits, how far, and its cost."""
        excess = max(1, *(self.verdict.upper_bound(name) / limit.aim for name, limit in self.verdict.limits.items()))
        return bool(self.verdict.exceeded), excess, self.assessment.cost


def recommend(
    design: Design,
    *,
    sigma: Iterable[Number],
    observation_cost: Number,
    operation_cost: Number,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    scale_range: Number = 1.5,
    max_level_ratio: Number = LEVEL_TOLERANCE,
    max_risk_ratio: Number = RISK_TOLERANCE,
    max_beta_ratio: Number = BETA_TOLERANCE,
    max_pilot: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> Recommendation:
    """Search pilots, batches and rhos for the least expected cost of sampling.

    Each scale is taken at its guess, and at that divided and multiplied by ``scale_range``. At all nine pairings the
    type I error must be within ``max_level_ratio`` times alpha, and the risk ratio within ``max_risk_ratio`` (for a
    design given by beta, the type II error within ``max_beta_ratio`` times that). The search is a grid of pilots and
    then a local descent, so it does not prove that nothing is cheaper.

    The rule, the resolution and any ``cap``, which needs ``mu``, stay as given. Where ``plan`` simulates, so does
    this, with ``runs`` and ``seed``, and a figure must then be within its limit by two standard errors.

    Parameters
    ----------
    design
        The design to improve on. It cannot be a life test.
    sigma
        A guess at each arm's scale.
    observation_cost, operation_cost
        What one value costs, and what one sampling operation does.
    mu
        A guess at each arm's threshold.
    cap
        The age at which a unit that is still working is censored. It needs ``mu``.
    scale_range
        The factor by which each scale may be off.
    max_level_ratio, max_risk_ratio, max_beta_ratio
        The most that the type I error over alpha, the risk ratio, and the type II error over beta may be.
    max_pilot
        The largest pilot allowed.
    runs, seed
        The number of simulated trials behind a figure, by default chosen to suit, and the seed that fixes them.
    progress
        Called now and then with the work done and the total.
    max_seconds
        Work that is estimated to take longer is refused before it starts. By default a day.

    Returns
    -------
    Recommendation
        The cheapest design found to qualify, or else the nearest, beside the design as given.
    """
    design, scales = inputs.checked_design(design), inputs.scales(sigma)
    if design.on_a_rig:
        raise DesignError(
            "{recommend} searches batches and rhos, and a life test has neither. Try its pilot, wave or stations with "
            "{sweep}, as in {vary}, or choose another {scheme}.",
            code="no_batches_to_search",
            recommend=Option("recommend"),
            sweep=Command("sweep"),
            vary=Option("vary", "wave 13 40"),
            scheme=Option("scheme"),
        )
    runs, seed = inputs.runs(runs), inputs.seed_or_fresh(seed)
    lives = Lives.if_given(mu, cap)
    if is_capped(lives):
        design = design.replace(censoring=True)
    costs = Costs.checked(observation_cost, operation_cost)
    if not any(costs):
        raise InputError(
            "With both costs at 0, every design is as cheap as another. Give at least one of {observation} and "
            "{operation}.",
            code="no_costs",
            observation=Option("observation_cost"),
            operation=Option("operation_cost"),
        )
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
    goal = Goal.around(scales, spread, costs, {name: Limit(aim) for name, aim in limits.items()}, lives)
    progress = Heartbeat(progress)
    evaluator = DesignEvaluator(goal, runs, seed, progress.beat)
    exact = characteristics_class(design, lives) is Exact
    seconds = _SCREENED * plan_seconds(design.replace(rule=PUBLISHED.name, resolution=None), scales, None, None)
    if not exact:
        seconds += _MOST_JUDGED / 2 * evaluator.seconds(Setup(design, lives), runs)
    require_affordable(seconds, max_seconds)
    space = TuningSpace(Screen(design, goal), range(least, min(most, ceil(1.5 * largest) + least) + 1))
    if exact:
        # The screen cannot count the operations of leaps.
        leaps = Sampling.of(design, 0, 1).leaps
        given = _evaluated(evaluator, Setup(design, lives), unwatched) if leaps else _screened(space.screen, design)
        judged = [_screened(space.screen, space.choose(progress=progress))]
    else:
        given, judged = _simulate(space, evaluator, progress)
    chosen = min(judged, key=_Judged.rank).assessment
    return Recommendation(
        best=chosen if chosen.qualifies else None,
        given=given.assessment,
        examined=space.examined(),
        scale_range=spread,
        limits=limits,
        nearest=None if chosen.qualifies else chosen,
        simulated=0 if exact else len(judged),
        seed=seed if not exact or given.assessment.standard_errors else None,
        cap=float(lives.cap) if lives and lives.cap is not None else None,
    )


def _screened(screen: Screen, design: Design) -> _Judged:
    cost, cost_at_guess, worst = screen.figures(design)
    verdict = Verdict(screen.goal.limits, [{name: Estimate(value) for name, value in worst.items()}])
    return _Judged.of(design, verdict, Estimate(cost), Estimate(cost_at_guess))


def _evaluated(evaluator: DesignEvaluator, setup: Setup, progress: Progress) -> _Judged:
    verdict = evaluator.evaluate(setup, progress)
    costs = verdict.across("sampling_cost")
    return _Judged.of(setup.design, verdict, Estimate.average(costs), costs[len(costs) // 2])


def _simulate(space: TuningSpace, evaluator: DesignEvaluator, progress: Progress) -> tuple[_Judged, list[_Judged]]:
    """The design as given, and the candidates, each judged by simulation."""
    design, turns = space.screen.design, count()

    def judge(candidate: Design) -> _Judged:
        turn = next(turns)

        def report(done: int, total: int) -> None:
            progress(turn * total + done, (_MOST_JUDGED + 1) * total)

        return _evaluated(evaluator, Setup(candidate, space.screen.goal.lives), report)

    given = judge(design)
    judged = _calibrate(space, given, judge)
    # So few are simulated that the design as given may be better than them all.
    if SCHEMES[design.scheme] is DOUBLE and design.pilot in space.pilots:
        judged.append(given)
    return given, judged


def _calibrate(space: TuningSpace, given: _Judged, judge: Callable[[Design], _Judged]) -> list[_Judged]:
    """Searches in turn for designs whose figures the screen does not give: another rule, or rounded values.

    Simulating every candidate would take hours. So the screen proposes, simulation judges, and the gap between their
    figures moves the limits under which the screen proposes again.
    """
    screen, wanted = space.screen, space.aims
    judged: list[_Judged] = []

    def gap(found: _Judged) -> list[float]:
        screened = screen.figures(found.assessment.design).worst
        return [log(max(screened[name], _TINY) / max(found.verdict.upper_bound(name), _TINY)) for name in wanted]

    def limits(pilot: int) -> dict[str, float]:
        known = sorted(gaps)
        caution = _CAUTION * sum(not each.assessment.qualifies for each in judged)
        return {
            name: limit * float(np.exp(np.interp(pilot, known, [gaps[at][index] for at in known]) - caution))
            for index, (name, limit) in enumerate(wanted.items())
        }

    gaps = {given.assessment.design.pilot: gap(given)}
    # Designs that differ only in ways that cannot matter have the same cost on the screen.
    seen: set[float] = set()
    cheapest = inf
    for _ in range(_ROUNDS):
        design = space.choose(limits)
        cost = screen.figures(design).cost
        if cost in seen or cost > cheapest * (1 - _LEAST_SAVING):
            break
        seen.add(cost)
        judged.append(found := judge(design))
        gaps[design.pilot] = gap(found)
        if found.assessment.qualifies:
            cheapest = cost
    if not any(each.assessment.qualifies for each in judged):
        # The screen may have led the wrong way, to what helps the published rule alone.
        tried = [each.assessment.design for each in judged]
        last = space.choose(), space.most_cautious()
        judged += [judge(design) for design in last if design not in tried]
    return judged
