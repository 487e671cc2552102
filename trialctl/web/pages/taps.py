"""What the buttons of the rack view do: start, fail, remove, check, and take a mis-tap back."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from textwrap import shorten
from typing import Any, NamedTuple

from flask import Blueprint, flash, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import Forbidden, InputError, StateError, TrialError
from trialctl.core.events import Checked, Failed, PilotEnded, Removed, Started, Stopped, UnitChanged, Weighed
from trialctl.core.text import counted, quoted
from trialctl.core.trail import Line
from trialctl.service.record import Record
from trialctl.service.rig import Check, Fail, Remove, RigRequest, Start, StartWave
from trialctl.service.rig_corrections import TAP, TakeBack, require_standing
from trialctl.service.trial import Trial, record_of
from trialctl.web import rack, rack_view, readings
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
from trialctl.web.errors import incomplete_form, status_for
from trialctl.wording.changes import previewed, what_became_of_the_decision
from trialctl.wording.numbers import rough
from trialctl.wording.procedures import wording_of
from trialctl.wording.rig import listed
from trialctl.wording.status import Effect, Status, just_decided, news

pages = Blueprint("taps", __name__)

_REPEATED = "That is stored already, and is not stored twice."
_Entry = Started | Failed | Removed | Checked
# The category of a message that stays in view above the units.
_BRIEF = "brief"
_FOR_A_START = ("names-0", "names-1", "count-0", "count-1")
_ACTIONS = ("start", "fail", "remove", "check", "back")
# What only the script can know.
_ABOUT_THE_TIME = {
    "behind": "The time in the field belonged to the tap before. This one had none, and so means now.",
    "stood": f"That time has stood in its field for over {readings.FRESH_SECONDS // 60} minutes.",
}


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
        pressed, record, key = _pressed(), record_of(trial), _key()
        if field("answer") == "change":
            return rack_view.page(trial)
        if _is_stored(record, key):
            flash(_REPEATED, _BRIEF)
            return _back_to_the_rack(trial, pressed)
        if pressed.action == "back":
            readings.forget()
            unit = pressed.units[0] if pressed.units else None
            number = pressed.number or 0
            status = record.apply(TakeBack(number, pressed.arm, unit, id=key, seen=seen_receipt()))
            line = Line.of(next(iter(record.cached_snapshot().events(first=number))))
            readings.give_back(status, line, trial.design.on_calendar)
            return _done(trial, pressed, status, status)
        return _enter(trial, pressed, _asked(trial, pressed, key))
    except TrialError as error:
        return rack_view.page(trial, error), status_for(error)


def _enter(trial: Trial, pressed: Tap, asked: RigRequest, *, late: bool = False) -> ResponseReturnValue:
    """Store a tap, unless there is something to ask first. A ``late`` one needs a reason."""
    approved: list[Effect] = []

    def approve(effect: Effect) -> None:
        doubts, effects = shown = _to_ask(pressed, effect, late)
        allowed = not late or (field("reason") and ("reopen" in request.form or not effect.before.decision))
        if (doubts or effects) and not (allowed and field("seen") == digest(shown)):
            raise Unapproved(effect)
        approved.append(effect)

    try:
        status = record_of(trial).apply(
            replace(asked, reason=field("reason") or "late", reopen=True) if late else asked, approve
        )
    except Unapproved as question:
        return _question(question.effect, asked, *_to_ask(pressed, question.effect, late))
    except Forbidden:
        if not late or field("reason"):
            raise
        raise StateError(
            "Not stored: that goes back before the arm's last check, and so is a correction. Look at the reading "
            "again. If it is right, add a note, and ask a manager to enter it.",
            code="before_last_check",
        ) from None
    except StateError as refusal:
        if late or refusal.code != "before_last_check":
            raise
        return _enter(trial, pressed, asked, late=True)
    readings.carry(status, onwards=not (_has_own_reading(pressed, status) or late), confirmed=bool(field("seen")))
    return _done(trial, pressed, approved[0].before if approved else status, status)


def _has_own_reading(pressed: Tap, status: Status) -> bool:
    """A failure's reading lies in the past, and so serves no other tap; but on an inspected rig it is the visit's."""
    return pressed.action == "fail" and not getattr(status.design, "inspected", False)


def _is_stored(record: Record, key: str) -> bool:
    """Whether this very tap has come before. One that was stored, and no longer holds, is refused."""
    snapshot = record.cached_snapshot()
    if span := snapshot.span_of(key):
        require_standing([*map(Line.of, snapshot.events(first=span[0]))], snapshot.machine())
    return span is not None


def _pressed() -> Tap:
    with suppress(ValueError, TypeError, RecursionError):
        action, arm, units, number = pressed = Tap(*json.loads(request.form.get("tap", "")))
        sound = isinstance(arm, str | None) and isinstance(number, int | None) and isinstance(units, list | None)
        if sound and action in _ACTIONS and all(isinstance(name, str) for name in units or ()) and field("id"):
            return pressed
    raise incomplete_form()


def _key() -> str:
    """A tap's id. The same button of the same page, with the same things typed, is the same entry."""
    asked = [field(name) for name in ("id", "receipt", "tap", "meter", "at", *_FOR_A_START)]
    return TAP + sha256(ascii(asked).encode()).hexdigest()[:20]


