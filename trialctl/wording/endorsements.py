"""Signatures, sign-offs and time stamps, in words."""

from collections.abc import Iterator, Sequence

from trialctl.core.endorsements import Endorsement
from trialctl.core.text import quoted
from trialctl.wording.numbers import readable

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
    return f"It covers {events}, and no longer the whole record: a value or a correction came later."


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
    return f"{act(one)}{key}. {coverage(one)} {trust(one)}".rstrip()


def caveats(found: Sequence[Endorsement]) -> Iterator[str]:
    """What was not checked."""
    unknown = {each.type for each in found if each.trusted is None}
    if "signature" in unknown:
        yield (
            "Each signature fits its place, but trialctl does not know whom to trust: anyone can sign under any name. "
            "'trialctl verify --signers FILE' checks whose the keys are."
        )
    if "time_stamp" in unknown:
        yield (
            "Each time stamp fits its place, but trialctl does not know which authority to trust. "
            "'trialctl verify --roots FILE' checks that."
        )
    if "sign_off" in unknown:
        yield SERVERS_WORD


def uncovered(kind: str, found: Sequence[Endorsement], last_change: int) -> str:
    """Why a record that is consistent still fails for a reviewer who asked for a signature, or a time stamp."""
    what = (
        "signature by a listed identity" if kind == "signature" else "time stamp by an authority under the roots given"
    )
    said = [
        f"The record is consistent, but no {what} covers all of it, up to its last change at event {last_change:,}."
    ]
    said += map(describe, found[-5:])
    return " ".join(said if found else [*said, f"It holds no {kind.replace('_', ' ')} at all."])
