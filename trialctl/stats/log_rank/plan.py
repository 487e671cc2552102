"""What a log-rank trial will take and how often it will be wrong, by simulation, and what its limits can find."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import cache
from math import exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.log_rank.design import ANYTIME
from trialctl.core.messages import Option, joined, message
from trialctl.core.options import only_on_a_rig
from trialctl.core.procedures import LOG_RANK
from trialctl.core.values import MAX_VALUES, Number, plain
from trialctl.progress import Heartbeat, Progress, in_turns, unwatched
from trialctl.stats import inputs
from trialctl.stats.log_rank.simulator import OUTCOMES, Simulator, Truth, failures_if_fixed
from trialctl.stats.monte_carlo import Chance, Duration, RunningMean
from trialctl.stats.search import stage
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import shown_by
from trialctl.wording.status import to_data
from trialctl.wording.warnings import Caution

RUNS = 20_000
_MOST_RUNS, _MOST_TIMED = 10**9, 10**6
# A search for an effect or a limit takes steps of 2%, and about so many simulations.
_STEP, _MOST_STEPS, _TRIES = 1.02, 512, 10
# Each has the runs that take about so many seconds, within these bounds.
_SECONDS_A_TRY, _SEARCH_RUNS = 0.2, (400, 10_000)
_RAREST_SURVIVOR = 0.001


class Scenario(NamedTuple):
    """How simulated trials ended and what they took on average, at one true ``life_ratio`` and ``hazard_ratio``.

    ``reject``, ``futile`` and ``inconclusive`` add up to 1; ``shorter`` is the part of ``reject`` that favours arm 2.
    ``failures`` are those that count before their wave is spent. They and the ``units`` are of both arms. ``duration``
    and its 90th percentile are None unless a life was given. ``standard_errors`` has one for each simulated figure.
    """

    life_ratio: float
    hazard_ratio: float
    reject: float
    shorter: float
    futile: float
    inconclusive: float
    failures: float
    units: float
    waves: float
    duration: float | None
    duration_90: float | None
    standard_errors: dict[str, float]


class Reach(NamedTuple):
    """Two ways to the power wanted, as changes to the design's options: the least ``effect`` that its limits can find,
    and the ``limits`` that would find its own effect. Either is None if the search found none."""

    effect: dict[str, float] | None
    limits: dict[str, float] | None


@shown_by("log_rank.plans:plan_sections")
class LogRankPlan(NamedTuple):
    """A log-rank design's simulated error rates, and its ``scenarios``: 'null', 'halfway' and 'alternative'.

    Lives are Weibull with that ``shape``. ``fixed`` has the failures that a test of fixed size needs. ``reach`` is None
    unless the plan is underpowered.
    """

    design: Design
    type1: float
    type2: float
    power: float
    fixed: dict[str, float]
    scenarios: dict[str, Scenario]
    shape: float
    life: float | None
    inspect_every: float | None
    standard_errors: dict[str, float]
    runs: int
    seed: int
    reach: Reach | None
    warnings: list[Caution]
    method: str = "simulated"

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
        return dict(to_data(self))


@shown_by("log_rank.plans:simulation_section")
class LogRankSimulation(NamedTuple):
    """The ``scenario`` of a log-rank design at one truth, with Weibull lives of that ``shape``."""

    design: Design
    scenario: Scenario
    shape: float
    life: float | None
    inspect_every: float | None
    runs: int
    seed: int
    method: str = "simulated"

    @property
    def reject_rate(self) -> float:
        return self.scenario.reject

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON, with the scenario's among them."""
        data = dict(to_data(self))
        rate = {"reject_rate": self.reject_rate, "reject_rate_se": self.scenario.standard_errors["reject"]}
        return dict(data.pop("scenario")) | rate | data


