"""The one place that picks how a design is evaluated."""

from trialctl.core.design import Design
from trialctl.core.errors import DesignError
from trialctl.core.rules import PUBLISHED, RULES
from trialctl.progress import Progress
from trialctl.stats.threshold.plans.characteristics import Counted, Exact, Guarded, is_capped
from trialctl.stats.threshold.plans.rigs import OnARig
from trialctl.stats.threshold.simulated.lives import RIG_NEEDS_MU, Lives


def is_exact(design: Design, lives: Lives | None = None) -> bool:
    """Whether ``Exact`` gives this design's own sizes and error rates."""
    return RULES[design.rule] is PUBLISHED and not (design.resolution or is_capped(lives) or design.on_a_rig)


def characteristics(
    design: Design,
    scales: tuple[float, float],
    runs: int | None,
    seed: int,
    progress: Progress,
    lives: Lives | None = None,
) -> Exact:
    if design.on_a_rig:
        if lives is None:
            raise DesignError(RIG_NEEDS_MU)
        return OnARig(design, scales, lives, runs, seed, progress)
    if design.resolution or is_capped(lives):
        return Counted(design, scales, lives, runs, seed, progress)
    if RULES[design.rule].by_p_value:
        return Guarded(design, scales, lives, runs or 40_000, seed, progress)
    return Exact(design, scales, lives)
