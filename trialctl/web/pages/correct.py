"""The page that corrects, voids or moves a value or a unit, or undoes the last entry, after a preview."""

from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, Stale, StateError, TrialError
from trialctl.core.text import name_key
from trialctl.service.corrections import correction
from trialctl.service.requests import Request
from trialctl.service.rig_corrections import names_unit, require_undoable
from trialctl.service.snapshot import Snapshot
from trialctl.service.trial import Trial, record_of
from trialctl.web import readings
from trialctl.web.context import Unapproved, current_trial, digest, field, needs, whole_number
from trialctl.web.errors import HttpError, status_for
from trialctl.web.pages.entry import done
from trialctl.wording.changes import previewed
from trialctl.wording.status import Effect

pages = Blueprint("correct", __name__)


@pages.route("/trial/correct", methods=["GET", "POST"])
@needs("manage")
def correct() -> ResponseReturnValue:
    """The page's own forms name their ``step``. A program that posts without one has its change made at once."""
    trial, step = current_trial(), field("step")
    if request.method != "POST" or step == "edit":
        return _page(trial, since=field("since"))
    try:
        asked, record = _asked(trial), record_of(trial)
        if step and step != "confirm" and not (effect := record.dry_run(asked)).after.repeated:
            return _preview(effect)
        return done(record.apply(asked, _as_previewed if step else None))
    except Unapproved as unapproved:
        return _preview(unapproved.effect, changed=True)
    except TrialError as error:
        since = None if isinstance(error, Stale) else field("since")
        return _page(trial, since=since, page_error=error), status_for(error)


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
    what["seen"] = whole_number(field("since"), "number of the last event seen")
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


def _page(trial: Trial, since: str | None, **shown: Any) -> str:
    """``since`` is how much of the trail its user has seen: all of it, unless an earlier form says otherwise."""
    snapshot = record_of(trial).snapshot()
    template, parts = ("correct_unit.html", _of_a_unit) if trial.design.on_a_rig else ("correct.html", _of_a_value)
    shown = parts(trial, snapshot) | shown
    return render_template(template, status=snapshot.status(), since=since or snapshot.last, **shown)


def _of_a_value(trial: Trial, snapshot: Snapshot) -> dict[str, Any]:
    if _action() == "undo":
        return {}
    arm = snapshot.history().arm(trial.arm(request.args.get("arm", "")))
    if not 1 <= _position() <= len(arm.observations):
        raise HttpError(404, "Arm {arm!r} has no such value.", code="no_such_position", arm=arm.name)
    return {"arm": arm.name, "value": arm.observations[_position() - 1]}


def _of_a_unit(trial: Trial, snapshot: Snapshot) -> dict[str, Any]:
    history, shown = snapshot.history(), {"calendar": trial.design.on_calendar}
    register = history.register()
    if _action() == "undo":
        try:
            require_undoable(snapshot.machine())
        except StateError as refusal:
            return shown | {"entry": [], "page_error": refusal}
        return shown | {"entry": [step.event for step in register.last_entry()]}
    arm = trial.arm(request.args.get("arm", ""))
    unit = register.units[register.arms.index(arm)].get(name_key(request.args.get("position", "")))
    if unit is None:
        raise HttpError(404, "Arm {arm!r} has no such unit.", code="no_such_unit", arm=arm)
    lines = [line for line in history.lines if names_unit(line.event, arm, unit.name)]
    return shown | {"arm": arm, "unit": unit, "lines": lines}
