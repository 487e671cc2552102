"""The threshold test's part of a trial's report, as ``report.model.ProcedureSections`` asks for it."""

from trialctl.report.model import Findings
from trialctl.report.threshold.rig import RigFindings
from trialctl.report.threshold.values import ValueFindings
from trialctl.service.review import Review


def of_values(reviewed: Review) -> Findings:
    """The threshold test's findings on a trial of entered values."""
    return ValueFindings(reviewed)


def of_units(reviewed: Review) -> Findings:
    """The threshold test's findings on a trial of units on a rig."""
    return RigFindings(reviewed)
