"""Run a trial again from its trail, and stop at the first line that does not follow from those before it."""

import json
from collections.abc import Iterable
from hashlib import sha256
from math import isclose
from typing import Any

from trialctl.core.decision import Infer
from trialctl.core.errors import StateError, TrialError, VerificationError
from trialctl.core.machine import DETAILS, Header, Machine
from trialctl.core.text import clean_name, clean_text, quoted, shorten, visible
from trialctl.core.times import is_stored_time
from trialctl.core.trail import ORIGIN, Event, Receipt, Stamp
from trialctl.core.values import Value, read_digits

TOLERANCE = 1e-6

_decode = json.JSONDecoder().decode
_ABSENT = object()


class Audit:
    """A trial rebuilt from its trail: the ``machine``, each arm's ``values``, the ``ids`` used, and the ``head``."""

    machine: Machine
    created: Event

    def __init__(self, lines: Iterable[bytes], infer: Infer, receipt: Receipt | None = None) -> None:
        self.values: tuple[list[str | None], list[str | None]] = ([], [])
        self.ids: dict[str, tuple[int, int]] = {}
        self._infer = infer
        self._open_id: tuple[str, int, Stamp] | None = None
        self.head = self._run(lines, receipt)

    def _run(self, lines: Iterable[bytes], receipt: Receipt | None) -> Receipt:
        seq, digest = ORIGIN
        stamp = Stamp("", "")
        due: list[Event] = []
        receipt_seq = receipt.seq if receipt else 0
        for seq, line in enumerate(lines, 1):
            event = _parse(line, seq, digest)
            digest = sha256(line).hexdigest()
            found: Any = event.pop("at", None), event.pop("operator", None)
            if found != stamp:
                stamp = _checked_stamp(found, seq, inside_request=bool(due))
            if not due:
                due = self._request(event, stamp, seq)
                due.reverse()
            expected = due.pop()
            if event != expected and (difference := first_difference(event, expected)):
                raise _wrong(seq, f"it does not follow from the events before it ({difference})")
            if receipt and seq == receipt_seq and digest != receipt.hash:
                raise VerificationError(
                    f"Event {seq} does not match the receipt: it, or the history before it, has been replaced.", seq
                )
        if seq == 0:
            raise VerificationError("The trail is empty: event 1, which creates the trial, is missing.", 1)
        if due:
            raise _wrong(seq + 1, f"it is missing, and the trail ends where a '{due[-1]['type']}' event was due")
        if receipt_seq > seq:
            raise _wrong(seq + 1, f"it is missing: the receipt is for event {receipt_seq}, so the trail's tail was cut")
        return Receipt(seq, digest)

    def _request(self, event: Event, stamp: Stamp, seq: int) -> list[Event]:
        """Put to the machine the request that this event records, and return the events it should have logged."""
        try:
            if seq == 1:
                return self._create(event, stamp)
            return self._value(event, stamp, seq) if event["type"] == "value" else self._other(event, stamp)
        except TrialError as error:
            if seq == 1 and isinstance(error, StateError):
                raise
            raise _wrong(seq, f"trialctl would have refused it ({str(error).split('. ')[0].rstrip('.')})") from None
        except (LookupError, TypeError, ValueError, AttributeError):
            raise _wrong(seq, "a field is missing or malformed") from None

    def _create(self, event: Event, stamp: Stamp) -> list[Event]:
        header = Header.from_event(event)
        self.machine, self.created = Machine(header, stamp, self._infer), event
        return [header.event(clean_name(event["software"], "software version"))]

    def _value(self, event: Event, stamp: Stamp, seq: int) -> list[Event]:
        index = self.machine.header.arms.index(event["arm"])
        # Most values carry only their type, arm, position and digits.
        details = _checked_details(event) if len(event) > 4 else {}
        key = details.get("id")
        if key is None:
            self._open_id = None
        else:
            if key in self.ids and self._open_id != (key, index, stamp):
                raise StateError(f"The id {quoted(key)} was used before")
            self.ids[key] = (self.ids.get(key, (seq,))[0], seq)
            self._open_id = (key, index, stamp)
        self.values[index].append(event["value"])
        return self.machine.add(index, _value_of(event), stamp, details)

    def _other(self, event: Event, stamp: Stamp) -> list[Event]:
        machine, self._open_id = self.machine, None
        match event["type"]:
            case "note":
                return machine.note(event["text"], stamp)
            case "paused":
                return machine.pause(event["reason"], stamp)
            case "resumed":
                return machine.resume(event.get("reason"))
            case "abandoned":
                return machine.abandon(event["reason"], stamp)
            case "imported":
                return machine.imported(event["file"], clean_name(event["sha256"], "hash"), dict(event["reading"]))
            case "corrected" | "voided" as kind:
                index = machine.header.arms.index(event["arm"])
                new = _value_of(event) if kind == "corrected" else None
                return machine.amend(index, self.values[index], event["position"], new, event["reason"], stamp)
            case kind:
                raise StateError(f"No {quoted(kind)} event is due here")


