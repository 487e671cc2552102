"""What the entry page shows of any trial, of values or on a rig."""

from typing import Any

from trialctl.core.events import Created, Looked, Rerun
from trialctl.service.trial import Trial, record_of
from trialctl.web.charts import gauge
from trialctl.web.decision_warnings import decision_warnings
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Status

_RECENT = 8


def live_parts(trial: Trial, status: Status) -> dict[str, Any]:
    lines = record_of(trial).cached_snapshot().latest(3 * _RECENT)
    shown = [line for line in lines if not isinstance(line.event, Looked | Rerun | Created)]
    return {
        "status": status,
        "wording": wording_of(status.design),
        "gauge": status.evidence and gauge(status.evidence),
        "recent": shown[:_RECENT],
        "decision_warnings": decision_warnings(trial, status),
    }
