"""The warnings that qualify a decision: all that its report gives, and not only those of the status."""

from trialctl.core.errors import TrialError
from trialctl.core.messages import message
from trialctl.report.model import build_report
from trialctl.service.trial import Trial
from trialctl.wording.status import Status

_MOST_KEPT = 200
# By receipt, which names the whole trail. They take a reading of every value, and each open page asks for them.
_known: dict[str, list[str]] = {}


def decision_warnings(trial: Trial, status: Status) -> list[str]:
    if status.decision is None:
        return []
    if (known := _known.get(status.receipt)) is not None:
        return known
    try:
        report = build_report(trial)
    except TrialError as error:
        return ["The values could not be checked. " + error.message, *(each.message for each in status.warnings)]
    messages = [warning.message for warning in report.warnings]
    if report.fault:
        return [message("The record does NOT verify. {fault}", fault=report.fault), *messages]
    if len(_known) >= _MOST_KEPT:
        _known.clear()
    _known[report.status.receipt] = messages
    return messages
