"""What a design will take, and how often it will be wrong, before anything is spent."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import hypot
from typing import TYPE_CHECKING, Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.messages import Option
from trialctl.core.options import METER
from trialctl.core.threshold.schemes import SCHEMES, VALUE_SCHEMES
from trialctl.core.units import seconds_in
from trialctl.core.values import Number
from trialctl.progress import Progress, in_turns, unwatched
from trialctl.stats import inputs
from trialctl.stats.threshold.exact.approximations import Approximations, approximations
from trialctl.stats.threshold.plans.characteristics import ArmFigures, Exact, characteristics_class, plan_seconds
from trialctl.stats.threshold.plans.tolerances import Prices, level_exceeded, pilot_too_small, rate_not_kept
from trialctl.stats.threshold.simulated.lives import Lives, is_capped
from trialctl.stats.threshold.simulated.trials import simulator_for
from trialctl.stats.work import MAX_SECONDS, require_affordable
from trialctl.wording.notebook import in_report, shown_by
from trialctl.wording.status import to_data
from trialctl.wording.threshold.common import coarse_resolution
from trialctl.wording.warnings import Caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# The most points of a power curve, where each is a simulation.
_CURVE_POINTS = 18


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


@shown_by("threshold.plans:plan_sections")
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
        """The chance of each final size of an arm.

        Parameters
        ----------
        arm
            0 for the first arm, and 1 for the second.

        Returns
        -------
        dict of int to float
            The chances, by size. Sizes too unlikely to affect any figure are left out.
        """
        law = self._source.laws[arm]
        return dict(zip(law.sizes.tolist(), law.chances.tolist(), strict=True))

    def reject_chance(self, difference: Number) -> tuple[float, float | None]:
        """The chance of rejecting at a true difference of the thresholds.

        Parameters
        ----------
        difference
            Arm 1's threshold less arm 2's.

        Returns
        -------
        tuple
            The chance, and its standard error, which is None if the chance is exact.
        """
        chance = self._source.chance(inputs.pair("difference", (difference, 0))[0])
        return chance.reject, chance.se

    def figure(self, plot: str = "power") -> "Figure":
        """A new Matplotlib figure of the 'power' against the true difference, or of the law of the arms' 'sizes'."""
        figure: Figure = in_report("threshold.plans:plan_figure")(self, plot)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """The fields as the dictionaries and lists of JSON."""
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
    max_seconds: float = MAX_SECONDS,
    curve: bool = False,
) -> Plan:
    """The sizes, sampling operations, error rates and risk of a threshold design, for guessed scales."""
    design, scales, seed = inputs.checked_design(design), inputs.scales(sigma), inputs.seed_or_fresh(seed)
    runs, lives = inputs.runs(runs), Lives.if_given(mu, cap)
    if is_capped(lives):
        design = design.replace(censoring=True)
    figures, differences = characteristics_class(design, lives), 2 + (_CURVE_POINTS if curve else 0)
    require_affordable(plan_seconds(design, scales, lives, runs, differences), max_seconds, design.stations)
    progress = in_turns(progress, figures.simulations(simulator_for(design, scales, lives), differences))
    source = figures(design, scales, lives, runs, seed, progress)
    null, alternative = source.chance(design.delta0), source.chance(design.delta1)
    arms = [_arm_plan(*each) for each in zip(source.figures(), source.optimal, strict=True)]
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
    if duration := source.duration():
        errors |= {"duration": duration.mean_se, "duration_90": duration.high_se}
    exceeded = level_exceeded(design, null.reject, "guessed", null.se)
    warnings = [
        exceeded,
        rate_not_kept(design, None if exceeded else null, alternative),
        pilot_too_small(source, prices, alternative.accept, alternative.se),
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
        runs=source.runs_behind(),
        seed=seed if errors or source.runs_behind() else None,
        approximations=approximations(design, scales, source.censored),
        warnings=[warning for warning in warnings if warning],
        _source=source,
        mu=(float(lives.mu[0]), float(lives.mu[1])) if lives else None,
        cap=float(lives.cap) if lives and lives.cap is not None else None,
        duration=duration.mean if duration else None,
        duration_90=duration.high if duration else None,
        duration_runs=duration.runs if duration else None,
    )


def characteristics_of(plan: Plan) -> Exact:
    """The laws and chances behind a plan. Not a method, so that it stays out of the public API."""
    return plan._source


def compare(
    design: Design, *, wave: Number | None = None, stations: Number | None = None, **options: Any
) -> dict[str, Plan]:
    """The plan under each scheme.

    Another scheme than the design's own is left out if it would take too many values to plan. The life test is
    among them if ``mu`` is given and ``cap`` is not. All have the design's rule.

    Parameters
    ----------
    design
        The hypotheses, and how the trial samples.
    wave, stations
        The life test's first wave, and the most units that each of its arms can run at once.
    **options
        The keywords of ``plan``, of which ``sigma`` is needed.

    Returns
    -------
    dict of str to Plan
        Each scheme's plan, by the scheme's name.
    """
    # A rho of 1 stands for sampling one at a time, whatever the batch.
    singly = {key: 1 for key, rho in zip(("batch", "batch2"), design.rhos, strict=True) if rho == 1}
    options = {key: tuple(v) if isinstance(v, Iterator) else v for key, v in options.items()}
    rig: dict[str, Any] = {key: v for key, v in {"wave": wave, "stations": stations}.items() if v is not None}
    timed = design.on_a_rig or (options.get("mu") is not None and options.get("cap") is None)
    if rig and not timed:
        raise DesignError(
            "{option} is for the life test, which is compared only with {mu} and no {cap}.",
            code="life_test_not_compared",
            option=Option(next(iter(rig))),
            mu=Option("mu"),
            cap=Option("cap"),
        )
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


def _arm_plan(figures: ArmFigures, optimal: float) -> ArmPlan:
    law, size, failures, operations = figures
    quantiles = {str(share): law.quantile(share) for share in QUANTILES}
    method = "exact" if size.se is None else "simulated"
    return ArmPlan(optimal, size.value, operations.value, law.sd, quantiles, method, size.se, operations.se, *failures)
