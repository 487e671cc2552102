"""Which request makes a correction, since a trial has either values or units."""

from typing import Any

from trialctl.core.design import Design
from trialctl.core.errors import InputError, StateError
from trialctl.core.messages import Option
from trialctl.service.entries import Correct, Move, Undo, Void
from trialctl.service.requests import Request
from trialctl.service.rig_corrections import CorrectUnit, UndoAtRig, VoidUnit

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
