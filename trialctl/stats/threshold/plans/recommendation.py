"""The cheapest double-sequential design that stays within the tolerances over a range of scales."""

from collections.abc import Iterable
from itertools import count
from math import ceil
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.rules import RULES
from trialctl.core.schemes import DOUBLE, SCHEMES
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.laws import Sampling, require_plannable
from trialctl.stats.threshold.plans.assessment import Assessment, Goal, Verdict, judge
from trialctl.stats.threshold.plans.characteristics import is_capped
from trialctl.stats.threshold.plans.plan import BETA_TOLERANCE, LEVEL_TOLERANCE, RISK_TOLERANCE, checked_runs
from trialctl.stats.threshold.plans.screen import Screen
from trialctl.stats.threshold.plans.search import Search
from trialctl.stats.threshold.plans.sources import is_exact
from trialctl.stats.threshold.plans.steering import MOST_JUDGED, steer
from trialctl.stats.threshold.simulated.lives import Lives

MAX_SIZE = 20_000


class Recommendation(NamedTuple):
    """``best`` is None if no design was found to qualify, and ``nearest`` is then the one that came closest.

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
) -> Recommendation:
    """Search pilots, batches and rhos for the least expected cost of sampling.

    Each scale is taken at its guess, and at that divided and multiplied by ``scale_range``. At all nine pairings the
    type I error must be within ``max_level_ratio`` times alpha, and the risk ratio within ``max_risk_ratio`` (for a
    design given by beta, the type II error within ``max_beta_ratio`` times that). The search is a grid of pilots and
    then a local descent, so it does not prove that nothing is cheaper.

    The rule, the resolution and any ``cap``, which needs ``mu``, stay as given. Where ``plan`` simulates, so does
    this, with ``runs`` and ``seed``, and a figure must then be within its limit by two standard errors.
    """
    design, scales = inputs.checked_design(design), inputs.scales(sigma)
    if design.on_a_rig:
        raise DesignError(
            "--recommend searches batches and rhos, and a life test has neither. Try its pilot, wave or stations with "
            "'trialctl sweep --vary wave 13 40', or choose another --scheme."
        )
    runs, seed = checked_runs(runs), inputs.seed_or_fresh(seed)
    lives = Lives.if_given(mu, cap)
    if is_capped(lives):
        design = design.replace(censoring=True)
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
    goal = Goal([[scale / spread, scale, scale * spread] for scale in scales], prices, limits, lives)
    search = Search(Screen(design, goal), range(least, min(most, ceil(1.5 * largest) + least) + 1))
    if is_exact(design, lives):
        # The screen cannot count the operations of leaps.
        leaps = Sampling.of(design, 0, 1).leaps
        given = judge(design, goal, runs, seed, unwatched) if leaps else search.screen.judge(design)
        verdicts = [search.screen.judge(search.run(lambda _: limits, progress))]
    else:
        given, verdicts = _simulate(search, runs, seed, progress)
    simulated = 0 if is_exact(design, lives) else len(verdicts)
    chosen = min(verdicts, key=lambda each: _rank(each, limits)).assessment
    best, nearest = (chosen, None) if chosen.qualifies else (None, chosen)
    return Recommendation(
        best,
        given.assessment,
        search.examined(),
        spread,
        limits,
        nearest,
        simulated,
        seed if simulated or given.assessment.standard_errors else None,
        float(lives.cap) if lives and lives.cap is not None else None,
    )


def _simulate(search: Search, runs: int | None, seed: int, progress: Progress) -> tuple[Verdict, list[Verdict]]:
    """The verdict on the design as given, and those on the candidates."""
    design, turns = search.screen.design, count()

    def judged(candidate: Design) -> Verdict:
        turn = next(turns)

        def report(done: int, total: int) -> None:
            progress(turn * total + done, (MOST_JUDGED + 1) * total)

        return judge(candidate, search.screen.goal, runs, seed, report)

    given = judged(design)
    verdicts = steer(search, given, judged)
    # So few are simulated that the design as given may be better than them all.
    eligible = SCHEMES[design.scheme] is DOUBLE and design.pilot in search.pilots
    return given, [*verdicts, given] if eligible else verdicts


def _rank(found: Verdict, limits: dict[str, float]) -> tuple[bool, float, float]:
    """The least is the best: whether it is outside the limits, how far, and then how costly."""
    excess = max(1, *(found.bounds[name] / limit for name, limit in limits.items()))
    return bool(found.assessment.exceeded), excess, found.assessment.cost
