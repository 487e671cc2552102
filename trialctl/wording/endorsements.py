"""Signatures, sign-offs and time stamps, in words."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from trialctl.core.endorsements import Endorsement
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import quoted
from trialctl.wording.numbers import readable

_CLOCKS_AGREE = timedelta(minutes=15)

SERVERS_WORD = "A sign-off is the server's word that the user typed their password again, and not a key's signature."


def act(one: Endorsement) -> str:
    """Who vouched for what, and when."""
    if one.type == "time_stamp":
        return f"Time-stamped by {quoted(one.by)} at {readable(one.at)}"
    how = "Signed" if one.type == "signature" else "Signed off on the page"
    return f"{how} as {one.meaning} by {quoted(one.by)} on {readable(one.at)}"


def coverage(one: Endorsement) -> str:
    events = "event 1" if one.seq == 2 else f"events 1 to {one.seq - 1:,}"
    if one.before_data:
        return f"It covers the design ({events}), before any value was entered."
    if one.covers_record:
        return f"It covers {events}: every value, correction and decision."
    return f"It covers {events}, and no longer the whole record, which was changed or added to later."


def trust(one: Endorsement) -> str:
    if one.trusted:
        return (
            "Its key is in the list of signers."
            if one.type == "signature"
            else "Its authority is under the roots given."
        )
    return f"It is NOT trusted: {one.objection}." if one.objection else ""


def describe(one: Endorsement) -> str:
    key = f", with the key {one.key}" if one.key else ""
    return " ".join(filter(None, (f"{act(one)}{key}.", coverage(one), *one.doubts, trust(one))))


def doubts(one: Endorsement, recorded_at: str, first_observed: str | None) -> Iterator[str]:
    if one.type != "time_stamp":
        return
    at = datetime.fromisoformat(one.at)
    if abs(datetime.fromisoformat(recorded_at) - at) > _CLOCKS_AGREE:
        yield f"But the trail dates this event {readable(recorded_at)}, so the trail's own times may be wrong."
    if one.before_data and first_observed and datetime.fromisoformat(first_observed) < at:
        yield f"But a value entered later is said to have been observed earlier, on {readable(first_observed)}."


def caveats(found: Sequence[Endorsement]) -> Iterator[str]:
    """What was not checked."""
    unknown = {each.type for each in found if each.trusted is None}
    if "signature" in unknown:
        yield message(
            "Each signature fits its place, but trialctl does not know whom to trust: anyone can sign under any name. "
            "{verify} checks whose the keys are.",
            verify=Command("verify", options=(Option("signers", "FILE"),)),
        )
    if "time_stamp" in unknown:
        yield message(
            "Each time stamp fits its place, but trialctl does not know which authority to trust. "
            "{verify} checks that.",
            verify=Command("verify", options=(Option("roots", "FILE"),)),
        )
    if "sign_off" in unknown:
        yield SERVERS_WORD


def uncovered(kind: str, found: Sequence[Endorsement], last_change: int) -> str:
    """Why a record that is consistent still fails for a reviewer who asked for a signature, or a time stamp."""
    what = (
        "signature by a listed identity" if kind == "signature" else "time stamp by an authority under the roots given"
    )
    said = f"The record is consistent, but no {what} covers all of it, up to its last change at event {last_change:,}."
    if not found:
        return f"{said} It holds no {kind.replace('_', ' ')} at all."
    # The one that comes nearest: trusted before untrusted, and then the latest.
    nearest = max(found, key=lambda one: (bool(one.trusted), one.seq))
    shown = [nearest] if found[-1] is nearest else [nearest, found[-1]]
    return " ".join([said, *(f"{act(one)}. {coverage(one) if one.trusted else trust(one)}" for one in shown)])
