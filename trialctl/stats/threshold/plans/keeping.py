"""Whether a design keeps alpha and beta at every pairing of scales, as far as simulation can tell."""

from itertools import product
from typing import NamedTuple

from trialctl.core.design import Design
from trialctl.core.values import ZERO
from trialctl.stats.threshold.plans.assessment import MARGIN
from trialctl.stats.threshold.plans.candidates import Space
from trialctl.stats.threshold.plans.characteristics import is_capped
from trialctl.stats.threshold.plans.plan import plan
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.rigs import starts_at_once

# A life test's level is alpha itself, so no simulation can show it to be below. A simulated rate may therefore lie
# within its margin of the aim, provided that the far end of that margin is under this many times the aim.
CEILING = 1.1
_GLANCE_RUNS, _RUNS, _DRAWS = 1_000, 10_000, 4e6
_SECOND_LOOK = 4

Scales = tuple[float, float]


class Rate(NamedTuple):
    """An error rate and what it should be at most. ``se`` is 0 if it is exact."""

    name: str
    value: float
    se: float
    aim: float

    @property
    def exceeded(self) -> bool:
        return self.value - MARGIN * self.se > self.aim

    @property
    def kept(self) -> bool:
        return not self.exceeded and self.value + MARGIN * self.se <= CEILING * self.aim

    @property
    def too_rare(self) -> bool:
        """Whether even a rate of nothing could not be told from the aim."""
        return not self.exceeded and MARGIN * self.se > CEILING * self.aim


class Examiner:
    """Tries first the pairing at which the last design of its kind failed, so most failures cost one plan."""

    def __init__(self, space: Space, runs: int | None, seed: int) -> None:
        self.runs, self.seed = runs, seed
        self._pairings: list[Scales] = list(dict.fromkeys(product(*space.scales)))
        self._orders: dict[tuple[str, bool], list[Scales]] = {}
        self._known: dict[tuple[Design, Lives | None, Scales], list[Rate]] = {}

    def glance(self, design: Design, lives: Lives | None) -> list[Rate]:
        """The rates from a few runs, as far as the first that is plainly exceeded."""
        found = []
        for scales in (order := self._order(design)):
            # With a seed of its own, so that a design's luck here is not counted again when it is judged.
            found += _rates(design, lives, scales, _GLANCE_RUNS, self.seed + 1)
            if any(rate.exceeded for rate in found):
                order.insert(0, order.pop(order.index(scales)))
                break
        return found

    def judge(self, design: Design, lives: Lives | None, *, whole: bool = False) -> list[Rate]:
        """The rates from full runs: as far as the first that is not kept, or else the ``whole`` nine pairings."""
        found = []
        for scales in (order := self._order(design)):
            if (key := (design, lives, scales)) not in self._known:
                self._known[key] = self._settle(design, lives, scales)
            found += self._known[key]
            if not whole and not all(rate.kept for rate in found):
                order.insert(0, order.pop(order.index(scales)))
                break
        return found

    def runs_for(self, design: Design, lives: Lives | None, scales: Scales) -> int:
        averaged = design.on_a_rig and starts_at_once(design) and not design.resolution
        if self.runs or averaged or not _from_raw_draws(design, lives):
            return self.runs or _RUNS
        values = (lives or Lives((design.delta0, ZERO))).values_per_trial(design, scales)
        return max(_RUNS // 2, min(2 * _RUNS, int(_DRAWS / values)))

    def _settle(self, design: Design, lives: Lives | None, scales: Scales) -> list[Rate]:
        runs = self.runs_for(design, lives, scales)
        rates = _rates(design, lives, scales, runs, self.seed)
        doubted = [rate for rate in rates if not rate.kept]
        if doubted and not self.runs and all(rate.value - (MARGIN + 1) * rate.se <= rate.aim for rate in doubted):
            return _rates(design, lives, scales, _SECOND_LOOK * runs, self.seed)
        return rates

    def _order(self, design: Design) -> list[Scales]:
        return self._orders.setdefault((design.rule, design.on_a_rig), self._pairings[::-1])


def _from_raw_draws(design: Design, lives: Lives | None) -> bool:
    return bool(design.resolution) or is_capped(lives) or design.on_a_rig


def _rates(design: Design, lives: Lives | None, scales: Scales, runs: int, seed: int) -> list[Rate]:
    # Elsewhere the thresholds move no rate, and would cost a duration each time.
    mu, cap = lives[:2] if lives and _from_raw_draws(design, lives) else (None, None)
    found = plan(design, sigma=scales, mu=mu, cap=cap, runs=runs, seed=seed)
    aims = {"type1": float(design.alpha), "type2": float(design.target_beta)}
    return [Rate(name, getattr(found, name), found.standard_errors.get(name, 0.0), aim) for name, aim in aims.items()]
