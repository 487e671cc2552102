"""The page that corrects, voids or moves a value, or undoes the last entry, after showing what that would do."""

from contextlib import suppress
from typing import Any

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, Stale, TrialError
from trialctl.service.corrections import Request, apply, preview
from trialctl.service.trial import Trial, record_of
from trialctl.web.context import current_trial, field, needs, status_for, whole_number
from trialctl.web.pages.correct_unit import correct_unit
from trialctl.web.pages.entry import done
from trialctl.web.previews import digest, preview_page

pages = Blueprint("correct", __name__)


@pages.route("/trial/correct", methods=["GET", "POST"])
@needs("manage")
def correct() -> ResponseReturnValue:
    """The page's own forms name their ``step``. A program that posts without one has its change made at once."""
    trial = current_trial()
    if trial.design.on_a_rig:
        return correct_unit(trial)
    if request.method != "POST" or field("step") == "edit":
        return _page(trial, since=field("since"))
    try:
        asked, record = _asked(), record_of(trial)
        if field("step") and asked.value and asked.action in ("void", "move"):
            raise InputError(
                f"A new value is typed, and to {asked.action} this one would not use it. Correct it first, or empty "
                "that field."
            )
        if field("step") == "preview":
            return preview_page(trial, preview(record, asked))
        if field("step") == "confirm":
            # A second tap is stale too, and only the id tells it from someone else's change.
            with suppress(Stale):
                if digest(effects := preview(record, asked)) != field("seen"):
                    return preview_page(trial, effects, changed=True)
        return done(apply(record, asked))
    except TrialError as error:
        since = None if isinstance(error, Stale) else field("since")
        return _page(trial, since=since, page_error=error), status_for(error)


def _undoing() -> bool:
    return request.values.get("action") == "undo"


def _position() -> int:
    return whole_number(request.args.get("position"), "position") or 0


def _asked() -> Request:
    action = "undo" if _undoing() else field("action") or ""
    ticked: dict[str, Any] = {
        key: key in request.form for key in ("decimal_comma", "reopen", "reinstate", "keep_batches", "censored")
    }
    return Request(
        action if action in ("void", "move", "undo") else "correct",
        field("reason") or "",
        request.args.get("arm", ""),
        _position(),
        field("value") or "",
        since=whole_number(field("since"), "number of the last event seen"),
        id=field("id"),
        **ticked,
    )


def _page(trial: Trial, since: str | None, **shown: Any) -> str:
    """``since`` is how much of the trail its user has seen: all of it, unless an earlier form says otherwise."""
    snapshot = record_of(trial).snapshot()
    if not _undoing():
        arm = snapshot.history().arm(trial.arm(request.args.get("arm", "")))
        if not 1 <= _position() <= len(arm.observations):
            abort(404)
        shown |= {"arm": arm.name, "value": arm.observations[_position() - 1]}
    return render_template("correct.html", status=snapshot.status(), since=since or snapshot.last, **shown)
