"""Every event, or those that a filter lets through."""

from collections.abc import Iterator
from itertools import islice

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core import events
from trialctl.core.endorsements import changes_record
from trialctl.core.trail import Line
from trialctl.service.ledger import PAGE
from trialctl.service.snapshot import Snapshot
from trialctl.service.trial import record_of
from trialctl.web.context import PAGE_ROWS, current_trial, needs, page_end
from trialctl.web.event_text import searchable_text
from trialctl.web.filters import chosen, holds, sought

pages = Blueprint("log", __name__)

KINDS: dict[str, tuple[type[events.Event], ...]] = {
    "values": (events.Added,),
    "starts": (events.WaveStarted, events.Started),
    "failures": (events.Failed,),
    "removals": (events.Removed,),
    "checks": (events.Checked,),
    "looks": (events.Looked, events.Weighed),
    "phases and stops": (events.PhaseChanged, events.PilotEnded, events.Stopped),
    "corrections": (events.Corrected, events.Voided, events.Moved, events.Undone, events.UnitChanged, events.Rerun),
    "imports": (events.FileImported,),
    "notes": (events.Noted,),
    "signatures and stamps": (events.Signed, events.SignedOff, events.TimeStamped),
    "decisions": (events.ThresholdDecided, events.LogRankDecided, events.Untested, events.Reopened),
    "changes of state": (events.Created, events.Paused, events.Resumed, events.Concluded, events.Abandoned),
}
_OF_A_RIG = ("starts", "failures", "removals", "checks")
_OF_VALUES = ("values", "looks")


@pages.get("/trial/log")
@needs("read")
def log() -> ResponseReturnValue:
    trial = current_trial()
    snapshot = record_of(trial).snapshot()
    asked = {key: value for key in ("type", "arm", "who", "text") if (value := request.args.get(key, "").strip())}
    kind, who, text = chosen("type", KINDS), sought("who"), sought("text")
    if arm := asked.get("arm"):
        arm = asked["arm"] = trial.arm(arm)
    matching = (
        line
        for line in _backwards(snapshot, page_end(snapshot.last))
        if (not kind or _is_of(line.event, kind))
        and (not arm or _concerns(line.event, arm))
        and (not who or holds(line.operator, who))
        and (not text or holds(searchable_text(line.event), text))
    )
    found = list(islice(matching, PAGE_ROWS + 1))
    return render_template(
        "log.html",
        status=snapshot.status(),
        events=found[:PAGE_ROWS],
        outdated=_outdated(snapshot, found),
        more=len(found) > PAGE_ROWS,
        asked=asked,
        kinds=[each for each in KINDS if each not in (_OF_VALUES if trial.design.on_a_rig else _OF_A_RIG)],
    )


def _backwards(snapshot: Snapshot, last: int) -> Iterator[Line]:
    # With no filter, the first reading is enough.
    count = PAGE_ROWS + 1
    while last >= snapshot.first:
        yield from snapshot.latest(count, last)
        last, count = last - count, PAGE


def _outdated(snapshot: Snapshot, lines: list[Line]) -> set[int]:
    """The signatures, sign-offs and stamps among the lines that were made on data which has changed since."""
    vouching = [line.seq for line in lines if isinstance(line.event, events.Vouching)]
    if not vouching:
        return set()
    forwards = (line for seq in range(snapshot.first, snapshot.last) for line in snapshot.latest(1, seq))
    first = next((line.seq for line in forwards if changes_record(line.event)), snapshot.last)
    last = next((line.seq for line in _backwards(snapshot, snapshot.last) if changes_record(line.event)), 0)
    return {seq for seq in vouching if first < seq < last}


def _is_of(event: events.Event, kind: str) -> bool:
    """On a rig, an entry that goes back before the last check is a correction as well."""
    late = isinstance(event, events.AtRig) and event.reason is not None
    return isinstance(event, KINDS[kind]) or (late and kind == "corrections")


def _concerns(event: events.Event, arm: str) -> bool:
    if isinstance(event, events.Checked):
        return arm in event.arms
    return getattr(event, "arm", None) == arm or (isinstance(event, events.Moved) and event.to == arm)
