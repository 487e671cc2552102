"""The command that makes a correction, for a message that names it."""

import shlex
from collections.abc import Sequence

from trialctl.core.events import Checked, Started, UnitChanged
from trialctl.core.machine import Machine
from trialctl.core.rig.register import RUNNING, VOID, Correction
from trialctl.core.text import visible


def command(machine: Machine, verb: str, place: Sequence[str], words: Sequence[str]) -> str:
    """``place`` is the arm, and then any unit."""
    place = [machine.header.trial, *place]
    words = [*words, "--reason", "WHY", *["--reopen"] * bool(machine.decision)]
    words = [*words, "--", *place] if any(name.startswith("-") for name in place) else [*place, *words]
    return f"'trialctl {verb} {visible(shlex.join(words))}'"


def at_reading(machine: Machine, reading: str) -> list[str]:
    return ["--at" if machine.header.design.on_calendar else "--meter", reading]


def reversal(machine: Machine, correction: Correction) -> str:
    """How to take a correction back."""
    event, checked, _ = correction
    if isinstance(event, Checked):
        before = {arm: checked[machine.header.arms.index(arm)] or "READING" for arm in event.arms}
        return " and ".join(command(machine, "check", [arm], at_reading(machine, at)) for arm, at in before.items())
    if isinstance(event, UnitChanged):
        start, end, outcome = event.before
        if outcome == VOID:
            return command(machine, "void", [event.arm, event.unit], [])
        words = ["--start", str(start)] * (start != event.start) + (at_reading(machine, end) if end else [])
        words += ["--outcome", str(outcome), *["--reinstate"] * (event.outcome == VOID)]
        return command(machine, "correct", [event.arm, event.unit], words)
    verb, words = ("void", []) if isinstance(event, Started) else ("correct", ["--outcome", RUNNING])
    others = ", and the same for its other units" * (len(event.units) > 1)
    return command(machine, verb, [event.arm, event.units[0]], words) + others
