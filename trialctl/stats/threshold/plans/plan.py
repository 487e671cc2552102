"""What a design will take, and how often it will be wrong, before anything is spent."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import hypot, log
from typing import Any, NamedTuple

from trialctl.core.design import METER, Design
from trialctl.core.errors import DesignError
from trialctl.core.rules import GUARDED, RULES
from trialctl.core.schemes import SCHEMES, VALUE_SCHEMES
from trialctl.core.units import seconds_in
from trialctl.core.values import Number
from trialctl.progress import Progress, unwatched
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.approximations import Approximations, approximations
from trialctl.stats.threshold.exact.laws import Law
from trialctl.stats.threshold.plans.characteristics import ArmFigures, Exact, is_capped
from trialctl.stats.threshold.plans.promises import rate_not_kept
from trialctl.stats.threshold.plans.sources import characteristics
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.rigs import first_wave
from trialctl.wording.numbers import rough
from trialctl.wording.status import to_data
from trialctl.wording.warnings import Caution, coarse_resolution

LEVEL_TOLERANCE = 1.2
RISK_TOLERANCE = 1.5
BETA_TOLERANCE = 2.0
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


class ArmPlan(NamedTuple):
    """One arm's size and expected sampling operations. ``optimal_n`` is its best fixed size, were its scale known.

    ``method`` is that of the sizes. A standard error is None where its figure is exact, and the operations of the
    leap scheme never are. The mean ``failures`` are fewer than the size only under a cap or on a rig, where the size
    counts the units started and an operation is a start.
    """

    optimal_n: float
    mean_n: float
    operations: float
    sd_n: float
    quantiles: dict[str, int]
    method: str
    se_n: float | None
    se_operations: float | None
    failures: float | None = None
    se_failures: float | None = None


@dataclass(frozen=True)
class Plan:
    """A design's operating characteristics at the scales ``sigma``.

    ``risk`` is the expected loss, ``least_risk`` the least that known scales would allow, and ``risk_ratio`` and
    ``regret`` their quotient and difference; all are None for a design given by beta. ``method`` says whether the error
    rates and risks are 'exact' or 'simulated'. If simulated, they have ``standard_errors``, ``runs`` and a ``seed``.

    Given the thresholds ``mu``, ``duration`` and ``duration_90`` are the mean and the 90th percentile of the trial's
    length, if its values are lifetimes. They are always simulated, in ``duration_runs`` runs, and are in
    ``standard_errors`` too.
    """

    design: Design
    sigma: tuple[float, float]
    d: float
    critical_value: float
    type1: float
    type2: float
    power: float
    risk: float | None
    least_risk: float | None
    risk_ratio: float | None
    regret: float | None
    arms: list[ArmPlan]
    method: str
    standard_errors: dict[str, float]
    runs: int | None
    seed: int | None
    approximations: Approximations
    warnings: list[Caution]
    _source: Exact = field(repr=False, compare=False)
    mu: tuple[float, float] | None = None
    cap: float | None = None
    duration: float | None = None
    duration_90: float | None = None
    duration_runs: int | None = None

    def law(self, arm: int) -> dict[int, float]:
        """The chance of each final size of arm 0 or 1. Sizes too unlikely to affect any figure are left out."""
        law = self._source.laws[arm]
        return dict(zip(law.sizes.tolist(), law.chances.tolist(), strict=True))

    def reject_chance(self, difference: Number) -> tuple[float, float | None]:
        """The chance of rejecting at a true difference of the thresholds, and its standard error if simulated."""
        chance = self._source.chance(inputs.pair("difference", (difference, 0))[0])
        return chance.reject, chance.se

    def to_dict(self) -> dict[str, Any]:
        public = {key: value for key, value in vars(self).items() if key != "_source"}
        return dict(to_data(public))


def plan(
    design: Design,
    *,
    sigma: Iterable[Number],
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
    runs: int | None = None,
    seed: int = 0,
    progress: Progress = unwatched,
) -> Plan:
    """The sizes, sampling operations, error rates and risk of a design, for guessed scales.

    They are exact, but for these, which are simulated with ``runs`` and ``seed``: the error rates of the guarded and
    assured rules, the operations of the leap scheme, the duration, and everything under a resolution or a cap.

    The thresholds ``mu`` add the duration. With them, a unit still working at the age ``cap`` is censored there, and
    the plan's design has ``censoring``. Sizes and duration are for ``mu`` as given. For the error rates, arm 2's
    threshold stays, and arm 1's moves to delta0 or delta1 above it.

    A life test needs ``mu`` and takes no ``cap``. All its figures are simulated, with the advice followed at every
    moment.

    >>> result = plan(Design(delta1=4, penalty=10, cost=0.01, pilot=8, batch=3), sigma=(18.669, 22.486))
    >>> round(result.arms[0].mean_n, 2), round(result.type1, 4), result.method
    (45.81, 0.0566, 'exact')
    """
    design, scales, seed = inputs.checked_design(design), inputs.scales(sigma), inputs.seed_or_fresh(seed)
    runs, lives = checked_runs(runs), Lives.if_given(mu, cap)
    if is_capped(lives):
        design = design.replace(censoring=True)
    source = characteristics(design, scales, runs, seed, progress, lives)
    null, alternative = source.chance(design.delta0), source.chance(design.delta1)
    arms = [_arm_plan(*each) for each in zip(source.figures(runs, seed), source.optimal, strict=True)]
    errors = {}
    if null.se is not None and alternative.se is not None:
        errors = {"type1": null.se, "type2": alternative.se, "power": alternative.se}
    risk = least = ratio = regret = None
    if prices := Prices.of(design, scales):
        risk, least = prices.risk(alternative.accept, arms[0].mean_n, arms[1].mean_n), prices.least
        ratio, regret = risk / least, risk - least
        if errors:
            sampling = (price * (arm.se_n or 0) for price, arm in zip(prices.per_value, arms, strict=True))
            se = hypot(prices.penalty * errors["type2"], *sampling)
            errors |= {"risk": se, "regret": se, "risk_ratio": se / least}
    if duration := source.duration(runs, seed):
        errors |= {"duration": duration.mean_se, "duration_90": duration.high_se}
    exceeded = level_exceeded(design, null.reject, "guessed", null.se)
    warnings = [
        exceeded,
        rate_not_kept(design, None if exceeded else null, alternative),
        (_rig_too_costly if design.on_a_rig else _pilot_too_small)(source, prices, alternative.accept, alternative.se),
        coarse_resolution(design, float(design.resolution or 0)),
    ]
    return Plan(
        design=design,
        sigma=scales,
        d=design.d,
        critical_value=design.critical_value,
        type1=null.reject,
        type2=alternative.accept,
        power=alternative.reject,
        risk=risk,
        least_risk=least,
        risk_ratio=ratio,
        regret=regret,
        arms=arms,
        method="exact" if null.se is None else "simulated",
        standard_errors=errors,
        runs=source.runs_behind(runs),
        seed=seed if errors or source.runs_behind(runs) else None,
        approximations=approximations(design, scales, is_capped(lives) or design.on_a_rig),
        warnings=[warning for warning in warnings if warning],
        _source=source,
        mu=(float(lives.mu[0]), float(lives.mu[1])) if lives else None,
        cap=float(lives.cap) if lives and lives.cap is not None else None,
        duration=duration.mean if duration else None,
        duration_90=duration.high if duration else None,
        duration_runs=duration.runs if duration else None,
    )


def source_of(plan: Plan) -> Exact:
    """The laws and chances behind a plan. Not a method, so that it stays out of the public API."""
    return plan._source


def compare(
    design: Design, *, wave: Number | None = None, stations: Number | None = None, **options: Any
) -> dict[str, Plan]:
    """The plan under each scheme. Takes the options of ``plan``.

    Another scheme than the design's own is left out if it would take too many values to plan. The life test is
    among them if ``mu`` is given and ``cap`` is not; ``wave`` and ``stations`` are for it alone. All have the
    design's rule.
    """
    # A rho of 1 stands for sampling one at a time, whatever the batch.
    singly = {key: 1 for key, rho in zip(("batch", "batch2"), design.rhos, strict=True) if rho == 1}
    options = {key: tuple(v) if isinstance(v, Iterator) else v for key, v in options.items()}
    rig: dict[str, Any] = {key: v for key, v in {"wave": wave, "stations": stations}.items() if v is not None}
    timed = design.on_a_rig or (options.get("mu") is not None and options.get("cap") is None)
    if rig and not timed:
        raise DesignError(f"--{next(iter(rig))} is for the life test, which is compared only with --mu and no --cap.")
    if not seconds_in(design.unit):
        rig["clock"] = METER
    plans = {}
    for name, scheme in (SCHEMES if timed else VALUE_SCHEMES).items():
        try:
            plans[name] = plan(design.replace(scheme=name, **singly, **(rig if scheme.on_a_rig else {})), **options)
        except DesignError:
            if scheme is SCHEMES[design.scheme] or (scheme.on_a_rig and rig.keys() - {"clock"}):
                raise
    return plans


def checked_runs(runs: int | None) -> int | None:
    return None if runs is None else inputs.count("runs", runs, 100, 2_000_000)


class Prices(NamedTuple):
    penalty: float
    per_value: tuple[float, float]
    least: float

    @classmethod
    def of(cls, design: Design, scales: tuple[float, float]) -> "Prices | None":
        if not (design.penalty and design.cost and design.cost1 and design.cost2):
            return None
        strength = -log(4 * float(design.alpha)) - log(float(design.target_beta))
        least = float(design.cost) / float(design.gap) * (1 + strength)
        return cls(float(design.penalty), (float(design.cost1) / scales[0], float(design.cost2) / scales[1]), least)

    def risk(self, type2: Any, first: Any, second: Any) -> Any:
        """For numbers, or arrays of them."""
        return self.penalty * type2 + self.per_value[0] * first + self.per_value[1] * second


def level_exceeded(design: Design, type1: float, scales: str, se: float | None = None) -> Caution | None:
    if type1 - (se or 0) <= LEVEL_TOLERANCE * float(design.alpha):
        return None
    needs = f" It needs a pilot of {GUARDED.least_pilot} or more." if design.pilot < GUARDED.least_pilot else ""
    advice = (
        "Record values more finely."
        if RULES[design.rule].by_p_value
        else f"The guarded rule (--rule guarded) allows for this.{needs}"
    )
    return Caution(
        "level_exceeded",
        f"At the {scales} scales the type I error is {rough(type1)}, which is {rough(type1 / float(design.alpha))} "
        f"times the nominal alpha. {advice}",
    )


def _arm_plan(figures: ArmFigures, optimal: float) -> ArmPlan:
    law, size, failures, operations = figures
    quantiles = {str(share): law.quantile(share) for share in QUANTILES}
    method = "exact" if size.se is None else "simulated"
    return ArmPlan(optimal, size.mean, operations.mean, law.sd, quantiles, method, size.se, operations.se, *failures)


def share_of_tolerance(design: Design, laws: list[Law], prices: Prices | None, type2: float) -> float:
    """The risk ratio, or the type II error, as a share of what is tolerated."""
    if prices is None:
        return type2 / float(design.target_beta) / BETA_TOLERANCE
    return float(prices.risk(type2, laws[0].mean, laws[1].mean) / prices.least / RISK_TOLERANCE)


def _pilot_too_small(source: Exact, prices: Prices | None, type2: float, se: float | None) -> Caution | None:
    design, basis = source.design, ""
    if (design.resolution or is_capped(source.lives)) and type2 < 3 * (se or 0):
        # Counting cannot see so rare an error.
        type2, basis = source.exact_chance(design.delta1).accept, " (published rule, values neither rounded nor capped)"
    excess = share_of_tolerance(design, source.laws, prices, type2)
    if excess <= 1:
        return None
    if share_of_tolerance(design, source.laws, prices, 0) > 1 or (prices and type2 < float(design.target_beta)):
        advice = "Here the cause is oversampling: the pilot or a batch is more than an arm needs, so make it smaller."
    elif (
        se is not None
        and share_of_tolerance(design, source.laws, prices, source.exact_chance(design.delta1).accept) <= 1
    ):
        advice = (
            "The cause is the power that rounding, a cap or the guarded test gives up: aim at a smaller type II error."
        )
    else:
        advice = "Now and then an arm stops far too early, and a larger pilot prevents that."
    return Caution("pilot_too_small", f"{_finding(prices, type2, excess)}{basis}. {advice}")


def _rig_too_costly(source: Exact, prices: Prices | None, type2: float, se: float | None) -> Caution | None:
    design, laws = source.design, source.laws
    # One miss in the runs must not pass for a rate.
    if share_of_tolerance(design, laws, prices, max(type2 - 2 * (se or 0), 0)) <= 1:
        return None
    advice = "A life test learns each scale from its pilot alone, and a larger pilot makes that surer."
    if prices and first_wave(design) > min(source.optimal) and type2 < float(design.target_beta):
        advice = "Here the cause is oversampling: the pilot or the wave is more than an arm needs, so make it smaller."
    finding = _finding(prices, type2, share_of_tolerance(design, laws, prices, type2))
    return Caution("pilot_too_small", f"{finding}. {advice}")


def _finding(prices: Prices | None, type2: float, excess: float) -> str:
    if prices:
        return f"The risk is {rough(excess * RISK_TOLERANCE)} times the least possible"
    return f"The type II error is {rough(type2)}, above twice the beta asked for"
