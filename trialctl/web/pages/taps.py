"""What the buttons of the rack view do: start, fail, remove, check, and take a mis-tap back."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple

from flask import Blueprint, flash, g, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import Forbidden, InputError, StateError, TrialError
from trialctl.core.events import Checked, Decided, Failed, PilotEnded, Removed, Started, Stopped, UnitChanged
from trialctl.core.text import counted, name_key, quoted
from trialctl.service.ledger import stamp_now
from trialctl.service.record import Record
from trialctl.service.rig import Check, Fail, Remove, RigRequest, Start
from trialctl.service.rig_corrections import TAP, TakeBack
from trialctl.service.trial import Trial, record_of
from trialctl.web import rack, readings
from trialctl.web.context import current_trial, digest, field, needs, notify, see_other, whole_number
from trialctl.web.errors import incomplete_form, status_for
from trialctl.web.pages.entry import entry_page
from trialctl.wording.changes import previewed
from trialctl.wording.rig import listed
from trialctl.wording.status import Effect, Status, news

pages = Blueprint("taps", __name__)

_REPEATED = "That is stored already, and is not stored twice."
_Entry = Started | Failed | Removed | Checked
_ACTIONS = ("start", "fail", "remove", "check", "back")


class Tap(NamedTuple):
    """A button's value, in JSON. ``number`` is the count advised, or the event to take back."""

    action: str
    arm: str | None = None
    units: list[str] | None = None
    number: int | None = None


@pages.post("/trial/tap")
@needs("enter")
def tap() -> ResponseReturnValue:
    trial = current_trial()
    try:
        if not trial.design.on_a_rig:
            raise StateError(
                "Trial {trial!r} is not a life test, and has no units.", code="not_a_life_test", trial=trial.name
            )
        pressed, record = _pressed(), record_of(trial)
        if field("answer") == "change":
            return entry_page(trial)
        key = _key()
        if key in (record.snapshot(with_ids=True).ids or {}):
            flash(_REPEATED)
            return see_other("entry.entry", trial.name)
        if pressed.action == "back":
            readings.forget()
            unit = pressed.units[0] if pressed.units else None
            return _done(record.apply(TakeBack(pressed.number or 0, pressed.arm, unit, id=key)), pressed)
        asked = _asked(trial, pressed, key)
        effect, late = _tried(record, asked)
        before, after = effect.before, effect.after
        doubts = [*_hesitations(pressed, before, after), *(each.message for each in effect.doubts)]
        effects = previewed(effect).said if late else []
        seen = digest((doubts, effects))
        answered = field("seen") == seen
        if (doubts or late) and not (answered and (field("reason") or not late)):
            return _question(before, after, asked, doubts=doubts, effects=effects, seen=seen)
        if late:
            asked = replace(asked, reason=field("reason"), reopen="reopen" in request.form)
        status = record.apply(asked)
    except TrialError as error:
        return entry_page(trial, page_error=error), status_for(error)
    # A failure's reading lies in the past, and so is no use to the next tap.
    readings.carry(status, onwards=pressed.action != "fail" and not late, confirmed=answered)
    return _done(status, pressed)


def _pressed() -> Tap:
    with suppress(ValueError, TypeError, RecursionError):
        action, arm, units, number = pressed = Tap(*json.loads(request.form.get("tap", "")))
        sound = isinstance(arm, str | None) and isinstance(number, int | None) and isinstance(units, list | None)
        if sound and action in _ACTIONS and all(isinstance(name, str) for name in units or ()) and field("id"):
            return pressed
    raise incomplete_form()


def _key() -> str:
    """A tap's id. The same button of the same page, with the same things typed, is the same entry."""
    asked = [field(name) for name in ("id", "tap", "meter", "at", "names-0", "names-1", "count-0", "count-1")]
    return TAP + sha256(ascii(asked).encode()).hexdigest()[:20]


def _asked(trial: Trial, pressed: Tap, key: str) -> RigRequest:
    when: dict[str, Any] = {"meter": field("meter"), "decimal_comma": "decimal_comma" in request.form}
    if trial.design.on_calendar:
        # The moment of the tap, however long a question then waits for its answer.
        when = {"at": readings.typed("at") or stamp_now(g.operator).at}
    elif not when["meter"]:
        raise InputError("Type the meter's reading first, and then tap again.", code="no_reading")
    if pressed.action == "start":
        index = [arm.name for arm in trial.status().arms].index(trial.arm(pressed.arm or ""))
        units = [name.strip() for name in re.split(r"[,\n]", field(f"names-{index}") or "") if name.strip()]
        count = whole_number(field(f"count-{index}"), "number of units")
        if count is None and not units and (count := pressed.number) is None:
            raise InputError("Name the units to start, or say how many there are.", code="no_units")
        return Start(pressed.arm or "", units, field("note"), count, id=key, **when)
    if pressed.action == "check":
        return Check(pressed.arm, id=key, **when)
    return (Fail if pressed.action == "fail" else Remove)(
        pressed.arm or "", pressed.units, field("note"), id=key, **when
    )


