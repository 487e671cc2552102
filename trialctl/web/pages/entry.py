"""The entry page, with its notes and pauses."""

from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import IdInUse, StorageError, TrialError
from trialctl.core.events import Looked, PhaseChanged, PilotEnded
from trialctl.core.messages import joined
from trialctl.core.text import clean_text
from trialctl.service.trial import Trial
from trialctl.web import progress_series, rack_view, readings
from trialctl.web.charts import charts
from trialctl.web.context import current_trial, field, needs, notify, see_other
from trialctl.web.errors import HttpError, incomplete_form, status_for
from trialctl.web.live_parts import live_parts
from trialctl.wording import sentences
from trialctl.wording.events import narrate
from trialctl.wording.status import Status, news

pages = Blueprint("entry", __name__)


@pages.get("/trial")
@needs("read")
def entry() -> ResponseReturnValue:
    trial = current_trial()
    return entry_page(trial, focus=request.args.get("arm"))


@pages.get("/trial/live")
@needs("read")
def live() -> ResponseReturnValue:
    """The parts of the entry page that others' entries change; nothing, if there have been none."""
    trial = current_trial()
    status = trial.status()
    if status.receipt == request.args.get("receipt"):
        return "", 204
    if trial.design.on_a_rig:
        return rack_view.refresh(trial)
    return render_template("live.html", **_value_parts(trial, status))


@pages.post("/trial/add")
@needs("enter")
def add() -> ResponseReturnValue:
    trial, arm = current_trial(), field("arm") or ""
    values = [line for line in (field("values") or "").splitlines() if line.strip()]
    how: dict[str, Any] = {"id": field("id"), "decimal_comma": "decimal_comma" in request.form}
    how["censored"] = "censored" in request.form or None
    try:
        if not how["id"]:
            raise incomplete_form()
        if field("answer") == "change":
            return _answer(trial, arm, "refused", 200)
        if field("answer") != "store" and (doubts := trial.screen(arm, values, **how)):
            return _answer(trial, arm, "question", 200, doubts=doubts)
        status = trial.add(arm, values, at=readings.typed("at"), note=field("note"), **how)
    except TrialError as error:
        message: str = error.message
        if isinstance(error, IdInUse):
            message = "This form was already used for other values. If these are new, press Store again."
        # After a failure of the database the entry may be in doubt, and only the same id makes a retry safe.
        return _answer(
            trial, arm, "retry" if isinstance(error, StorageError) else "refused", status_for(error), error=message
        )
    said = [
        "These values were stored already, and are not stored twice."
        if status.repeated
        else sentences.stored(status, arm, len(values))
    ]
    said += [narrate(event) for event in news(status) if isinstance(event, PhaseChanged)]
    if "X-Fragment" in request.headers:
        return render_template("feedback.html", outcome="stored", said=joined(" ", said))
    notify(*said)
    return see_other("entry.entry", trial.name, arm=trial.arm(arm))


def entry_page(trial: Trial, **extra: Any) -> str:
    if not trial.design.on_a_rig:
        return render_template("entry.html", **_value_parts(trial, trial.status()), **extra)
    return rack_view.page(trial, extra.get("page_error") or extra.get("error"))


def _value_parts(trial: Trial, status: Status) -> dict[str, Any]:
    return live_parts(trial, status) | {"charts": charts(status, progress_series.of_values(trial, status))}


def _answer(trial: Trial, arm: str, outcome: str, code: int, **feedback: Any) -> ResponseReturnValue:
    if "X-Fragment" in request.headers:
        return render_template("feedback.html", outcome=outcome, **feedback), code
    return entry_page(trial, focus=trial.arm(arm), outcome=outcome, **feedback), code


@pages.post("/trial/note")
@needs("enter")
def note() -> ResponseReturnValue:
    trial = current_trial()
    try:
        return done(trial.note(field("text") or "", once=True))
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


@pages.post("/trial/state")
@needs("manage")
def state() -> ResponseReturnValue:
    trial = current_trial()
    actions = {"pause": trial.pause, "resume": trial.resume, "abandon": trial.abandon}
    action = actions.get(field("action") or "")
    if action is None:
        raise HttpError(400, "There is no such action.", code="unknown_action")
    try:
        # The page asks for the question. A program that posts without it means what it says.
        if field("action") == "abandon" and field("step") == "preview":
            reason = clean_text(field("reason") or "", "reason")
            return render_template("abandon.html", status=trial.status(), reason=reason)
        return done(action(field("reason") or ""))
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


def done(status: Status) -> ResponseReturnValue:
    # The message travels in the cookie, which has little room.
    said = [narrate(event) for event in news(status) if not isinstance(event, Looked | PhaseChanged | PilotEnded)]
    notify(*said or ["That is recorded already."], limit=300)
    return see_other("entry.entry", status.trial)
