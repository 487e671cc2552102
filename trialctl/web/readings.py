"""The time or meter reading of a form. A meter's is kept for the next taps, but never used unasked once it is stale."""

from datetime import datetime
from time import time
from typing import NamedTuple

from flask import session

from trialctl.core.errors import InputError
from trialctl.core.events import Checked, Failed, Removed, Started, WaveStarted
from trialctl.core.times import to_local
from trialctl.core.trail import Line
from trialctl.web.context import field
from trialctl.wording.status import Status

FRESH_SECONDS = 300
# It travels in the cookie, which has little room.
_LONGEST = 60
# What the script sends for a time that is not one moment.
_UNCLEAR = "unclear"


class Carried(NamedTuple):
    """A reading from an earlier tap, and when it was first sent."""

    reading: str
    since: int

    @property
    def is_fresh(self) -> bool:
        return 0 <= time() - self.since < FRESH_SECONDS


def typed(name: str) -> str | None:
    """A form's time or reading. The script sends a time again in UTC, since it was typed in the device's zone."""
    if field(f"{name}_utc") == _UNCLEAR:
        raise InputError(
            "The clocks changed at {time!r}, so that time came twice or not at all in this device's "
            "zone. If it is right, enter it at a terminal with its offset from UTC, such as +01:00.",
            code="unclear_time",
            time=field(name),
        )
    return field(f"{name}_utc") or field(name)


def reused() -> Carried | None:
    """The form's reading, if it is the one that the page had filled in."""
    reading, since = field("meter"), field("carried_since") or ""
    if reading is None or reading != field("carried"):
        return None
    return Carried(reading, int(since) if since.isdecimal() and len(since) < 12 else 0)


def carry(status: Status, *, onwards: bool, confirmed: bool) -> None:
    reading = field("meter")
    forget()
    if reading and onwards and len(reading) <= _LONGEST:
        earlier = None if confirmed else reused()
        since = earlier.since if earlier else int(time())
        session["meter"] = [status.created_at, reading, since, bool(field("decimal_comma"))]


def give_back(status: Status, line: Line, on_calendar: bool) -> None:
    """The next page alone offers the time or reading of an entry taken back, unless another is typed and unused."""
    fields = _given_back(line, on_calendar)
    if all(len(text) <= _LONGEST for text in fields.values()):
        session["given_back"] = [status.created_at, fields]


def _given_back(line: Line, on_calendar: bool) -> dict[str, str]:
    name, entry = "at" if on_calendar else "meter", line.event
    if (unused := field(name)) and not reused():
        return {name: unused, "decimal_comma": field("decimal_comma") or ""}
    assert isinstance(entry, WaveStarted | Started | Failed | Removed | Checked)
    if on_calendar:
        return {name: f"{to_local(datetime.fromisoformat(entry.reading)):%Y-%m-%dT%H:%M:%S}"}
    reading = entry.reading.replace(".", ",") if field("decimal_comma") else entry.reading
    fields = {name: reading, "decimal_comma": field("decimal_comma") or ""}
    if isinstance(entry, Failed):
        return fields
    return fields | {"carried": reading, "carried_since": str(int(datetime.fromisoformat(line.at).timestamp()))}


def forget() -> None:
    session.pop("meter", None)
    session.pop("given_back", None)


def offered(status: Status) -> dict[str, object]:
    """The fields that a new page has filled in."""
    created, fields = session.pop("given_back", (None, {}))
    if created == status.created_at:
        return dict(fields)
    created, reading, since, comma = session.get("meter") or (None, "", 0, False)
    if created != status.created_at or not Carried(reading, since).is_fresh:
        return {}
    return {"meter": reading, "carried": reading, "carried_since": since, "decimal_comma": comma}
