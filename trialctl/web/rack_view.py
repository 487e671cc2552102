"""The entry page of a life test: the rack, and the parts of it that are refreshed."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from flask import g, render_template, request

from trialctl.service.trial import Trial
from trialctl.web import rack, readings
from trialctl.web.charts import charts
from trialctl.web.live_parts import live_parts
from trialctl.web.rig_course import course_of


def page(trial: Trial, error: object = None, unused: Mapping[str, str] | None = None) -> str:
    """A tap that is not stored keeps all that was typed. One that is stored keeps what it left ``unused``."""
    parts = _parts(trial)
    refused = "tap" in request.form and unused is None
    kept = request.form if refused else {**readings.offered(parts["status"]), **(unused or {})}
    return render_template("rack.html", **parts, kept=kept, page_error=error)


def refresh(trial: Trial) -> str:
    return render_template("rack_live.html", **_parts(trial))


def _parts(trial: Trial) -> dict[str, Any]:
    course = course_of(trial)
    status, last = course.status, course.last
    return live_parts(trial, status) | {
        "racks": [rack.rows(course, index, g.operator) for index in range(2)],
        "own_last": last if last and rack.is_own(last, status, g.operator) else None,
        "charts": None if status.evidence else charts(status, course.series),
        "now": datetime.now(UTC),
        "calendar": trial.design.on_calendar,
    }
