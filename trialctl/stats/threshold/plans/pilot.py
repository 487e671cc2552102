"""The pilot to suggest when a plan warns that its own is too small."""

from collections.abc import Iterable
from math import inf

from trialctl.core.design import Design
from trialctl.core.rules import PUBLISHED
from trialctl.core.values import Number
from trialctl.progress import unwatched
from trialctl.stats.threshold.plans.characteristics import Exact
from trialctl.stats.threshold.plans.plan import Prices, share_of_tolerance
from trialctl.stats.threshold.plans.sources import characteristics, is_exact
from trialctl.stats.threshold.simulated.lives import Lives


def smallest_pilot(
    design: Design,
    scales: tuple[float, float],
    runs: int | None = None,
    seed: int = 0,
    *,
    mu: Iterable[Number] | None = None,
    cap: Number | None = None,
) -> int | None:
    """About the least larger pilot that meets the tolerance on risk, or on beta, under the design's own rule."""
    lives, prices, last = Lives.if_given(mu, cap), Prices.of(design, scales), inf
    pilot: int | None = design.pilot + 1
    if not design.on_a_rig:
        pilot = _by_exact_figures(design.replace(rule=PUBLISHED.name, resolution=None), scales, prices)
    if pilot is None or is_exact(design, lives):
        return pilot
    # Each step is a simulation, so the steps are longer, and end once they stop helping.
    while True:
        source = characteristics(design.replace(pilot=pilot), scales, runs, seed, unwatched, lives)
        share = share_of_tolerance(design, source.laws, prices, source.chance(design.delta1).accept)
        if share <= 1:
            return pilot
        if pilot > 1.5 * max(scales) * design.d or (prices and share >= last):
            return None
        pilot, last = pilot + max(1, pilot // 4), share


def _by_exact_figures(design: Design, scales: tuple[float, float], prices: Prices | None) -> int | None:
    pilot = design.pilot
    while (pilot := pilot + max(1, pilot // 15)) < 1.5 * scales[1] * design.d + 1:
        source = Exact(design.replace(pilot=pilot), scales)
        if share_of_tolerance(design, source.laws, prices, source.chance(design.delta1).accept) <= 1:
            return pilot
    return None
