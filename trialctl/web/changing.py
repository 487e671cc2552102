"""Notes, pauses and corrections."""

from flask import Blueprint, abort, flash, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import TrialError
from trialctl.core.narration import narrate
from trialctl.core.status import Status
from trialctl.core.text import shorten
from trialctl.service.exporting import history_of
from trialctl.web.context import current_trial, field, needs, see_other, status_for, whole_number
from trialctl.web.entering import entry_page

pages = Blueprint("changes", __name__)


@pages.post("/trial/note")
@needs("enter")
def note() -> ResponseReturnValue:
    trial = current_trial()
    try:
        return _done(trial.note(field("text") or "", once=True))
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


@pages.post("/trial/state")
@needs("manage")
def state() -> ResponseReturnValue:
    trial = current_trial()
    actions = {"pause": trial.pause, "resume": trial.resume, "abandon": trial.abandon}
    action = actions.get(field("action") or "") or abort(400, "There is no such action.")
    try:
        return _done(action(field("reason") or ""))
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


@pages.route("/trial/correct", methods=["GET", "POST"])
@needs("manage")
def correct() -> ResponseReturnValue:
    trial = current_trial()
    arm = trial.arm(request.args.get("arm", ""))
    position = whole_number(request.args.get("position"), "position") or 0
    error = None
    if request.method == "POST":
        reason, reopen = field("reason") or "", "reopen" in request.form
        try:
            if field("action") == "void":
                return _done(trial.void(arm, position, reason=reason, reopen=reopen))
            ticked = {key: key in request.form for key in ("reinstate", "decimal_comma")}
            return _done(trial.correct(arm, position, field("value") or "", reason=reason, reopen=reopen, **ticked))
        except TrialError as refusal:
            error = refusal
    snapshot = trial._snapshot()
    values = next(each.observations for each in history_of(snapshot).arms if each.name == arm)
    if not 1 <= position <= len(values):
        abort(404)
    page = render_template(
        "correct.html", status=snapshot.status(), arm=arm, value=values[position - 1], page_error=error
    )
    return page, status_for(error) if error else 200


def _done(status: Status) -> ResponseReturnValue:
    # The message travels in the cookie, which has little room.
    said = (narrate(event) for event in status.events if event["type"] not in ("look", "phase"))
    flash(shorten(" ".join(said), 300) or "That is recorded already.")
    return see_other("trials.entry", status.trial)
