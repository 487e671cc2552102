"""Run a trial again from its trail, and stop at the first line that does not follow from those before it."""

import json
from collections import Counter
from collections.abc import Iterable
from hashlib import sha256
from math import isclose
from typing import Any

from trialctl.core import usual_lines
from trialctl.core.amendments import Amender, Slot
from trialctl.core.decision import Infer, Inference
from trialctl.core.endorsements import Placed, misfit
from trialctl.core.errors import StateError, TrialError, VerificationError
from trialctl.core.events import (
    TYPES,
    Abandoned,
    Added,
    Asked,
    AtRig,
    Checked,
    Corrected,
    Created,
    Decided,
    Details,
    Event,
    Failed,
    Fields,
    FileImported,
    Moved,
    Noted,
    Paused,
    Removed,
    Resumed,
    Started,
    Undone,
    UnitChanged,
    Unreadable,
    Voided,
    Vouching,
    from_fields,
    to_fields,
)
from trialctl.core.field_types import well_typed
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.rig.bench import Bench
from trialctl.core.rig.register import Unit
from trialctl.core.text import clean_name, clean_text, quoted, shorten, visible
from trialctl.core.times import is_stored_time
from trialctl.core.trail import ORIGIN, Receipt, Stamp
from trialctl.core.values import Value, mark, read_digits

TOLERANCE = 1e-6

_ABSENT = object()
_NO_DETAILS = Details()


