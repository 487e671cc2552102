"""Run two-population sequential trials, with an audit trail. What ``__all__`` names is public, and nothing else is."""

from importlib import import_module
from typing import TYPE_CHECKING

from trialctl.core.version import SOFTWARE

if TYPE_CHECKING:
    from trialctl.core.design import Design
    from trialctl.core.endorsements import Endorsement
    from trialctl.core.errors import TrialError, VerificationError
    from trialctl.imports.settings import Reading
    from trialctl.rain.episodes import episodes
    from trialctl.report.files import figures, write_report
    from trialctl.report.threshold.fits import Fit, fit
    from trialctl.service.database import Database, connect
    from trialctl.service.following import Followed
    from trialctl.service.imports import Imported
    from trialctl.service.replays import replay
    from trialctl.service.signing import sign_file, stamp_file
    from trialctl.service.trial import Trial
    from trialctl.service.verification import Verification, verify_file
    from trialctl.stats.log_rank.planner import LogRankAdvice, LogRankPlan, LogRankSimulation
    from trialctl.stats.planning import advise, plan, simulate, sweep
    from trialctl.stats.threshold.planner import (
        Advice,
        Plan,
        Recommendation,
        Simulation,
        compare,
        recommend,
    )
    from trialctl.wording.status import ArmStatus, Decision, Status
    from trialctl.wording.warnings import Caution

__version__ = SOFTWARE
__all__ = [
    "Advice",
    "ArmStatus",
    "Caution",
    "Database",
    "Decision",
    "Design",
    "Endorsement",
    "Fit",
    "Followed",
    "Imported",
    "LogRankAdvice",
    "LogRankPlan",
    "LogRankSimulation",
    "Plan",
    "Reading",
    "Recommendation",
    "Simulation",
    "Status",
    "Trial",
    "TrialError",
    "Verification",
    "VerificationError",
    "advise",
    "compare",
    "connect",
    "episodes",
    "figures",
    "fit",
    "plan",
    "recommend",
    "replay",
    "sign_file",
    "simulate",
    "stamp_file",
    "sweep",
    "verify_file",
    "write_report",
]

# Each is loaded on first use, so that entering a value does not wait for NumPy or Matplotlib.
_HOMES = {
    "wording.warnings": ("Caution",),
    "core.design": ("Design",),
    "core.endorsements": ("Endorsement",),
    "core.errors": ("TrialError", "VerificationError"),
    "wording.status": ("ArmStatus", "Decision", "Status"),
    "imports.settings": ("Reading",),
    "rain.episodes": ("episodes",),
    "report.files": ("figures", "write_report"),
    "report.threshold.fits": ("Fit", "fit"),
    "service.database": ("Database", "connect"),
    "service.following": ("Followed",),
    "service.imports": ("Imported",),
    "service.replays": ("replay",),
    "service.signing": ("sign_file", "stamp_file"),
    "service.trial": ("Trial",),
    "service.verification": ("Verification", "verify_file"),
    "stats.log_rank.planner": ("LogRankAdvice", "LogRankPlan", "LogRankSimulation"),
    "stats.planning": ("advise", "plan", "simulate", "sweep"),
    "stats.threshold.planner": (
        "Advice",
        "Plan",
        "Recommendation",
        "Simulation",
        "compare",
        "recommend",
    ),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"trialctl.{module}"), name)
        raise AttributeError(f"module 'trialctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