def plan(
    design: Design,
    *,
    life: Number | None = None,
    inspect_every: Number | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
    remedies: bool = True,
) -> LogRankPlan:
    """Simulate a design under its null, halfway and its alternative.

    Without ``remedies``, an underpowered plan does not search for the effect and the limits that would do.
    """
    design, truths = scenarios_of(design, life, inspect_every)
    runs, seed, truth = inputs.runs(runs) or RUNS, inputs.seed_or_fresh(seed), truths["alternative"]
    limits = [name for name in ("max_units", "deadline") if getattr(design, name)]
    searches, seconds = 1 + len(limits) if limits and remedies else 0, Simulator(design, truth).seconds(3 * runs)
    # A search lifts the limits, so its trials may be far longer than the plan's own.
    lifted = Simulator(design.replace(max_units=None, deadline=None, rule=ANYTIME), truth)
    search_runs = min(runs, int(np.clip(RUNS * _SECONDS_A_TRY / lifted.seconds(RUNS), *_SEARCH_RUNS)))
    seconds += searches * _TRIES * lifted.seconds(search_runs)
    require_affordable(seconds, max_seconds, effect=effect_option(design))
    turns = in_turns(stage(progress, 0, 30 if searches else 100), len(truths))
    scenarios = {name: simulated(design, each, runs, seed, turns) for name, each in truths.items()}
    null, alternative = scenarios["null"], scenarios["alternative"]
    reach, warnings = None, []
    if limits and alternative.reject < _power_wanted(design):
        if remedies:
            reach = _Search(design, truth, search_runs, seed, stage(progress, 30, 100)).reach()
        warnings.append(_underpowered(design, alternative.reject, reach))
    progress(100, 100)
    error = alternative.standard_errors["reject"]
    return LogRankPlan(
        design=design,
        type1=null.reject,
        type2=1 - alternative.reject,
        power=alternative.reject,
        fixed={"failures": failures_if_fixed(design)},
        scenarios=scenarios,
        shape=truth.shape,
        life=truth.life,
        inspect_every=truth.inspect_every,
        standard_errors={"type1": null.standard_errors["reject"], "type2": error, "power": error},
        runs=runs,
        seed=seed,
        reach=reach,
        warnings=warnings,
    )


def simulate(
    design: Design,
    *,
    true_life_ratio: Number | None = None,
    true_hazard_ratio: Number | None = None,
    shape: Number | None = None,
    life: Number | None = None,
    inspect_every: Number | None = None,
    runs: int = 10_000,
    seed: int | None = None,
    progress: Progress = unwatched,
    max_seconds: float = MAX_SECONDS,
) -> LogRankSimulation:
    """Simulate a design at one truth. The lives' ``shape`` is by default the design's, or else 1."""
    design, truth = truth_of(design, true_life_ratio, true_hazard_ratio, shape, life, inspect_every)
    runs, seed = inputs.count("runs", runs, 1, _MOST_RUNS), inputs.seed_or_fresh(seed)
    require_affordable(Simulator(design, truth).seconds(runs), max_seconds, effect=effect_option(design))
    scenario = simulated(design, truth, runs, seed, progress)
    return LogRankSimulation(design, scenario, truth.shape, truth.life, truth.inspect_every, runs, seed)


def simulated(design: Design, truth: Truth, runs: int, seed: int, progress: Progress = unwatched) -> Scenario:
    """The figures of so many trials, in memory that does not grow past a million of them. It checks no input."""
    means = {name: RunningMean() for name in ("failures", "units", "waves")}
    counts, lengths, done = np.zeros(len(OUTCOMES), np.int64), [], 0
    for trials in Simulator(design, truth).blocks(runs, seed):
        counts += np.bincount(trials.outcome, minlength=len(OUTCOMES))
        for name, mean in means.items():
            mean.add(getattr(trials, name))
        if done < _MOST_TIMED:
            lengths.append(trials.duration)
        done += len(trials.outcome)
        progress(done, runs)
    longer, shorter, futile, inconclusive = counts.tolist()
    ended = {"reject": longer + shorter, "shorter": shorter, "futile": futile, "inconclusive": inconclusive}
    figures: dict[str, Any] = {name: count / runs for name, count in ended.items()}
    errors = {name: Chance.counted(count, runs).se or 0.0 for name, count in ended.items()}
    figures |= {name: mean.mean for name, mean in means.items()} | {"duration": None, "duration_90": None}
    errors |= {name: mean.se for name, mean in means.items()}
    if truth.life:
        duration = Duration.of(np.concatenate(lengths))
        figures |= {"duration": duration.mean, "duration_90": duration.high}
        errors |= {"duration": duration.mean_se, "duration_90": duration.high_se}
    ratios = {"life_ratio": truth.life_ratio, "hazard_ratio": truth.life_ratio**-truth.shape}
    figures |= {name: float(f"{ratio:.10g}") for name, ratio in ratios.items()}
    return Scenario(**figures, standard_errors=errors)