class Audit:
    """A trial rebuilt from its trail: the ``machine``, each arm's ``slots``, the ``ids`` used, and the ``head``.

    Without ``infer``, each decision's p-value and bounds are taken as logged, which needs no SciPy. ``last_change`` is
    where the last entry, correction or abandonment began, or 1, and ``first_observed`` the earliest time that an entry
    states. The cryptography of the ``endorsements`` is left to check.
    """

    machine: Machine
    created: Created

    def __init__(self, lines: Iterable[bytes], infer: Infer | None, receipt: Receipt | None = None) -> None:
        self.slots: tuple[list[Slot], list[Slot]] = ([], [])
        self.ids: dict[str, tuple[int, int]] = {}
        self.endorsements: list[Placed] = []
        self.last_change = 1
        self.first_observed: str | None = None
        self._infer = infer or _no_inference
        self._open_id: tuple[str, int, Stamp] | None = None
        # The call under way: its first event, and what tells its values from those of the next.
        self._entry: tuple[int, Stamp | None, object] = (0, None, None)
        self.head = self._run(lines, receipt)

    def _run(self, lines: Iterable[bytes], receipt: Receipt | None) -> Receipt:
        seq, digest = ORIGIN
        stamp = Stamp("", "")
        due: list[Event] = []
        receipt_seq, as_logged = receipt.seq if receipt else 0, self._infer is _no_inference
        read_usual = usual_lines.reader()
        for seq, line in enumerate(lines, 1):
            if usual := read_usual(line):
                place, stamped, logged = usual
            else:
                place, stamped, fields = _parse(line, seq)
                logged = from_fields(fields)
            if place != (seq, digest):
                raise _misplaced(place[0], seq)
            previous, digest = digest, sha256(line).hexdigest()
            if stamped != stamp:
                stamp = _checked_stamp(stamped, seq, inside_request=bool(due))
            if not due:
                due = self._request(logged, stamp, seq, previous)
                due.reverse()
            event = due.pop()
            if not usual:
                _require_same(fields, self._as_logged(event, logged) if as_logged else event, seq)
                if type(place[0]) is not int or not well_typed(logged):
                    raise _wrong(seq, "a field is missing or malformed")
            elif event != logged or type(event) is not type(logged):
                _require_same(_parse(line, seq)[2], event, seq)
            if receipt and seq == receipt_seq and digest != receipt.hash:
                raise VerificationError(
                    f"Event {seq} does not match the receipt: it, or the history before it, has been replaced.", seq
                )
        if seq == 0:
            raise VerificationError("The trail is empty: event 1, which creates the trial, is missing.", 1)
        if due:
            raise _wrong(
                seq + 1, f"it is missing, and the trail ends where a '{to_fields(due[-1])['type']}' event was due"
            )
        if receipt_seq > seq:
            raise _wrong(seq + 1, f"it is missing: the receipt is for event {receipt_seq}, so the trail's tail was cut")
        return Receipt(seq, digest)

    def _request(self, event: Event, stamp: Stamp, seq: int, previous: str) -> list[Event]:
        """Put to the machine the request that this event records, and return the events it should have logged."""
        try:
            if seq == 1:
                return self._create(event, stamp)
            if isinstance(event, Added):
                self.last_change = seq
                return self._value(event, stamp, seq)
            if isinstance(event, Unreadable) and event.fields["type"] in TYPES:
                raise ValueError(event)
            self._open_id, self._entry = (
                None,
                (seq, stamp, FileImported) if isinstance(event, FileImported) else (0, None, None),
            )
            if isinstance(event, Vouching):
                return self._endorse(event, stamp, Receipt(seq - 1, previous))
            if not isinstance(event, Noted | Paused | Resumed | FileImported):
                self.last_change = seq
            first, *rest = self._other(event, stamp, seq)
            if isinstance(event, Failed) and is_stored_time(event.reading):
                self._observed(event.reading)
            if isinstance(event, Asked) and isinstance(first, Asked) and event.id is not None:
                self._claim(event.id, seq)
                first = first._replace(id=clean_name(event.id, "id"))
            return [first, *rest]
        except TrialError as error:
            if isinstance(error, VerificationError) or (seq == 1 and isinstance(error, StateError)):
                raise
            raise _wrong(seq, f"trialctl would have refused it ({str(error).split('. ')[0].rstrip('.')})") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            raise _wrong(seq, "a field is missing or malformed") from None

    def _create(self, event: Event, stamp: Stamp) -> list[Event]:
        header = Header.from_event(event)
        assert isinstance(event, Created)
        self.machine, self.created = Machine(header, stamp, self._infer), event
        created = header.event(clean_name(event.software, "software version"))
        if event.id is None:
            return [created]
        self._claim(event.id, 1)
        return [created._replace(id=clean_name(event.id, "id"))]

    def _value(self, event: Added, stamp: Stamp, seq: int) -> list[Event]:
        index, details = self.machine.header.arms.index(event.arm), _checked_details(event)
        if details.observed_at:
            self._observed(details.observed_at)
        if (key := details.id) is not None:
            self._claim(key, seq, again=self._open_id == (key, index, stamp))
        self._open_id = None if key is None else (key, index, stamp)
        source = (index, key) if details.row is None else FileImported
        if self._entry[1] != stamp or self._entry[2] != source:
            self._entry = seq, stamp, source
        events = self.machine.add(index, _value_of(event), stamp, details)
        self.slots[index].append(
            Slot(mark(event.value, event.censored), details, self.machine.groups[index], self._entry[0], seq)
        )
        return events

    def _endorse(self, event: Vouching, stamp: Stamp, receipt: Receipt) -> list[Event]:
        if why := misfit(event, self.machine.header.trial, receipt, stamp):
            raise _wrong(receipt.seq + 1, why)
        self.endorsements.append(Placed(event, receipt, stamp, self.last_change == 1))
        return [event]

    def _observed(self, at: str) -> None:
        self.first_observed = min(at, self.first_observed or at)

    def _claim(self, key: str, seq: int, *, again: bool = False) -> None:
        if key in self.ids and not again:
            raise StateError(f"The id {quoted(key)} was used before")
        self.ids[key] = (self.ids.get(key, (seq,))[0], seq)

    def _other(self, event: Event, stamp: Stamp, seq: int) -> list[Event]:
        machine = self.machine
        match event:
            case Noted(text):
                return machine.note(text, stamp)
            case Paused(reason):
                return machine.pause(reason, stamp)
            case Resumed():
                return machine.resume(event.reason)
            case Abandoned(reason):
                return machine.abandon(reason, stamp)
            case FileImported(file, digest, reading):
                return machine.imported(file, clean_name(digest, "hash"), dict(reading), stamp)
            case Started() | Failed() | Removed() | Checked() | UnitChanged() | Undone() if machine.rigs:
                return _at_rig(Bench(machine, stamp, event.reason, reopen=True), event)
            case Corrected() | Voided() | Moved() | Undone():
                amender = Amender(machine, self.slots, seq, stamp, event.reason, event.keep_batches)
                if isinstance(event, Undone):
                    return amender.undo()
                place = machine.header.arms.index(event.arm), event.position
                if isinstance(event, Moved):
                    return amender.move(*place)
                return amender.change(*place, _value_of(event) if isinstance(event, Corrected) else None)
        raise StateError(f"No {quoted(to_fields(event)['type'])} event is due here")

    def _as_logged(self, derived: Event, logged: Event) -> Event:
        if not isinstance(derived, Decided) or not isinstance(logged, Decided) or self.machine.decision is None:
            return derived
        inferred = ("reject", "p_value", "lower_bound", "upper_bound", "rejects", "warnings")
        event = derived._replace(**{key: getattr(logged, key) for key in inferred})
        self.machine.decision = self.machine.decision._replace(event=event)
        return event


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