def _tried(record: Record, asked: RigRequest) -> tuple[Effect, bool]:
    """What the request would do, and whether it is late: one that only a reason would let in."""
    try:
        return record.dry_run(asked), False
    except StateError as refusal:
        if refusal.code != "before_last_check":
            raise
    try:
        return record.dry_run(replace(asked, reason="late", reopen=True)), True
    except Forbidden:
        if field("reason"):
            raise
        raise StateError(
            "Not stored: that goes back before the arm's last check, and so is a correction. Look at the reading "
            "again. If it is right, add a note, and ask a manager to enter it.",
            code="before_last_check",
        ) from None


def _hesitations(pressed: Tap, before: Status, after: Status) -> list[str]:
    said = []
    if (kept := readings.reused()) and pressed.action == "fail":
        said.append(
            f"The reading {kept.reading} is left from an earlier tap. A failure needs the one at which it happened."
        )
    elif kept and not kept.is_fresh:
        minutes = readings.FRESH_SECONDS // 60
        said.append(f"The reading {kept.reading} was typed over {minutes} minutes ago. Look at the meter again.")
    if pressed.action == "start" and pressed.number is not None:
        old, new = before.arm(pressed.arm or ""), after.arm(pressed.arm or "")
        if old.start != pressed.number:
            said.append(
                "The advice has changed since your page was made: it is now to start "
                f"{counted(old.start or 0, 'unit')}. Someone else may have entered yours."
            )
        elif (started := new.entered - old.entered) != pressed.number:
            said.append(f"The button says {pressed.number:,}, and the fields below it give {counted(started, 'unit')}.")
    if pressed.action == "check" and after.decision and not before.decision:
        said.append("This check takes the decision. Make sure of the reading, and that every failure is entered.")
    return said


def _question(before: Status, after: Status, asked: RigRequest, **shown: Any) -> str:
    fields = {name: text for name, text in request.form.items() if name not in ("csrf_token", "seen", "answer")}
    if asked.at:
        fields["at_utc"] = str(asked.at)
    entry = next(event for event in news(after) if isinstance(event, _Entry))
    shown |= {"entry": _what(entry), "reading": rack.shown(entry.reading)}
    return render_template("question.html", status=before, fields=fields, **shown)


def _done(status: Status, pressed: Tap) -> ResponseReturnValue:
    """Say what was stored, and go back to the row or the arm that was tapped, or to the top if the trial is decided."""
    events = news(status)
    if status.repeated:
        said = [_REPEATED]
    elif pressed.action == "back":
        changed = [event for event in events if isinstance(event, UnitChanged)]
        units = listed([each.unit for each in changed], 4)
        said = [f"Taken back: {units} now {changed[0].outcome}." if changed else "The check is taken back."]
    else:
        said = [_brief(event) for event in events if isinstance(event, _Entry | PilotEnded | Stopped)]
        said[1:1] = status.remarks
    notify(*said, limit=300)
    names = [name_key(arm.name) for arm in status.arms]
    anchor = None
    if pressed.arm and not any(isinstance(event, Decided) for event in events):
        index = names.index(name_key(pressed.arm))
        anchor = f"name-{index}"
        if pressed.units and len(pressed.units) == 1:
            anchor = rack.anchor(index, pressed.units[0])
    return see_other("entry.entry", status.trial, _anchor=anchor)


def _brief(event: _Entry | PilotEnded | Stopped) -> str:
    """An event in a few words, since it stays in view above the units."""
    if isinstance(event, PilotEnded | Stopped):
        return f"{quoted(event.arm)} has {'stopped' if isinstance(event, Stopped) else 'ended its pilot'}."
    when = f"at {event.reading}" if field("meter") else "at the time given" if field("at") else "just now"
    return f"{_what(event)} {when}."


def _what(event: _Entry) -> str:
    if isinstance(event, Checked):
        return f"{' and '.join(map(quoted, event.arms))} checked"
    return f"{listed(event.units, 4)} of {quoted(event.arm)} {type(event).__name__.lower()}"
