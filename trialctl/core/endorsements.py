"""Signatures, sign-offs and time stamps: what each says, and how much of the trail it covers."""

from typing import NamedTuple

from trialctl.core.errors import InputError, StateError
from trialctl.core.events import Created, Event, FileImported, Noted, Paused, Resumed, Signed, TimeStamped, Vouching
from trialctl.core.text import clean_name
from trialctl.core.times import is_stored_time
from trialctl.core.trail import Receipt, Stamp

NAMESPACE = "trialctl"
MEANINGS = ("authored", "reviewed", "approved")


class Endorsement(NamedTuple):
    """A 'signature', 'sign_off' or 'time_stamp' at event ``seq``, which covers the events before it.

    ``by`` is the identity, user or authority, and ``at`` the time that it states. ``covers_record`` is false once an
    entry, a correction or an abandonment has followed, and ``before_data`` says that none came before. ``trusted`` is
    None if no list of signers or roots was given; if it is false, ``objection`` says why. ``doubts`` are times in the
    trail that do not go with a stamp's.
    """

    type: str
    seq: int
    by: str
    at: str
    meaning: str | None
    covers_record: bool
    before_data: bool
    key: str | None = None
    trusted: bool | None = None
    objection: str | None = None
    doubts: tuple[str, ...] = ()


class Endorsing(NamedTuple):
    """An event as the audit met it, after the line whose ``receipt`` this is."""

    event: Vouching
    receipt: Receipt
    stamp: Stamp
    before_data: bool


def changes_record(event: Event) -> bool:
    """Whether an endorsement made before this event no longer covers the whole record."""
    return not isinstance(event, Created | Vouching | Noted | Paused | Resumed | FileImported)


def checked_meaning(meaning: str) -> str:
    if meaning not in MEANINGS:
        raise InputError(
            "The meaning must be one of {choices}, not {meaning!r}.",
            code="unknown_meaning",
            choices=", ".join(MEANINGS),
            meaning=meaning,
        )
    return meaning


def checked_identity(identity: str) -> str:
    identity = clean_name(identity, "identity")
    if not identity.isprintable() or set(identity) & set(',"'):
        raise InputError(
            "An identity is one line with no comma or double quote, since no list of signers could name it otherwise. "
            "An e-mail address is usual.",
            code="bad_identity",
        )
    return identity


def statement(trial: str, receipt: Receipt, identity: str, meaning: str, at: str) -> str:
    fields = {"trial": trial, "receipt": receipt, "identity": identity, "meaning": meaning, "time": at}
    return "trialctl signature 1\n" + "".join(f"{name}: {text}\n" for name, text in fields.items())


def misfit(event: Vouching, trial: str, receipt: Receipt, stamp: Stamp) -> str | None:
    """Why the event cannot stand after this receipt, as far as that shows without cryptography."""
    if not all(isinstance(field, str) for field in event):
        raise ValueError(event)
    if isinstance(event, TimeStamped):
        if not is_stored_time(event.time):
            raise StateError("Its time is malformed", code="malformed_time")
        return None
    checked_meaning(event.meaning)
    if not isinstance(event, Signed):
        return None
    if event.statement == statement(trial, receipt, checked_identity(event.identity), event.meaning, stamp.at):
        return None
    if f"\ntrial: {trial}\n" not in event.statement:
        return "its signature was made for another trial"
    if f"\nreceipt: {receipt.seq}:" not in event.statement:
        return "its signature was made for another place in a trail, so it was moved, or events were added or removed"
    if f"\nreceipt: {receipt}\n" not in event.statement:
        return "its signature was made for another history, so the events before it were changed and the chain rebuilt"
    return "its identity, meaning or time is not the one that was signed"
