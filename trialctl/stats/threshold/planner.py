"""The threshold test's planning, as the layers above see it. They import it from here alone."""

from trialctl.stats.threshold.exact.laws import MAX_SIZE
from trialctl.stats.threshold.plans.advice import Advice, Prospect, advise
from trialctl.stats.threshold.plans.assessment import MARGIN, Assessment
from trialctl.stats.threshold.plans.candidates import has_batches
from trialctl.stats.threshold.plans.characteristics import Exact
from trialctl.stats.threshold.plans.keeping import CEILING
from trialctl.stats.threshold.plans.pilot import smallest_pilot
from trialctl.stats.threshold.plans.plan import Plan, compare, level_exceeded, plan, source_of
from trialctl.stats.threshold.plans.recommendation import Recommendation, recommend
from trialctl.stats.threshold.plans.sweep import Row, sweep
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
    "compare",
    "has_batches",
    "level_exceeded",
    "plan",
    "recommend",
    "replay",
    "simulate",
    "smallest_pilot",
    "source_of",
    "starts_at_once",
    "sweep",
]
