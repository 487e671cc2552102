"""What a plan tolerates in its error rates and risk: its warnings, and the larger pilot that would silence one."""

from collections.abc import Iterable
from functools import singledispatch
from math import inf, log
from typing import Any, NamedTuple

from trialctl.core.design import Design
from trialctl.core.messages import Option, message
from trialctl.core.threshold.rules import GUARDED, PUBLISHED, RULES
from trialctl.core.values import Number
from trialctl.progress import unwatched
from trialctl.stats.monte_carlo import Chance
from trialctl.stats.search import MARGIN
from trialctl.stats.threshold.exact.laws import Law
from trialctl.stats.threshold.plans.characteristics import Exact, OnARig, characteristics_class
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.rigs import first_wave
from trialctl.wording.numbers import estimate, rough
from trialctl.wording.warnings import Caution

LEVEL_TOLERANCE = 1.2
RISK_TOLERANCE = 1.5
BETA_TOLERANCE = 2.0
# What to do about too great a risk or type II error, by its likely cause.
_ADVICE = {
    "early_stops": "Now and then an arm stops far too early, and a larger pilot prevents that.",
    "uncertain_scale": "A life test learns each scale from its pilot alone, and a larger pilot makes that surer.",
    "rounding": "The cause is the resolution, which is too coarse for these lives. Check the rig more often.",
    "large_batches": (
        "Here the cause is oversampling: the pilot or a batch is more than an arm needs, so make it smaller."
    ),
    "large_wave": (
        "Here the cause is oversampling: the pilot or the wave is more than an arm needs, so make it smaller."
    ),
    "lost_power": (
        "The cause is the power that rounding, a cap or the guarded test gives up: aim at a smaller type II error."
    ),
}


class Prices(NamedTuple):
    """The paper's loss: the ``penalty`` for a miss, the price of each arm's values, and the ``least`` risk."""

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
        """The expected loss at this type II error and these mean sizes, which may be arrays."""
        return self.penalty * type2 + self.per_value[0] * first + self.per_value[1] * second


def level_exceeded(design: Design, type1: float, scales: str, se: float | None = None) -> Caution | None:
    """A warning if the type I error is well above alpha. ``scales`` says whether they were 'guessed' or estimated."""
    if type1 - (se or 0) <= LEVEL_TOLERANCE * float(design.alpha):
        return None
    advice = "Record values more finely."
    if not RULES[design.rule].by_p_value:
        advice = message("The guarded rule ({rule}) allows for this.", rule=Option("rule", GUARDED.name))
        if design.pilot < GUARDED.least_pilot:
            advice += message(" It needs a pilot of {least_pilot} or more.", least_pilot=GUARDED.least_pilot)
    said = message(
        "At the {scales} scales the type I error is {type1}, which is {ratio} times the nominal alpha. {advice}",
        scales=scales,
        type1=rough(type1),
        ratio=rough(type1 / float(design.alpha)),
        advice=advice,
    )
    return Caution("level_exceeded", said)


def rate_not_kept(design: Design, null: Chance | None, alternative: Chance) -> Caution | None:
    """Warns if a guarded rule misses alpha, or an assured one beta. ``null`` is None if the level is warned of."""
    rule, promised = RULES[design.rule], []
    if rule.by_p_value and null:
        promised.append(("type I", null.reject, null.se, "alpha", float(design.alpha)))
    if rule.assured:
        promised.append(("type II", alternative.accept, alternative.se, "beta", float(design.target_beta)))
    broken = {
        name: f"the {kind} error is {estimate(rate, se)}, above the {name} of {estimate(aim)}"
        for kind, rate, se, name, aim in promised
        if rate - MARGIN * (se or 0) > aim
    }
    if not broken:
        return None
    said = message(
        "The {rule} rule falls short here: at the guessed scales {findings}. {way}, or ask for a smaller error than "
        "you need.",
        rule=rule.name,
        findings=", and ".join(broken.values()),
        way="Record values more finely" if design.resolution else "Take a larger pilot",
        exceeded=list(broken),
    )
    return Caution("rate_not_kept", said)


def _share_of_tolerance(design: Design, laws: list[Law], prices: Prices | None, type2: float) -> float:
    """The risk ratio, or the type II error, as a share of what is tolerated."""
    if prices is None:
        return type2 / float(design.target_beta) / BETA_TOLERANCE
    return float(prices.risk(type2, laws[0].mean, laws[1].mean) / prices.least / RISK_TOLERANCE)


