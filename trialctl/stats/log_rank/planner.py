"""The log-rank test's planning, as the layers above see it. They import it from here alone."""

from trialctl.stats.log_rank.advice import LogRankAdvice, LogRankProspect, advise
from trialctl.stats.log_rank.plan import LogRankPlan, LogRankSimulation, Scenario, plan, simulate
from trialctl.stats.log_rank.replay import Effort, Repeats, Replay, replay
from trialctl.stats.log_rank.sweep import sweep

__all__ = [
    "Effort",
    "LogRankAdvice",
    "LogRankPlan",
    "LogRankProspect",
    "LogRankSimulation",
    "Repeats",
    "Replay",
    "Scenario",
    "advise",
    "plan",
    "replay",
    "simulate",
    "sweep",
]
