"""Run a trial again from its trail, and stop at the first line that does not follow from those before it."""

import json
from collections import Counter
from collections.abc import Iterable
from hashlib import sha256
from math import isclose
from typing import Any

from trialctl.core.endorsements import Endorsing, changes_record, misfit
from trialctl.core.errors import StateError, TrialError, VerificationError
from trialctl.core.events import (
    TYPES,
    Abandoned,
    Added,
    Asked,
    AtRig,
    Checked,
    Concluded,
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
    ThresholdDecided,
    Undone,
    UnitChanged,
    Unreadable,
    Voided,
    Vouching,
    WaveStarted,
    from_fields,
    to_fields,
    well_typed,
)
from trialctl.core.header import Header
from trialctl.core.machine import BY_THE_PROCEDURE, Machine
from trialctl.core.observed.entries import Values
from trialctl.core.observed.register import Unit
from trialctl.core.observed.rig_commands import RigCommands
from trialctl.core.observed.value_commands import ValueCommands, ValueCorrections
from trialctl.core.text import clean_name, clean_text, quoted, shorten, visible
from trialctl.core.times import is_stored_time
from trialctl.core.trail import ORIGIN, Receipt, Stamp
from trialctl.core.values import Value, read_digits

TOLERANCE = 1e-6

_ABSENT = object()
# Stands in for a decision that is to be taken as it was logged.
_AS_LOGGED = ThresholdDecided._make([None] * len(ThresholdDecided._fields))