def _asked(trial: Trial, pressed: Tap, key: str) -> RigRequest:
    when: dict[str, Any] = {"meter": field("meter"), "decimal_comma": "decimal_comma" in request.form}
    if trial.design.on_calendar:
        # The moment of the tap, however long a question then waits for its answer.
        waited = timedelta(seconds=whole_number(field("waited"), "wait") or 0)
        when = {"at": readings.typed("at") or (datetime.now(UTC) - waited).isoformat()}
    elif not when["meter"]:
        raise InputError("Type the meter's reading first, and then tap again.", code="no_reading")
    when["seen"] = seen_receipt()
    if pressed.action == "start" and pressed.arm is None:
        return StartWave(field("note"), pressed.number, id=key, **when)
    if pressed.action == "start":
        index = _index(trial, pressed.arm or "")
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


def _index(trial: Trial, arm: str) -> int:
    return record_of(trial).machine().header.arm_index(arm)


def _to_ask(pressed: Tap, effect: Effect, late: bool) -> tuple[list[str], list[str]]:
    """The doubts about a tap, and what it would do as a correction."""
    doubts = [*_hesitations(pressed, effect), *(each.message for each in effect.doubts)]
    return doubts, previewed(effect).said if late else []


def _hesitations(pressed: Tap, effect: Effect) -> list[str]:
    said, before, after, entry = [], effect.before, effect.after, effect.events[0]
    if (kept := readings.reused()) and _has_own_reading(pressed, before):
        said.append(
            f"The reading {kept.reading} is left from an earlier tap. A failure needs the one at which it happened."
        )
    elif kept and not kept.is_fresh:
        minutes = readings.FRESH_SECONDS // 60
        said.append(f"The reading {kept.reading} was typed over {minutes} minutes ago. Look at the meter again.")
    if doubt := _ABOUT_THE_TIME.get(field("doubt") or ""):
        said.append(doubt)
    if pressed.action == "start" and pressed.number is not None:
        old, new = (status.arm(pressed.arm or status.arms[0].name) for status in (before, after))
        if old.start != pressed.number:
            said.append(
                "The advice has changed since your page was made: it is now to start "
                f"{counted(old.start or 0, 'unit')}. Someone else may have entered yours."
            )
        elif (started := new.entered - old.entered) != pressed.number:
            said.append(f"The button says {pressed.number:,}, and the fields below it give {counted(started, 'unit')}.")
    if isinstance(entry, Checked) and pressed.arm is None and len(entry.arms) == 1:
        said.append(f"Only {quoted(entry.arms[0])} would be checked: the other arm is checked further already.")
    if pressed.action == "check" and after.decision and not before.decision:
        said.append("This check takes the decision. Make sure of the reading, and that every failure is entered.")
    return said


