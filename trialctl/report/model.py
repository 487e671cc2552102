"""What a report says. It depends on the trail alone, so the same trail always gives the same report."""

from dataclasses import dataclass
from heapq import nsmallest

from trialctl.core.cautions import Caution, suspicious
from trialctl.core.errors import VerificationError
from trialctl.core.history import ArmHistory, History
from trialctl.core.outliers import against_the_others
from trialctl.core.progress import Progress, unwatched
from trialctl.core.status import Status
from trialctl.core.stopping import Sample
from trialctl.core.values import ZERO, parse_value
from trialctl.service.exporting import history_of
from trialctl.service.trial import Trial
from trialctl.service.verification import Verification, verify_stored


@dataclass(frozen=True)
class Report:
    """``verification`` is None if the record does not verify, and ``fault`` then says why."""

    status: Status
    history: History
    warnings: list[Caution]
    verification: Verification | None
    fault: str | None

    @property
    def interim(self) -> bool:
        return self.status.decision is None


def build_report(trial: Trial, progress: Progress = unwatched) -> Report:
    snapshot = trial._snapshot(with_ids=True)
    verification = fault = None
    try:
        verification = verify_stored(snapshot, None, lambda done, total: progress(done, 2 * total))
    except VerificationError as error:
        fault = str(error)
    status = snapshot.status()
    history = history_of(snapshot, lambda done, total: progress(total + done, 2 * total))
    warnings = list(status.warnings)
    for arm in history.arms:
        warnings += [each for each in _rechecked(arm, status) if each not in status.warnings]
    return Report(status, history, warnings, verification, fault)


def _rechecked(arm: ArmHistory, status: Status) -> list[Caution]:
    """Each analysed value against all the others, since a slip may have come before there was anything to compare."""
    values = arm.analysed()
    if len(values) < 4:
        return []
    sample = Sample(next_look=0)
    for number, _ in values:
        sample.take(number)
    resolution = parse_value(status.design.resolution).number if status.design.resolution else ZERO
    second_lowest = nsmallest(2, values)[1][0]
    return [suspicious(arm.name, flag) for flag in against_the_others(values, sample, second_lowest, resolution)]