@singledispatch
def pilot_too_small(source: Exact, prices: Prices | None, type2: float, se: float | None) -> Caution | None:
    """Warns if the risk, or the type II error, is past its tolerance, and names the likely cause."""
    design, basis = source.design, ""
    if source.raw and type2 < 3 * (se or 0):
        # Counting cannot see so rare an error.
        type2, basis = source.exact_chance(design.delta1).accept, " (published rule, values neither rounded nor capped)"
    excess = _share_of_tolerance(design, source.laws, prices, type2)
    if excess <= 1:
        return None
    if _share_of_tolerance(design, source.laws, prices, 0) > 1 or (prices and type2 < float(design.target_beta)):
        cause = "large_batches"
    elif (
        se is not None
        and _share_of_tolerance(design, source.laws, prices, source.exact_chance(design.delta1).accept) <= 1
    ):
        cause = "lost_power"
    else:
        cause = "early_stops"
    return _past_tolerance(prices, type2, excess, cause, basis)


@pilot_too_small.register
def _rig_pilot_too_small(source: OnARig, prices: Prices | None, type2: float, se: float | None) -> Caution | None:
    design, laws = source.design, source.laws
    # One miss in the runs must not pass for a rate.
    if _share_of_tolerance(design, laws, prices, max(type2 - 2 * (se or 0), 0)) <= 1:
        return None
    excess = _share_of_tolerance(design, laws, prices, type2)
    if design.resolution:
        finer = source.unrounded()
        without = _share_of_tolerance(design, finer.laws, prices, finer.chance(design.delta1).accept)
        # The resolution is the cause if most of what is past the tolerance goes with it.
        if without - 1 < (excess - 1) / 2:
            return _past_tolerance(prices, type2, excess, "rounding")._replace(code="resolution_too_coarse")
    cause = "uncertain_scale"
    if prices and first_wave(design) > min(source.optimal) and type2 < float(design.target_beta):
        cause = "large_wave"
    return _past_tolerance(prices, type2, excess, cause)


def _past_tolerance(prices: Prices | None, type2: float, excess: float, cause: str, basis: str = "") -> Caution:
    if prices:
        finding = message("The risk is {ratio} times the least possible", ratio=rough(excess * RISK_TOLERANCE))
    else:
        finding = message("The type II error is {type2}, above twice the beta asked for", type2=rough(type2))
    said = message("{finding}{basis}. {advice}", finding=finding, basis=basis, advice=_ADVICE[cause], cause=cause)
    return Caution("pilot_too_small", said)


def smallest_pilot(
    design: Design,
    scales: tuple[float, float],
    runs: int | None = None,
    seed: int = 0,
    *,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
) -> int | None:
    """About the least larger pilot that meets the tolerance on risk, or on beta, under the design's own rule.

    Parameters
    ----------
    design
        The design whose pilot is too small.
    scales
        A guess at each arm's scale.
    runs, seed
        The number of simulated trials behind a figure, by default chosen to suit, and the seed that fixes them.
    mu, cap
        A guess at each arm's threshold, and the age at which a unit that is still working is censored.

    Returns
    -------
    int or None
        The pilot, or None if no larger one was found to help enough.
    """
    lives, prices, last = Lives.if_given(mu, cap), Prices.of(design, scales), inf
    pilot: int | None = design.pilot + 1
    figures = characteristics_class(design, lives)
    if figures.near_exact:
        pilot = _by_exact_figures(design.replace(rule=PUBLISHED.name, resolution=None), scales, prices)
    if pilot is None or figures is Exact:
        return pilot
    # Each step is a simulation, so the steps are longer, and end once they stop helping.
    while True:
        source = figures(design.replace(pilot=pilot), scales, lives, runs, seed, unwatched)
        share = _share_of_tolerance(design, source.laws, prices, source.chance(design.delta1).accept)
        if share <= 1:
            return pilot
        if pilot > 1.5 * max(scales) * design.d or (prices and share >= last):
            return None
        pilot, last = pilot + max(1, pilot // 4), share


def _by_exact_figures(design: Design, scales: tuple[float, float], prices: Prices | None) -> int | None:
    pilot = design.pilot
    while (pilot := pilot + max(1, pilot // 15)) < 1.5 * scales[1] * design.d + 1:
        source = Exact(design.replace(pilot=pilot), scales)
        if _share_of_tolerance(design, source.laws, prices, source.chance(design.delta1).accept) <= 1:
            return pilot
    return None
