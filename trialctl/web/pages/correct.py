"""The page that corrects or voids a value."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import TrialError
from trialctl.service.trial import record_of
from trialctl.web.context import current_trial, field, needs, status_for, whole_number
from trialctl.web.pages.entry import done

pages = Blueprint("correct", __name__)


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
                return done(trial.void(arm, position, reason=reason, reopen=reopen))
            ticked = {key: key in request.form for key in ("reinstate", "decimal_comma")}
            return done(trial.correct(arm, position, field("value") or "", reason=reason, reopen=reopen, **ticked))
        except TrialError as refusal:
            error = refusal
    snapshot = record_of(trial).snapshot()
    values = next(each.observations for each in snapshot.history().arms if each.name == arm)
    if not 1 <= position <= len(values):
        abort(404)
    page = render_template(
        "correct.html", status=snapshot.status(), arm=arm, value=values[position - 1], page_error=error
    )
    return page, status_for(error) if error else 200
