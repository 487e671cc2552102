"""Run two-population sequential trials, with an audit trail. What ``__all__`` names is public, and nothing else is."""

from importlib import import_module
from typing import TYPE_CHECKING

from trialctl.core.version import SOFTWARE

if TYPE_CHECKING:
    from trialctl.core.cautions import Caution
    from trialctl.core.design import Design
    from trialctl.core.errors import TrialError, VerificationError
    from trialctl.core.status import ArmStatus, Decision, Status
    from trialctl.readers.settings import Reading
    from trialctl.report.writing import write_report
    from trialctl.service.database import Database, connect
    from trialctl.service.importing import Imported
    from trialctl.service.trial import Trial
    from trialctl.service.verification import Verification, verify_file
    from trialctl.stats.planning import Plan, compare, plan
    from trialctl.stats.recommending import Recommendation, recommend
    from trialctl.stats.simulation import Simulation, simulate

__version__ = SOFTWARE
__all__ = [
    "ArmStatus",
    "Caution",
    "Database",
    "Decision",
    "Design",
    "Imported",
    "Plan",
    "Reading",
    "Recommendation",
    "Simulation",
    "Status",
    "Trial",
    "TrialError",
    "Verification",
    "VerificationError",
    "compare",
    "connect",
    "plan",
    "recommend",
    "simulate",
    "verify_file",
    "write_report",
]

# Each is loaded on first use, so that entering a value does not wait for NumPy or Matplotlib.
_HOMES = {
    "core.cautions": ("Caution",),
    "core.design": ("Design",),
    "core.errors": ("TrialError", "VerificationError"),
    "core.status": ("ArmStatus", "Decision", "Status"),
    "readers.settings": ("Reading",),
    "report.writing": ("write_report",),
    "service.database": ("Database", "connect"),
    "service.importing": ("Imported",),
    "service.trial": ("Trial",),
    "service.verification": ("Verification", "verify_file"),
    "stats.planning": ("Plan", "compare", "plan"),
    "stats.recommending": ("Recommendation", "recommend"),
    "stats.simulation": ("Simulation", "simulate"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"trialctl.{module}"), name)
        raise AttributeError(f"module 'trialctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
