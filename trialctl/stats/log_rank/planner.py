"""The log-rank test's planning, as the layers above see it. They import it from here alone."""

from trialctl.stats.log_rank.plan import LogRankPlan, LogRankSimulation, Scenario, plan, simulate

__all__ = [
    "LogRankPlan",
    "LogRankSimulation",
    "Scenario",
    "plan",
    "simulate",
]
