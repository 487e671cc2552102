"""The page that corrects, voids or moves a value or a unit, or undoes the last entry, after a preview."""

from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, Stale, StateError, TrialError
from trialctl.core.events import Event, UnitChanged, Voided
from trialctl.core.observed.register import VOID
from trialctl.core.text import name_key
from trialctl.core.values import read_marked
from trialctl.service.corrections import correction
from trialctl.service.requests import Request
from trialctl.service.rig_corrections import names_unit
from trialctl.service.snapshot import Snapshot
from trialctl.service.trial import Trial, record_of
from trialctl.web import readings
from trialctl.web.context import Unapproved, current_trial, digest, field, needs, seen_receipt, whole_number
from trialctl.web.errors import HttpError, status_for
from trialctl.web.pages.entry import done
from trialctl.wording.changes import in_words, previewed
from trialctl.wording.status import Effect

pages = Blueprint("correct", __name__)


@pages.route("/trial/correct", methods=["GET", "POST"])
@needs("manage")
def correct() -> ResponseReturnValue:
    """The page's own forms name their ``step``. A program that posts without one has its change made at once."""
    trial, step = current_trial(), field("step")
    if request.method != "POST" or step == "edit":
        return _page(trial)
    try:
        asked, record = _asked(trial), record_of(trial)
        if step and step != "confirm" and not (effect := record.dry_run(asked)).after.repeated:
            return _preview(effect)
        return done(record.apply(asked, _as_previewed if step else None))
    except Unapproved as unapproved:
        return _preview(unapproved.effect, changed=True)
    except TrialError as error:
        outdated = isinstance(error, Stale) or error.code == "not_a_receipt"
        return _page(trial, anew=outdated, page_error=error), status_for(error)


def _as_previewed(effect: Effect) -> None:
    if digest(previewed(effect)) != field("seen"):
        raise Unapproved(effect)


def _preview(effect: Effect, *, changed: bool = False) -> str:
    effects = previewed(effect)
    return render_template("preview.html", status=effect.before, effects=effects, seen=digest(effects), changed=changed)


def _action() -> str:
    given = request.values.get("action")
    return given if given in ("void", "move", "undo") else "correct"


def _ticked(*names: str) -> dict[str, Any]:
    return {name: name in request.form for name in names}


def _position() -> int:
    return whole_number(request.args.get("position"), "position") or 0


def _asked(trial: Trial) -> Request:
    action, design = _action(), trial.design
    what = {"reason": field("reason") or "", "id": field("id"), **_ticked("reopen", "keep_batches")}
    what["seen"] = seen_receipt() or whole_number(field("since"), "number of the last event seen")
    if action == "undo":
        return correction(design, action, **what)
    if design.on_a_rig:
        position: int | str = request.args.get("position", "")
        new = {"start": readings.typed("start"), "value": readings.typed("end")}
        how = {"outcome": field("outcome")}
    else:
        position, new, how = _position(), {"value": field("value") or ""}, _ticked("censored")
    if action == "correct":
        what |= new | how | _ticked("decimal_comma", "reinstate")
    elif any(new.values()) and (field("step") or design.on_a_rig):
        raise InputError(
            "A new value is typed, and to {action} this one would not use it. Correct it first, or empty that field.",
            code="value_not_used",
            action=action,
        )
    return correction(design, action, arm=request.args.get("arm", ""), position=position, **what)


def _page(trial: Trial, *, anew: bool = False, **shown: Any) -> str:
    """Its form says how much of the trail its user has seen: what an earlier form said, or else all of it."""
    snapshot = record_of(trial).snapshot()
    status, on_a_rig = snapshot.status(), trial.design.on_a_rig
    if _action() != "undo":
        shown |= _of_a_unit(trial, snapshot) if on_a_rig else _of_a_value(trial, snapshot)
    # What would be refused, whatever is typed, is not offered.
    try:
        snapshot.machine().require_correctable()
        if _action() == "undo":
            shown["entry"] = _last_entry(trial, snapshot)
        elif "value" in shown and shown["value"].value is None:
            place = {"arm": shown["arm"], "position": _position()}
            _tried(trial, "correct", **place, value=shown["last"].marked, reinstate=True)
    except StateError as refusal:
        shown["barred"] = refusal
    seen = {name: field(name) or "" for name in ("receipt", "since")}
    if anew or not any(seen.values()):
        seen = {"receipt": status.receipt, "since": str(snapshot.last)}
    template = "correct_unit.html" if on_a_rig else "correct.html"
    return render_template(template, status=status, in_words=in_words, **seen, **shown)


def _tried(trial: Trial, action: str, **what: Any) -> Effect:
    return record_of(trial).dry_run(correction(trial.design, action, reason="Only tried.", reopen=True, **what))


def _last_entry(trial: Trial, snapshot: Snapshot) -> list[Event]:
    events = _tried(trial, "undo").events
    if trial.design.on_a_rig:
        return [step.event for step in snapshot.history().register().last_entry()]
    return [event for event in events if isinstance(event, Voided)]


def _of_a_value(trial: Trial, snapshot: Snapshot) -> dict[str, Any]:
    """``last`` is the value as it is, or as it was before it was voided."""
    arm = snapshot.history().arm(trial.arm(request.args.get("arm", "")))
    if not 1 <= _position() <= len(arm.observations):
        raise HttpError(404, "Arm {arm!r} has no such value.", code="no_such_position", arm=arm.name)
    value = arm.observations[_position() - 1]
    return {"arm": arm.name, "value": value, "last": read_marked(value.marked or value.changes[-1].old or "")}


def _of_a_unit(trial: Trial, snapshot: Snapshot) -> dict[str, Any]:
    """``last`` is the unit's start, end and outcome as they are, or as they were before it was voided."""
    history, arm = snapshot.history(), trial.arm(request.args.get("arm", ""))
    register = history.register()
    unit = register.units[register.arms.index(arm)].get(name_key(request.args.get("position", "")))
    if unit is None:
        raise HttpError(404, "Arm {arm!r} has no such unit.", code="no_such_unit", arm=arm)
    lines = [line for line in history.lines if names_unit(line.event, arm, unit.name)]
    latest = lines[-1].event
    last = latest.before if isinstance(latest, UnitChanged) and unit.outcome == VOID else unit[1:]
    return {"arm": arm, "unit": unit, "lines": lines, "last": last, "calendar": trial.design.on_calendar}