def scenarios_of(design: Design, life: Number | None, inspect_every: Number | None) -> tuple[Design, dict[str, Truth]]:
    """The checked design, which visits make an inspected one, and the truth in each of a plan's scenarios."""
    design, truth = _checked(design, None, life, inspect_every)
    null, alternative = (_life_ratio(design, theta, truth.shape) for theta in (design.theta0, design.theta1))
    ratios = {"null": null, "halfway": sqrt(null * alternative), "alternative": alternative}
    return design, {name: truth._replace(life_ratio=ratio) for name, ratio in ratios.items()}


def truth_of(
    design: Design,
    life_ratio: Number | None,
    hazard_ratio: Number | None,
    shape: Number | None,
    life: Number | None,
    inspect_every: Number | None,
) -> tuple[Design, Truth]:
    """The checked design, which visits make an inspected one, and the truth that one of the two ratios states."""
    design, truth = _checked(design, shape, life, inspect_every)
    if life_ratio is not None and hazard_ratio is None:
        return design, truth._replace(life_ratio=inputs.within("The true life ratio", life_ratio, 0.01, 100))
    if hazard_ratio is not None and life_ratio is None:
        hazard = inputs.within("The true hazard ratio", hazard_ratio, 1e-6, 1e6)
        return design, truth._replace(life_ratio=hazard ** (-1 / truth.shape))
    raise DesignError(
        "Say what is true with either {life} or {hazard}: 1 if the arms are alike.",
        code="truth_not_stated",
        life=Option("true_life_ratio"),
        hazard=Option("true_hazard_ratio"),
    )


def effect_option(design: Design) -> str:
    """The option with which the design states its effect."""
    return "life_ratio" if design.life_ratio else "hazard_ratio"


def _checked(
    design: Design, shape: Number | None, life: Number | None, inspect_every: Number | None
) -> tuple[Design, Truth]:
    design = inputs.checked_design(design, LOG_RANK)
    truth = Truth(
        1,
        inputs.within("The Weibull shape", (design.weibull_shape or 1) if shape is None else shape, 0.1, 100),
        None if life is None else inputs.within("The life", life, 1e-12, 1e15),
        None if inspect_every is None else inputs.within("The time between visits", inspect_every, 1e-12, 1e15),
    )
    if truth.inspect_every:
        if not design.on_a_rig:
            raise only_on_a_rig("inspect_every")
        design = design.replace(inspected=True)
    elif design.inspected:
        raise DesignError(
            "To plan an inspected rig, give the time between visits as {every}.",
            code="missing_inspect_every",
            every=Option("inspect_every"),
        )
    if truth.life is None and (design.deadline or truth.inspect_every):
        raise DesignError(
            "{timed} needs {life}: a guess at arm 2's characteristic life, the age by which 63% of its units fail.",
            code="missing_life",
            timed="A deadline" if design.deadline else "A time between visits",
            life=Option("life"),
        )
    if truth.life and (truth.inspect_every or 0) > truth.life * (-log(_RAREST_SURVIVOR)) ** (1 / truth.shape):
        raise DesignError(
            "Nearly every unit would fail before its first visit, and so tell nothing. Lower {every}, or check {life}.",
            code="visits_too_rare",
            every=Option("inspect_every"),
            life=Option("life"),
        )
    return design, truth


def _life_ratio(design: Design, theta: Decimal, shape: float) -> float:
    return float(design.stretch) * exp(-log(theta) / shape)


def _power_wanted(design: Design) -> float:
    assert design.beta is not None
    return float(1 - design.beta)


