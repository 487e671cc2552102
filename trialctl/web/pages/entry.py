"""The entry page, with its notes and pauses."""

from dataclasses import replace
from functools import partial
from textwrap import shorten
from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import IdInUse, InputError, Stale, StorageError, TrialError
from trialctl.core.events import Decided, Looked, Noted, PhaseChanged, PilotEnded, Reopened, Rerun, Stopped, Weighed
from trialctl.core.messages import joined
from trialctl.core.text import counted
from trialctl.service.corrections import changed_since
from trialctl.service.entries import Add
from trialctl.service.requests import Abandon, Conclude, Note, Pause, Resume
from trialctl.service.trial import Trial, record_of
from trialctl.service.trial import entry as entry_of
from trialctl.web import progress_series, rack_view, readings
from trialctl.web.charts import charts
from trialctl.web.context import (
    Unapproved,
    current_trial,
    digest,
    field,
    needs,
    notify,
    see_other,
    seen_receipt,
    whole_number,
)
from trialctl.web.errors import HttpError, incomplete_form, status_for
from trialctl.web.live_parts import live_parts
from trialctl.wording import sentences
from trialctl.wording.changes import what_became_of_the_decision
from trialctl.wording.events import narrate
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Effect, Status, news

pages = Blueprint("entry", __name__)

_ACTIONS: dict[str, type[Pause | Resume | Conclude | Abandon]] = {
    "conclude": Conclude,
    "pause": Pause,
    "resume": Resume,
    "abandon": Abandon,
}
_TOLD, _LONGEST = 2, 180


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
    try:
        if not field("id"):
            raise incomplete_form()
        if field("answer") == "change":
            return _answer(trial, arm, "refused", 200)
        _require_own_details(len(values))
        flags = "decimal_comma" in request.form, "censored" in request.form or None
        asked = entry_of(trial, arm, values, field("id"), readings.typed("at"), field("note"), *flags)
        status = record_of(trial).apply(replace(asked, seen=seen_receipt()), partial(_as_answered, asked))
    except Unapproved as unapproved:
        effect = unapproved.effect
        return _answer(trial, arm, "question", 200, doubts=effect.doubts, seen=_doubted(asked, effect))
    except TrialError as error:
        message: str = error.message
        if isinstance(error, IdInUse):
            message = "This form was already used for other values. If these are new, press Store again."
        # After a failure of the database the entry may be in doubt, and only the same id makes a retry safe.
        outcome = "retry" if isinstance(error, StorageError) else "refused"
        new_receipt = trial.status().receipt if isinstance(error, Stale) else None
        return _answer(trial, arm, outcome, status_for(error), error=message, new_receipt=new_receipt)
    if status.repeated:
        said = ["These values were stored already, and are not stored twice.", *_changes_since(trial)]
    else:
        said = [sentences.stored(status, arm, len(values))]
    said += [narrate(event) for event in news(status) if isinstance(event, PhaseChanged | Weighed)]
    if "X-Fragment" in request.headers:
        return render_template("feedback.html", outcome="stored", said=joined(" ", said))
    notify(*said)
    return see_other("entry.entry", trial.name, arm=trial.arm(arm))


def _require_own_details(count: int) -> None:
    """Without the script, a value typed below some that came back would share their tick, note and time."""
    returned = whole_number(field("returned"), "number of values that came back")
    if returned and count > returned and any(map(field, ("censored", "note", "at", "had_details"))):
        raise InputError(
            "The field now has {count} values, and the tick, note and time below it are for them all. If that is "
            "right, press Store again. If not, store them one at a time.",
            code="details_shared",
            count=count,
        )


def _as_answered(asked: Add, effect: Effect) -> None:
    """A yes holds for the values that were asked about. A program's, which names no question, holds for any."""
    if effect.doubts and (field("answer") != "store" or field("seen") not in (None, _doubted(asked, effect))):
        raise Unapproved(effect)


def _doubted(asked: Add, effect: Effect) -> str:
    # By their place in the entry, since others' entries move their positions in the arm.
    earlier = effect.before.arm(asked.arm).entered
    return digest((asked.values, [(doubt.position or 0) - earlier for doubt in effect.doubts]))