def first_difference(found: Any, expected: Any, where: str = "") -> str | None:
    """Where two JSON values first differ. Floating-point figures need agree only to the tolerance."""
    if isinstance(found, dict) and isinstance(expected, dict):
        pairs = [(key, found.get(key, _ABSENT), expected.get(key, _ABSENT)) for key in expected | found]
    elif isinstance(found, list) and isinstance(expected, list | tuple) and len(found) == len(expected):
        pairs = list(zip(range(1, len(found) + 1), found, expected, strict=True))
    elif found == expected or (isinstance(expected, float) and _close(found, expected)):
        return None
    else:
        return f"{visible(shorten(where, 80)) or 'it'} is {_shown(found)}, and should be {_shown(expected)}"
    differences = (first_difference(left, right, f"{where} {key}".lstrip()) for key, left, right in pairs)
    return next(filter(None, differences), None)


def _close(found: object, expected: float) -> bool:
    # Below 1e-300 a float has lost its digits, and platforms differ on when it reaches zero.
    return isinstance(found, float) and isclose(found, expected, rel_tol=TOLERANCE, abs_tol=1e-300)


def _shown(value: object) -> str:
    return "absent" if value is _ABSENT else shorten(json.dumps(value), 80)


def _wrong(seq: int, why: str) -> VerificationError:
    return VerificationError(f"Event {seq} is wrong: {why}.", seq)


def _parse(line: bytes, seq: int, previous: str) -> Event:
    try:
        event: Event = _decode(line.decode())
        found_seq, found_previous = event.pop("seq"), event.pop("prev")
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        raise _wrong(seq, "its line is not a trail event in UTF-8 JSON") from None
    if found_seq != seq:
        raise _wrong(seq, f"event {_shown(found_seq)} stands in its place, so events were removed, inserted or moved")
    if found_previous != previous:
        if seq == 1:
            raise _wrong(1, "its prev is not 64 zeros")
        raise _wrong(seq - 1, f"its SHA-256 is not the one that event {seq} records, so one of the two was changed")
    return event


def _checked_stamp(found: tuple[Any, Any], seq: int, *, inside_request: bool) -> Stamp:
    at, operator = found
    if inside_request:
        raise _wrong(seq, "its time or operator differs from that of the entry which caused it")
    try:
        if is_stored_time(at) and clean_name(operator, "operator") == operator:
            return Stamp(at, operator)
    except TrialError:
        pass
    raise _wrong(seq, "its time or operator is missing or malformed")


def _checked_details(event: Event) -> Event:
    details = {key: event[key] for key in DETAILS if key in event}
    for key, detail in details.items():
        if key == "row":
            details[key] = int(detail)
        elif key != "observed_at":
            details[key] = clean_text(detail, key)
        elif not is_stored_time(detail):
            raise ValueError(detail)
    return details


def _value_of(event: Event) -> Value:
    digits = event["value"]
    return Value(read_digits(digits), digits, clean_text(event["text"], "value") if "text" in event else digits)
