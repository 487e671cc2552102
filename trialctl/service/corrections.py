"""Corrections in either kind of trial, of values or of units: which request makes one, and what one has changed."""

from typing import Any

from trialctl.core.design import Design
from trialctl.core.errors import InputError, StateError
from trialctl.core.events import Added, Corrected, Event, UnitChanged, Voided
from trialctl.core.messages import Option
from trialctl.core.trail import Line
from trialctl.service.entries import Correct, Move, Undo, Void
from trialctl.service.ledger import clean_id
from trialctl.service.requests import Request
from trialctl.service.rig_corrections import CorrectUnit, UndoAtRig, VoidUnit
from trialctl.service.snapshot import Snapshot

_OF_VALUES: dict[str, type[Request]] = {"correct": Correct, "void": Void, "move": Move, "undo": Undo}
_OF_UNITS: dict[str, type[Request]] = {"correct": CorrectUnit, "void": VoidUnit, "undo": UndoAtRig}
_OF_A_UNIT = ("start", "outcome", "meter", "at")


def correction(design: Design, action: str, *, keep_batches: bool = False, **what: Any) -> Request:
    """The request to 'correct', 'void', 'move' or 'undo' in a trial of this design. Units have no batches to keep."""
    if design.on_a_rig:
        if action not in _OF_UNITS:
            raise StateError(
                "A unit cannot be moved. Void it, and start it in the other arm with its own reading.",
                code="unit_cannot_move",
            )
        return _OF_UNITS[action](**what)
    for key in [key for key in _OF_A_UNIT if what.pop(key, None) is not None]:
        raise InputError(
            "{option} corrects a unit of a life test, and this trial has values.",
            code="takes_values",
            option=Option(key),
        )
    what["keep_batches"] = keep_batches
    return _OF_VALUES[action](**what)


def changed_since(snapshot: Snapshot, key: str | None) -> bool:
    """Whether a value or unit that the request with this id entered or corrected has been changed by a later one."""
    if (span := snapshot.span_of(clean_id(key) or "")) is None:
        return False
    lines = [Line.of(fields) for fields in snapshot.events(first=span[0])]
    # All the events of one request have the same time.
    own = {_place(line.event) for line in lines if line.at == lines[0].at} - {None}
    return any(_place(line.event) in own for line in lines if line.at != lines[0].at)


def _place(event: Event) -> tuple[str, int | str] | None:
    if isinstance(event, Added | Corrected | Voided):
        return event.arm, event.position
    return (event.arm, event.unit) if isinstance(event, UnitChanged) else None