def _changes_since(trial: Trial) -> list[str]:
    """For a form that is sent again: a sentence, if what it stored no longer stands."""
    if changed_since(record_of(trial).cached_snapshot(), field("id")):
        return ["But a later correction has changed that: see the “Values” tab."]
    return []


def entry_page(trial: Trial, **extra: Any) -> str:
    if not trial.design.on_a_rig:
        parts = _value_parts(trial, trial.status())
        return render_template("entry.html", **parts, opening_note=_opening_note(trial), **extra)
    return rack_view.page(trial, extra.get("page_error") or extra.get("error"))


def _opening_note(trial: Trial) -> str | None:
    """A note made before anything else, such as an advised cap, says how to run the trial, and so stays in view."""
    lines = record_of(trial).cached_snapshot().latest(1, last=2)
    return next((line.event.text for line in lines if isinstance(line.event, Noted)), None)


def _value_parts(trial: Trial, status: Status) -> dict[str, Any]:
    drawn = None if status.evidence else charts(status, progress_series.of_values(trial, status))
    return live_parts(trial, status) | {"charts": drawn}


def _answer(trial: Trial, arm: str, outcome: str, code: int, **feedback: Any) -> ResponseReturnValue:
    if "X-Fragment" in request.headers:
        return render_template("feedback.html", outcome=outcome, **feedback), code
    return entry_page(trial, focus=trial.arm(arm), outcome=outcome, **feedback), code


@pages.post("/trial/note")
@needs("enter")
def note() -> ResponseReturnValue:
    trial = current_trial()
    try:
        return done(record_of(trial).apply(Note(field("text") or "", once=True, seen=seen_receipt())))
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


@pages.post("/trial/state")
@needs("manage")
def state() -> ResponseReturnValue:
    trial = current_trial()
    action = _ACTIONS.get(field("action") or "")
    if action is None:
        raise HttpError(400, "There is no such action.", code="unknown_action")
    try:
        asked, record = action(field("reason") or "", seen=seen_receipt()), record_of(trial)
        # The page asks for the question. A program that posts without it means what it says.
        if action is Abandon and field("step") == "preview":
            return render_template("abandon.html", status=record.dry_run(asked).before, reason=asked.text)
        if action is Conclude and field("step") == "preview":
            return _conclusion(record.dry_run(asked))
        return done(record.apply(asked, _as_shown if action is Conclude and field("seen") else None))
    except Unapproved as unapproved:
        return _conclusion(unapproved.effect, changed=True)
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)


def _conclusion(effect: Effect, *, changed: bool = False) -> str:
    said = _answer_of(effect.after)
    shown = {"said": said, "warnings": effect.after.warnings, "seen": digest(said), "changed": changed}
    return render_template("conclude.html", status=effect.before, reason=field("reason"), **shown)


def _as_shown(effect: Effect) -> None:
    if digest(_answer_of(effect.after)) != field("seen"):
        raise Unapproved(effect)


def _answer_of(status: Status) -> list[str]:
    assert status.decision is not None
    wording = wording_of(status.design)
    return [wording.verdict(status.decision, status), *wording.evidence(status.decision, status)]


def done(status: Status) -> ResponseReturnValue:
    events = [event for event in news(status) if not isinstance(event, Looked | PhaseChanged | PilotEnded | Decided)]
    outcomes = [event for event in events if isinstance(event, Rerun | Stopped)]
    changes = [event for event in events if not isinstance(event, Rerun | Stopped | Reopened)]
    # The message travels in the cookie, which has little room.
    said = [shorten(narrate(event), _LONGEST, placeholder=" ...") for event in changes[:_TOLD] + outcomes[-_TOLD:]]
    if more := len(changes[_TOLD:]):
        said.insert(_TOLD, f"The log has {counted(more, 'more change')}.")
    said += what_became_of_the_decision(status)
    notify(*said or ["That is recorded already.", *_changes_since(current_trial())])
    return see_other("entry.entry", status.trial)
