"""Correcting, voiding, moving and undoing: what a request would do, and doing it."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.amendments import Amender, Slot
from trialctl.core.audit import Audit
from trialctl.core.errors import Stale, StateError
from trialctl.core.events import Added, Asked, Corrected, Event, Moved, Undone, Voided
from trialctl.core.machine import Machine
from trialctl.core.outliers import Flag, outlying_side
from trialctl.core.summary import summary_of
from trialctl.core.text import quoted
from trialctl.core.trail import Receipt, Stamp
from trialctl.core.values import ZERO, Number, Value, mark, parse_value, read_marked
from trialctl.service.ledger import clean_id, stamp_now
from trialctl.service.record import Record
from trialctl.service.state import infer
from trialctl.wording.changes import effects
from trialctl.wording.status import Status, status_of
from trialctl.wording.warnings import Caution, suspicious

_EVENTS = {"correct": Corrected, "void": Voided, "move": Moved, "undo": Undone}


class Request(NamedTuple):
    """``action`` is 'correct', 'void', 'move' or 'undo'. ``since`` is the last event that its maker has seen."""

    action: str
    reason: str
    arm: str | None = None
    position: int | None = None
    value: Number | None = None
    decimal_comma: bool = False
    reopen: bool = False
    reinstate: bool = False
    keep_batches: bool = False
    since: int | None = None
    id: str | None = None
    censored: bool = False


class Preview(NamedTuple):
    """What a request changes and what that does to the stop and the decision, and any doubts about its value."""

    said: list[str]
    doubts: list[Caution]


def apply(record: Record, request: Request) -> Status:
    with record.ledger() as ledger:
        machine = ledger.machine
        return ledger.once(
            clean_id(request.id),
            lambda earlier: _is_same(earlier, request, machine),
            lambda: _amend(
                machine, Audit(ledger.lines(), infer, ledger.head).slots, ledger.head, ledger.stamp, request
            ),
        )


def preview(record: Record, request: Request) -> Preview:
    snapshot = record.glance()
    machine, head = snapshot.machine(), snapshot.row.head
    before, slots = status_of(machine, head), Audit(snapshot.lines(), infer, head).slots
    events = _amend(machine, slots, head, stamp_now(record.operator), request)
    doubts = [
        doubt
        for event in events
        if isinstance(event, Corrected | Added)
        and (
            doubt := _doubt(event, slots[machine.header.arm_index(event.arm)], machine.header.design.resolution or ZERO)
        )
    ]
    return Preview(effects(events, before, status_of(machine, head)), doubts)


def _doubt(event: Corrected | Added, slots: list[Slot], resolution: Decimal) -> Caution | None:
    """Hold a new value against all the others of its arm."""
    others = summary_of(
        read_marked(slot.digits) for at, slot in enumerate(slots, 1) if slot.digits and at != event.position
    )
    number = Decimal(event.value)
    side = outlying_side(number, others.at_risk, others.minimum, others.spread, resolution, others.failures)
    if side is None or (event.censored and side == "below"):
        return None
    return suspicious(event.arm, Flag(event.position, number, side), stored=False)


def _amend(
    machine: Machine, slots: tuple[list[Slot], list[Slot]], head: Receipt, stamp: Stamp, request: Request
) -> list[Event]:
    undoing, new = request.action == "undo", _new_value(request, machine)
    index = 0 if undoing else machine.header.arm_index(request.arm)
    position = _position(request)
    amender = Amender(machine, slots, head.seq + 1, stamp, request.reason, request.keep_batches)
    if request.since is not None:
        touched = [slot for arm in slots for slot in arm] if undoing else [amender.slot(index, position)]
        if any(slot.changed > request.since for slot in touched):
            now = "the last entry is not what it was" if undoing else f"it is now {touched[0].digits or 'void'}"
            raise Stale(f"Someone changed this after you saw it, and {now}. Nothing was changed: look again first.")
    machine.require_reopen(request.reopen)
    if undoing:
        return amender.undo()
    if request.action == "move":
        return amender.move(index, position)
    if new is not None and (copy := amender.slot(index, position).moved_to) and slots[1 - index][copy - 1].digits:
        raise StateError(
            f"Value {position} of {quoted(request.arm)} was moved, and counts as value {copy} of "
            f"{quoted(machine.header.arms[1 - index])}. Correct that one, or move it back."
        )
    if amender.slot(index, position).digits is None and new is not None and not request.reinstate:
        raise StateError(f"Value {position} of {quoted(request.arm)} is void. To bring it back, add --reinstate.")
    return amender.change(index, position, new)


def _new_value(request: Request, machine: Machine) -> Value | None:
    if request.action != "correct":
        return None
    value = parse_value(
        request.value, decimal_comma=request.decimal_comma, unit=machine.header.design.unit, censoring=True
    )
    return value._replace(censored=True) if request.censored else value


def _position(request: Request) -> int:
    given = request.position
    return given.__index__() if not isinstance(given, int) and hasattr(given, "__index__") else given  # type: ignore


def _is_same(earlier: Asked, request: Request, machine: Machine) -> bool:
    if type(earlier) is not _EVENTS[request.action] or not isinstance(earlier, Corrected | Voided | Moved):
        return type(earlier) is _EVENTS[request.action]
    new = _new_value(request, machine)
    place = machine.header.arms[machine.header.arm_index(request.arm)], _position(request)
    return (earlier.arm, earlier.position) == place and (
        not isinstance(earlier, Corrected) or (new is not None and new.equals(mark(earlier.value, earlier.censored)))
    )
