"""The correction page of a life test: it corrects or voids a unit, or undoes the last entry, after a preview."""

from typing import Any

from flask import abort, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, Stale, StateError, TrialError
from trialctl.core.events import Checked, Failed, Removed, Started, Undone, UnitChanged
from trialctl.core.history import History
from trialctl.core.text import name_key
from trialctl.service.rig import RigRequest, apply, rehearse
from trialctl.service.rig_undo import require_undoable
from trialctl.service.trial import Trial, record_of
from trialctl.web import readings
from trialctl.web.context import field, status_for, whole_number
from trialctl.web.pages.entry import done
from trialctl.web.previews import digest, preview_page
from trialctl.web.rack import names_unit
from trialctl.web.rig_effects import previewed


def correct_unit(trial: Trial) -> ResponseReturnValue:
    if request.method != "POST" or field("step") == "edit":
        return _page(trial, since=field("since"))
    try:
        asked, record = _asked(trial), record_of(trial)
        snapshot = record.snapshot(with_ids=True)
        # A second tap is stale too, and only the id tells it from someone else's change.
        if asked.id not in (snapshot.ids or {}):
            _require_unchanged(snapshot.history(), asked)
            if field("step"):
                effects = previewed(*rehearse(record, asked))
                if field("step") != "confirm" or digest(effects) != field("seen"):
                    return preview_page(trial, effects, changed=field("step") == "confirm")
        return done(apply(record, asked._replace(head=snapshot.last)))
    except TrialError as error:
        since = None if isinstance(error, Stale) else field("since")
        return _page(trial, since=since, page_error=error), status_for(error)


def _undoing() -> bool:
    return request.values.get("action") == "undo"


def _asked(trial: Trial) -> RigRequest:
    why: dict[str, Any] = {"reason": field("reason") or "", "reopen": "reopen" in request.form, "id": field("id")}
    if _undoing():
        return RigRequest("undo", **why)
    if field("action") == "move":
        raise StateError("A unit cannot be moved. Void it, and start it in the other arm with its own reading.")
    why |= {"arm": trial.arm(request.args.get("arm", "")), "units": request.args.get("position", "")}
    start, end = readings.typed("start"), readings.typed("end")
    if field("action") == "void":
        if start or end:
            raise InputError("A reading is typed, and to void this unit would not use it. Empty that field first.")
        return RigRequest("void", **why)
    ticked: dict[str, Any] = {key: key in request.form for key in ("decimal_comma", "reinstate")}
    return RigRequest("correct", start=start, value=end, outcome=field("outcome"), **ticked, **why)


def _require_unchanged(history: History, asked: RigRequest) -> None:
    since = whole_number(field("since"), "number of the last event seen")
    for line in history.lines:
        if (
            since is not None
            and line.seq > since
            and (
                isinstance(line.event, Started | Failed | Removed | Checked | UnitChanged | Undone)
                if _undoing()
                else names_unit(line.event, asked.arm or "", str(asked.units))
            )
        ):
            what = "the last entry is not what it was" if _undoing() else "it is now as shown below"
            raise Stale(f"Someone changed this after you saw it, and {what}. Nothing was changed: look again first.")


def _page(trial: Trial, since: str | None, **shown: Any) -> str:
    snapshot = record_of(trial).snapshot()
    history = snapshot.history()
    register = history.register()
    if _undoing():
        try:
            require_undoable(snapshot.machine())
            shown["entry"] = [step.event for step in register.last_entry()]
        except StateError as refusal:
            shown = {"entry": [], "page_error": refusal} | shown
    else:
        arm = trial.arm(request.args.get("arm", ""))
        units = register.units[register.arms.index(arm)]
        unit = units.get(name_key(request.args.get("position", ""))) or abort(404)
        lines = [line for line in history.lines if names_unit(line.event, arm, unit.name)]
        shown |= {"arm": arm, "unit": unit, "lines": lines}
    calendar = trial.design.on_calendar
    return render_template(
        "correct_unit.html", status=snapshot.status(), since=since or snapshot.last, calendar=calendar, **shown
    )