def _question(effect: Effect, asked: RigRequest, doubts: list[str], effects: list[str]) -> str:
    fields = {name: text for name, text in request.form.items() if name not in ("csrf_token", "seen", "answer")}
    if asked.at:
        fields["at_utc"] = str(asked.at)
    entries = [event for event in effect.events if isinstance(event, _Entry)]
    return render_template(
        "question.html",
        status=effect.before,
        fields=fields,
        entry=", and ".join(map(_what, entries)),
        reading=rack.shown(entries[0].reading),
        doubts=doubts,
        effects=effects,
        seen=digest((doubts, effects)),
    )


def _done(trial: Trial, pressed: Tap, before: Status, after: Status) -> ResponseReturnValue:
    """Say what was stored, and go back to the row or the arm that was tapped, or to the top if there is more to say."""
    events = news(after)
    if after.repeated:
        said = [_REPEATED]
    elif pressed.action == "back":
        changed = [event for event in events if isinstance(event, UnitChanged)]
        units = listed([each.unit for each in changed], 4)
        said = [f"Taken back: {units} now {changed[0].outcome}." if changed else "The check is taken back."]
    else:
        # A correction runs its arm again, and so logs anew a pilot's end or a stop that is no news.
        phases = {arm.name: arm.phase for arm in before.arms}
        said = [_brief(event) for event in events if isinstance(event, _Entry)] + list(after.remarks)
        said += [f"Evidence: {rough(event.evidence)}." for event in events if isinstance(event, Weighed)]
        said += [_brief(event) for event in events if isinstance(event, PilotEnded) and phases[event.arm] == "pilot"]
        said += [_brief(event) for event in events if isinstance(event, Stopped) and phases[event.arm] != "stopped"]
    flash(shorten(" ".join(said), 160, placeholder=" …"), _BRIEF)
    if changes := _reversals(before, after):
        notify(*changes)
    anchor = None
    if pressed.arm and not changes and not just_decided(after):
        index = _index(trial, pressed.arm)
        tapped = pressed.units or []
        anchor = rack.anchor(index, tapped[0]) if len(tapped) == 1 else f"arm-{index}"
    return _back_to_the_rack(trial, pressed, anchor)


def _back_to_the_rack(trial: Trial, pressed: Tap, anchor: str | None = None) -> ResponseReturnValue:
    """What was typed for another tap stays. That can be too long for the cookie, so the page is then sent at once."""
    used = [] if pressed.action in ("check", "back") else ["note"]
    if pressed.action == "start" and pressed.arm is not None:
        used += [f"{name}-{_index(trial, pressed.arm)}" for name in ("names", "count")]
    unused = {name: request.form[name] for name in ("note", *_FOR_A_START) if name not in used and field(name)}
    if field("receipt") and (unused or "X-Fragment" in request.headers):
        return rack_view.page(trial, unused=unused)
    return see_other("entry.entry", trial.name, _anchor=anchor)


def _reversals(before: Status, after: Status) -> list[str]:
    """What a correction has changed of the stops, the pilots and the decision that stood."""
    said, wording = [], wording_of(after.design)
    for old, new in zip(before.arms, after.arms, strict=True):
        if old.stopped_at not in (None, new.stopped_at):
            change = "is no longer stopped" if new.stopped_at is None else "has another stop"
        elif old.wanted not in (None, new.wanted):
            change = f"no longer wants {counted(old.wanted or 0, 'unit')}"
        else:
            continue
        said.append(f"{quoted(new.name)} {change}. {wording.outlook(new)}")
    return said + what_became_of_the_decision(after) if before.decision else said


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
