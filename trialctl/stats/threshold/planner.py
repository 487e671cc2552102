"""The threshold test's planning, as the layers above see it. They import it from here alone."""

from trialctl.stats.ranges import Row
from trialctl.stats.search import CEILING, MARGIN
from trialctl.stats.threshold.choice.advice import Advice, Prospect, advise
from trialctl.stats.threshold.choice.candidates import has_batches
from trialctl.stats.threshold.choice.recommendation import Assessment, Recommendation, recommend
from trialctl.stats.threshold.exact.laws import MAX_SIZE
from trialctl.stats.threshold.plans.characteristics import Exact
from trialctl.stats.threshold.plans.plan import Plan, characteristics_of, compare, plan
from trialctl.stats.threshold.plans.sweep import sweep
from trialctl.stats.threshold.plans.tolerances import level_exceeded, smallest_pilot
from trialctl.stats.threshold.replay import Repeats, Replay, replay
from trialctl.stats.threshold.simulated.rigs import starts_at_once
from trialctl.stats.threshold.simulated.simulation import Simulation, simulate

__all__ = [
    "CEILING",
    "MARGIN",
    "MAX_SIZE",
    "Advice",
    "Assessment",
    "Exact",
    "Plan",
    "Prospect",
    "Recommendation",
    "Repeats",
    "Replay",
    "Row",
    "Simulation",
    "advise",
    "characteristics_of",
    "compare",
    "has_batches",
    "level_exceeded",
    "plan",
    "recommend",
    "replay",
    "simulate",
    "smallest_pilot",
    "starts_at_once",
    "sweep",
]