class _Repeated(Exception):
    pass


def _once_each(pairs: list[tuple[str, Any]]) -> Fields:
    if len(fields := dict(pairs)) < len(pairs):
        raise _Repeated(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return fields


_decode = json.JSONDecoder(object_pairs_hook=_once_each).raw_decode


def _parse(line: bytes, seq: int) -> tuple[Any, Any, Fields]:
    """The seq and prev, the time and operator, and the other fields."""
    try:
        text = line.strip(b" \t\r\n").decode()
        fields, end = _decode(text)
        if end < len(text):
            raise ValueError(text)
        return (fields.pop("seq"), fields.pop("prev")), (fields.pop("at", None), fields.pop("operator", None)), fields
    except _Repeated as repeated:
        raise _wrong(seq, f"its line has {quoted(str(repeated))} twice, so it can be read in two ways") from None
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        raise _wrong(seq, "its line is not a trail event in UTF-8 JSON") from None


def _require_same(found: Fields, event: Event, seq: int) -> None:
    expected = to_fields(event)
    if found != expected and (difference := first_difference(found, expected)):
        raise _wrong(seq, f"it does not follow from the events before it ({difference})")


def _misplaced(found_seq: object, seq: int) -> VerificationError:
    if found_seq != seq:
        return _wrong(seq, f"event {_shown(found_seq)} stands in its place, so events were removed, inserted or moved")
    if seq == 1:
        return _wrong(1, "its prev is not 64 zeros")
    return _wrong(seq - 1, f"its SHA-256 is not the one that event {seq} records, so one of the two was changed")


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


def _checked_details(event: Added) -> Details:
    when, note, key, row = event.observed_at, event.note, event.id, event.row
    if when is None and note is None and key is None and row is None:
        return _NO_DETAILS
    if when is not None and not is_stored_time(when):
        raise ValueError(when)
    note, key = (None if text is None else clean_text(text, what) for text, what in ((note, "note"), (key, "id")))
    return Details(when, note, key, None if row is None else int(row))


def _value_of(event: Added | Corrected) -> Value:
    digits = event.value
    text = digits if event.text is None else clean_text(event.text, "value")
    return Value(read_digits(digits), digits, text, event.censored is True)


def _no_inference(*evidence: object) -> Inference:
    return Inference(1, 0, 0)


def _at_rig(bench: Bench, event: AtRig | Undone) -> list[Event]:
    arms = bench.machine.header.arms
    if isinstance(event, Undone):
        return bench.undo()
    if isinstance(event, Checked):
        return bench.check(sorted({arms.index(arm) for arm in event.arms}), event.reading)
    index = arms.index(event.arm)
    if isinstance(event, UnitChanged):
        return bench.change(index, Unit(event.unit, event.start, event.end, event.outcome))
    note = None if event.note is None else clean_text(event.note, "note")
    if isinstance(event, Started):
        return bench.start(index, event.units, event.reading, note)
    check = isinstance(event, Failed) and event.check is True
    return bench.end(index, event.units, event.reading, failed=isinstance(event, Failed), check=check, note=note)
