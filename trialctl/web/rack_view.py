"""The entry page of a life test: the rack, and the parts of it that are refreshed."""

from datetime import UTC, datetime
from typing import Any

from flask import g, render_template, request

from trialctl.service.trial import Trial, record_of
from trialctl.web import progress_series, rack, readings
from trialctl.web.charts import charts
from trialctl.web.live_parts import live_parts


def page(trial: Trial, error: object = None) -> str:
    parts = _parts(trial)
    kept = request.form if "tap" in request.form else readings.offered(parts["status"])
    return render_template("rack.html", **parts, kept=kept, page_error=error)


def refresh(trial: Trial) -> str:
    return render_template("rack_live.html", **_parts(trial))


def _parts(trial: Trial) -> dict[str, Any]:
    snapshot = record_of(trial).snapshot()
    status, history = snapshot.status(), snapshot.history()
    last = history.lines[-1]
    return live_parts(trial, status) | {
        "racks": [rack.rows(history, status, index, g.operator) for index in range(2)],
        "own_last": last if rack.is_own(last, status, g.operator) else None,
        "charts": charts(status, progress_series.of_rigs(history, trial.design)),
        "now": datetime.now(UTC),
        "calendar": trial.design.on_calendar,
    }
