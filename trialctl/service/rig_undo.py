"""What ``undo`` takes back at a rig, and when it may not."""

from trialctl.core.errors import StateError
from trialctl.core.events import Checked
from trialctl.core.machine import Machine
from trialctl.core.rig.commands import reversal
from trialctl.core.text import counted, quoted
from trialctl.core.times import local
from trialctl.wording.events import narrate

CORRECTIONS_STAND = "The corrections that this import made still stand."
_LISTED = 6


def require_undoable(machine: Machine) -> None:
    register = machine.register.get()
    entry, since = register.last_entry(), register.since_last_entry()
    if since and not (entry and entry[0].number == since[-1].number):
        correction = since[-1]
        what = narrate(correction.event._replace(reason=""), logged=local).rstrip(".")
        raise StateError(
            f"The last change is a correction ({what}), which 'undo' neither takes back nor passes over. Nothing was "
            f"changed. To reverse it, run {reversal(machine, correction)}. An earlier mistake needs 'correct', 'void' "
            "or 'check'."
        )


def taken_back(machine: Machine) -> list[str]:
    """Asked before the undoing."""
    register = machine.register.get()
    steps = register.last_entry()
    said = [f"Taken back: {narrate(step.event, logged=local)}" for step in steps[:_LISTED]]
    if len(steps) > _LISTED:
        said.append(f"Taken back with those: {counted(len(steps) - _LISTED, 'more event')} of the same import.")
    for index, arm in enumerate(register.arms):
        if before := [
            checked[index] for event, checked, _ in steps if isinstance(event, Checked) and arm in event.arms
        ]:
            how = f"is again checked up to {local(before[0])}" if before[0] else "has no check left"
            said.append(f"{quoted(arm)} {how}.")
    if register.since_last_entry():
        said.append(CORRECTIONS_STAND)
    return said