class _Search:
    """Looks for the least changes that give a design its power, with a standard error to spare."""

    def __init__(self, design: Design, truth: Truth, runs: int, seed: int, progress: Progress) -> None:
        self.design, self.truth, self.runs, self.seed = design, truth, runs, seed
        self.progress, self.tried = Heartbeat(progress), 0
        self._will_do = cache(self._has_power)

    def reach(self) -> Reach:
        name = effect_option(self.design)
        effect = self._least(self.design, name, self._effect)
        return Reach({name: float(getattr(effect, name))} if effect else None, self._limits())

    def _effect(self, growth: float) -> Decimal:
        """The effect whose logarithm lies so many times as far from the null's, to three digits."""
        design = self.design
        null, stated = (
            (design.null_life_ratio, design.life_ratio) if design.life_ratio else (design.theta0, design.theta1)
        )
        assert null is not None
        rounding = Context(prec=3, rounding=ROUND_CEILING if design.life_ratio else ROUND_FLOOR)
        return rounding.plus(null * (stated / null) ** Decimal(growth))

    def _limits(self) -> dict[str, float] | None:
        """First the units that would do with no deadline, and then the deadline that those need."""
        units, deadline, found = self.design.max_units, self.design.deadline, self.design
        if units:
            enough = self._least(
                found.replace(deadline=None),
                "max_units",
                lambda growth: Decimal(min(round(units * growth), MAX_VALUES)),
            )
            if not enough:
                return None
            found = enough
        if deadline:
            rounding = Context(prec=2, rounding=ROUND_CEILING)
            enough = self._least(
                found,
                "deadline",
                lambda growth: rounding.multiply(deadline, Decimal(growth)) if growth > 1 else deadline,
            )
            if not enough:
                return None
            found = enough
        limits = {"max_units": found.max_units, "deadline": found.deadline and float(found.deadline)}
        return {name: limit for name, limit in limits.items() if limit}

    def _least(self, design: Design, name: str, grown: Callable[[float], Decimal]) -> Design | None:
        """The design with the least growth of one option that will do: by doubling the steps, and then by halving."""

        def at(steps: int) -> Design | None:
            try:
                changed = design.replace(**{name: plain(grown(_STEP**steps))})
            except (DesignError, ArithmeticError):
                return None
            return changed if self._will_do(changed) else None

        short, steps = -1, 16
        while not (found := at(steps)):
            if steps >= _MOST_STEPS:
                return None
            short, steps = steps, 2 * steps
        while steps - short > 1:
            middle = (short + steps) // 2
            if nearer := at(middle):
                found, steps = nearer, middle
            else:
                short = middle
        return found

    def _has_power(self, design: Design) -> bool:
        self.tried += 1
        self.progress(self.tried, self.tried + _TRIES)
        truth = self.truth._replace(life_ratio=_life_ratio(design, design.theta1, self.truth.shape))
        found = simulated(design, truth, self.runs, self.seed, self.progress.beat)
        return found.reject - found.standard_errors["reject"] >= _power_wanted(design)


def _underpowered(design: Design, power: float, reach: Reach | None) -> Caution:
    def options(changes: dict[str, float]) -> str:
        return joined(" and ", [message("{set}", set=Option(name, f"{value:.12g}")) for name, value in changes.items()])

    wanted = _power_wanted(design)
    places = 0 if wanted - power >= 0.01 else 1
    said: str = f"Its limits leave the trial a power of {power:.{places}%} (simulated), short of {100 * wanted:g}%."
    if reach and reach.effect:
        said += message(" The least effect that they can find is about {effect}.", effect=options(reach.effect))
    elif reach:
        said += " They are too tight to find any effect with that power."
    if reach and reach.limits:
        said += message(" For the effect that you stated, about {limits} would do.", limits=options(reach.limits))
    elif reach:
        said += " For the effect that you stated, leave the limits out."
    if reach and (reach.effect or reach.limits):
        # The default wave would change with either.
        said += message(" Keep {wave} as you change them.", wave=Option("wave", str(design.wave)))
    return Caution("underpowered", said)
