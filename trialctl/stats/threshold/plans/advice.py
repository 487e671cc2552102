"""What to run, given what a unit, an operation and time cost: the cheapest design that keeps alpha and beta."""

from collections.abc import Iterable
from math import hypot, inf
from statistics import fmean
from typing import Any, NamedTuple

from trialctl.core.design import CALENDAR, METER, Design
from trialctl.core.errors import DesignError, InputError
from trialctl.core.rules import PUBLISHED
from trialctl.core.schemes import DOUBLE, LIFE_TEST
from trialctl.core.units import seconds_in
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.laws import require_plannable
from trialctl.stats.threshold.plans.candidates import Space
from trialctl.stats.threshold.plans.characteristics import is_capped
from trialctl.stats.threshold.plans.costing import Costs
from trialctl.stats.threshold.plans.keeping import Examiner
from trialctl.stats.threshold.plans.plan import checked_runs, plan
from trialctl.stats.threshold.plans.recommendation import MAX_SIZE
from trialctl.stats.threshold.plans.shortlist import Shortlist
from trialctl.stats.threshold.simulated.duration import can_be_timed
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.wording.status import to_data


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


class Advice(NamedTuple):
    """``best`` is None if no design was found to qualify, and ``nearest`` is then the one that came closest.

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
        return dict(to_data(self))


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
) -> Advice:
    """Search schemes, rules, pilots, batches, waves and caps for the cheapest design that keeps alpha and beta.

    The hypotheses, alpha, beta and resolution are those of ``design``. Each scale is taken at its guess, and at that
    divided and multiplied by ``scale_range``. At all nine pairings, an exact rate must be at most its aim. A simulated
    one must be no more than two standard errors above it, and two below 1.1 times it. The search is a grid and then a
    local descent, so it does not prove that nothing is cheaper.

    The thresholds ``mu`` bring in life tests, and with a ``time_cost``, which is for one unit of the values, caps.
    ``cap`` is the latest age to which a unit may run, which rules out life tests, and ``stations`` the most units
    that an arm can run at once. ``clock`` is that of a life test.
    """
    design, scales = inputs.checked_design(design), inputs.scales(sigma)
    runs, seed, lives = checked_runs(runs), inputs.seed_or_fresh(seed), Lives.if_given(mu, cap)
    costs = _costs((observation_cost, operation_cost, time_cost), lives)
    spread = inputs.within("The scale range", scale_range, 1, 10)
    require_plannable(max(scales) * design.d * spread, MAX_SIZE, "advice")
    stations = design.stations if stations is None else inputs.count("stations", stations, 1, 10**5)
    most = 10**6 if max_pilot is None else inputs.count("The largest pilot", max_pilot, PUBLISHED.least_pilot, 10**6)
    paper = _papers(design, lives)
    rig = {"clock": clock or design.clock or (CALENDAR if seconds_in(design.unit) else METER), "stations": stations}
    # A clock that does not suit the unit is refused here, or life tests would be left out in silence.
    paper.replace(scheme=LIFE_TEST.name, **rig)
    first, second = ((scale / spread, scale, scale * spread) for scale in scales)
    on_a_rig = tuple(rig.items()) if lives and can_be_timed(lives) and not is_capped(lives) else None
    space = Space(paper, (first, second), lives, most, stations, on_a_rig, hurried=bool(costs.time))
    examiner = Examiner(space, runs, seed)
    papers = _prospect(paper, lives, space, costs, examiner)
    shortlist = Shortlist(space, costs, examiner, progress)
    if not (chosen := shortlist.run()):
        raise DesignError(
            "No design can be run within these limits. Raise --stations or --max-pilot, or give --mu for a life test."
        )
    progress(90, 100)
    found = _prospect(space.design(chosen), space.lives_of(chosen), space, costs, examiner)
    # The user's own pilot and batches need not be on the grid.
    fits = paper.pilot <= most and max(paper.pilot, *paper.batches) <= (stations or inf)
    if fits and papers.qualifies and (papers.cost <= found.cost or not found.qualifies):
        found = papers
    progress(100, 100)
    examined = [each for each, cost in shortlist.priced.items() if cost < inf]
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


def _costs(given: tuple[Number, Number, Number], lives: Lives | None) -> Costs:
    costs = Costs(
        *(inputs.within(f"The {name} cost", x, 0, 1e100) for name, x in zip(Costs._fields, given, strict=True))
    )
    if not any(costs):
        raise InputError(
            "With no cost above 0, every design is as cheap as another. Give at least one of --observation-cost, "
            "--operation-cost and --time-cost."
        )
    if costs.time and not lives:
        raise InputError("--time-cost needs each arm's threshold, to tell how long a trial lasts. Give --mu M1 M2.")
    if costs.time and lives and not can_be_timed(lives):
        raise InputError("--time-cost is for lifetimes, and those have no threshold below 0. Check --mu.")
    return costs


def _papers(design: Design, lives: Lives | None) -> Design:
    # A rho of 1 stands for sampling one at a time, whatever the batch.
    singly = {key: 1 for key, rho in zip(("batch", "batch2"), design.rhos, strict=True) if rho == 1}
    censoring = is_capped(lives) or (design.censoring and not design.on_a_rig)
    return design.replace(scheme=DOUBLE.name, rule=PUBLISHED.name, censoring=censoring, **singly)


def _prospect(design: Design, lives: Lives | None, space: Space, costs: Costs, examiner: Examiner) -> Prospect:
    mu, cap = lives[:2] if lives else (None, None)
    plans = {}
    for scales in dict.fromkeys(zip(*space.scales, strict=True)):
        guessed = scales == tuple(row[1] for row in space.scales)
        runs = examiner.runs_for(design, lives, scales)
        runs = runs if guessed else max(runs // 5, 100)
        plans[scales] = plan(design, sigma=scales, mu=mu, cap=cap, runs=runs, seed=examiner.seed)
    guess, priced = list(plans.values())[len(plans) // 2], [costs.of_plan(each) for each in plans.values()]
    rates = examiner.judge(design, lives, whole=True)
    figures = {
        "cost": (fmean(cost for cost, _ in priced), fmean(se for _, se in priced)),
        "cost_at_guess": costs.of_plan(guess),
        "units": (sum(arm.mean_n for arm in guess.arms), hypot(*(arm.se_n or 0 for arm in guess.arms))),
        "operations": (sum(arm.operations for arm in guess.arms), hypot(*(a.se_operations or 0 for a in guess.arms))),
    }
    for name in ("duration", "duration_90", "type1", "type2"):
        figures[name] = getattr(guess, name), guess.standard_errors.get(name, 0.0)
    for name in ("type1", "type2"):
        figures[f"worst_{name}"] = max(figures[name], *((rate.value, rate.se) for rate in rates if rate.name == name))
    exceeded = sorted({rate.name for rate in rates if rate.exceeded})
    unsettled = sorted({rate.name for rate in rates if not rate.kept} - set(exceeded))
    return Prospect(
        design=design,
        cap=guess.cap,
        **{name: value for name, (value, _) in figures.items()},
        qualifies=not exceeded and not unsettled,
        exceeded=exceeded,
        unsettled=unsettled,
        standard_errors={name: se for name, (_, se) in figures.items() if se},
    )
