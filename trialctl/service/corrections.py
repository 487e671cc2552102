"""Correcting, voiding, moving and undoing: what a request would do, and doing it."""

from collections.abc import Iterable
from typing import NamedTuple

from trialctl.core.amendments import Amender
from trialctl.core.audit import Audit
from trialctl.core.errors import Stale, StateError
from trialctl.core.events import Asked, Corrected, Event, Moved, Undone, Voided
from trialctl.core.machine import Machine
from trialctl.core.text import quoted
from trialctl.core.trail import Receipt, Stamp
from trialctl.core.values import Number, Value, mark, parse_value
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
            lambda: _amend(machine, ledger.lines(), ledger.head, ledger.stamp, request),
        )


def preview(record: Record, request: Request) -> Preview:
    snapshot = record.glance()
    machine, head = snapshot.machine(), snapshot.row.head
    before = status_of(machine, head)
    events = _amend(machine, snapshot.lines(), head, stamp_now(record.operator), request)
    after, first = status_of(machine, head), events[0]
    doubts = []
    if isinstance(first, Corrected | Moved):
        index = machine.header.arm_index(first.to if isinstance(first, Moved) else first.arm)
        arm, position = machine.arms[index], machine.entered[index] if isinstance(first, Moved) else first.position
        flags = (*arm.outliers.standing(), arm.outliers.low_surplus)
        doubts = [suspicious(arm.name, flag, stored=False) for flag in flags if flag and flag.position == position]
    return Preview(effects(events, before, after), doubts)


def _amend(machine: Machine, lines: Iterable[bytes], head: Receipt, stamp: Stamp, request: Request) -> list[Event]:
    undoing, new = request.action == "undo", _new_value(request, machine)
    index = 0 if undoing else machine.header.arm_index(request.arm)
    position = _position(request)
    amender = Amender(
        machine, Audit(lines, infer, head).slots, head.seq + 1, stamp, request.reason, request.keep_batches
    )
    if request.since is not None:
        touched = [slot for slots in amender.slots for slot in slots] if undoing else [amender.slot(index, position)]
        if any(slot.changed > request.since for slot in touched):
            now = "the last entry is not what it was" if undoing else f"it is now {touched[0].digits or 'void'}"
            raise Stale(f"Someone changed this after you saw it, and {now}. Nothing was changed: look again first.")
    if machine.decision and not request.reopen:
        raise StateError(
            f"Trial {quoted(machine.header.trial)} is decided. To change a value, add --reopen: "
            "the decision then stays in view as superseded."
        )
    if undoing:
        return amender.undo()
    if request.action == "move":
        return amender.move(index, position)
    if amender.slot(index, position).digits is None and new is not None and not request.reinstate:
        raise StateError(f"Value {position} of {quoted(request.arm)} is void. To bring it back, add --reinstate.")
    return amender.change(index, position, new)


def _new_value(request: Request, machine: Machine) -> Value | None:
    if request.action != "correct":
        return None
    return parse_value(
        request.value, decimal_comma=request.decimal_comma, unit=machine.header.design.unit, censoring=True
    )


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