class Audit:
    """A trial rebuilt from its trail: the ``machine``, with all its observations, its ``ids``, ``index`` and ``head``.

    With ``trust_decisions``, each is taken as logged, which needs no SciPy. ``last_change`` is where the last entry,
    correction or abandonment began, or 1, and ``first_observed`` the earliest time that an entry states. The
    cryptography of the ``endorsements`` is left to check.
    """

    machine: Machine
    created: Created

    def __init__(
        self, lines: Iterable[bytes], receipt: Receipt | None = None, *, trust_decisions: bool = False
    ) -> None:
        self.ids: dict[str, tuple[int, int]] = {}
        self.index: set[tuple[int, str, int]] = set()
        self.endorsements: list[Endorsing] = []
        self.last_change = 1
        self.first_observed: str | None = None
        self._trusting = trust_decisions
        self._open_id: tuple[str, int, Stamp] | None = None
        # What tells the values of the call under way from those of the next.
        self._call: tuple[Stamp, object] | None = None
        self.head = self._run(lines, receipt)
        self.machine.judge = BY_THE_PROCEDURE

    def _run(self, lines: Iterable[bytes], receipt: Receipt | None) -> Receipt:
        seq, digest = ORIGIN
        stamp = Stamp("", "")
        due: list[Event] = []
        for seq, line in enumerate(lines, 1):
            place, stamped, fields = _parse(line, seq)
            if place != (seq, digest):
                raise _misplaced(place[0], seq)
            previous, digest = digest, sha256(line).hexdigest()
            if stamped != stamp:
                stamp = _checked_stamp(stamped, seq, inside_request=bool(due))
            logged = from_fields(fields)
            if not due:
                due = self._request(logged, stamp, seq, previous)[::-1]
            if (event := due.pop()) is _AS_LOGGED and isinstance(logged, Decided) and self.machine.decision:
                event, self.machine.decision = logged, self.machine.decision._replace(event=logged)
            _require_same(fields, event, seq)
            if type(place[0]) is not int or not well_typed(logged):
                raise _wrong(seq, "a field is missing or malformed")
            for arm, key in self.machine.observed.index_of(event):
                self.index.add((arm, key, seq))
            if receipt and seq == receipt.seq and digest != receipt.hash:
                raise VerificationError(
                    "Event {event} does not match the receipt: it, or the history before it, has been replaced.",
                    seq,
                    code="receipt_mismatch",
                    event=seq,
                )
        if seq == 0:
            raise VerificationError(
                "The trail is empty: event 1, which creates the trial, is missing.", 1, code="empty_trail"
            )
        if due:
            raise _wrong(
                seq + 1, f"it is missing, and the trail ends where a '{to_fields(due[-1])['type']}' event was due"
            )
        if receipt and receipt.seq > seq:
            raise _wrong(seq + 1, f"it is missing: the receipt is for event {receipt.seq}, so the trail's tail was cut")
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
            self._open_id = self._call = None
            if isinstance(event, Vouching):
                return self._endorse(event, stamp, Receipt(seq - 1, previous))
            if changes_record(event):
                self.last_change = seq
            first, *rest = self._other(event, stamp, previous)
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
        self.machine, self.created = Machine(header, stamp), event
        if self._trusting:
            self.machine.judge = lambda procedure: _AS_LOGGED
        if isinstance(self.machine.observed, Values):
            self.machine.observed.slots = [], []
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
        commands, call = (
            ValueCommands(self.machine, stamp),
            (stamp, (index, key) if details.row is None else FileImported),
        )
        if call != self._call:
            self._call, commands.values.call = call, seq
        return commands.add(index, _value_of(event), details)

    def _endorse(self, event: Vouching, stamp: Stamp, receipt: Receipt) -> list[Event]:
        if why := misfit(event, self.machine.header.trial, receipt, stamp):
            raise _wrong(receipt.seq + 1, why)
        self.endorsements.append(Endorsing(event, receipt, stamp, self.last_change == 1))
        return [event]

    def _observed(self, at: str) -> None:
        self.first_observed = min(at, self.first_observed or at)

    def _claim(self, key: str, seq: int, *, again: bool = False) -> None:
        if key in self.ids and not again:
            raise StateError("The id {id!r} was used before", code="id_in_use", id=key)
        self.ids[key] = (self.ids.get(key, (seq,))[0], seq)

    def _other(self, event: Event, stamp: Stamp, previous: str) -> list[Event]:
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
            case Concluded(reason):
                return machine.conclude(reason, stamp)
            case FileImported(file, digest, reading):
                return machine.imported(file, clean_name(digest, "hash"), dict(reading), stamp)
            case WaveStarted():
                note = None if event.note is None else clean_text(event.note, "note")
                commands = RigCommands(machine, stamp, event.reason, reopen=True)
                return commands.start_wave(event.units, event.reading, previous, note)
            case Started() | Failed() | Removed() | Checked() | UnitChanged() | Undone(checked=list()):
                return _at_rig(RigCommands(machine, stamp, event.reason, reopen=True), event)
            case Corrected() | Voided() | Moved() | Undone():
                corrections = ValueCorrections(machine, stamp, event.reason, event.keep_batches)
                if isinstance(event, Undone):
                    return corrections.undo()
                place = machine.header.arms.index(event.arm), event.position
                if isinstance(event, Moved):
                    return corrections.move(*place)
                return corrections.change(*place, _value_of(event) if isinstance(event, Corrected) else None)
        raise StateError("No {type!r} event is due here", code="event_not_due", type=to_fields(event)["type"])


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
    return VerificationError("Event {event} is wrong: {why}.", seq, code="wrong_event", event=seq, why=why)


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
    if when is not None and not is_stored_time(when):
        raise ValueError(when)
    note, key = (None if text is None else clean_text(text, what) for text, what in ((note, "note"), (key, "id")))
    return Details(when, note, key, None if row is None else int(row))


def _value_of(event: Added | Corrected) -> Value:
    digits = event.value
    text = digits if event.text is None else clean_text(event.text, "value")
    return Value(read_digits(digits), digits, text, event.censored is True)


def _at_rig(commands: RigCommands, event: AtRig | Undone) -> list[Event]:
    arms = commands.machine.header.arms
    if isinstance(event, Undone):
        return commands.undo()
    if isinstance(event, Checked):
        return commands.check(sorted({arms.index(arm) for arm in event.arms}), event.reading)
    index = arms.index(event.arm)
    if isinstance(event, UnitChanged):
        return commands.change(index, Unit(event.unit, event.start, event.end, event.outcome))
    note = None if event.note is None else clean_text(event.note, "note")
    if isinstance(event, Started):
        return commands.start(index, event.units, event.reading, note)
    check = isinstance(event, Failed) and event.check is True
    return commands.end(index, event.units, event.reading, failed=isinstance(event, Failed), check=check, note=note)
