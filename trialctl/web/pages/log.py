"""Every event."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from trialctl.service.trial import record_of
from trialctl.web.context import PAGE_ROWS, current_trial, needs, page_end

pages = Blueprint("log", __name__)


@pages.get("/trial/log")
@needs("read")
def log() -> ResponseReturnValue:
    snapshot = record_of(current_trial()).snapshot()
    return render_template(
        "log.html", status=snapshot.status(), events=snapshot.latest(PAGE_ROWS, page_end(snapshot.last))
    )
