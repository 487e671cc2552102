"""What the rack view shows of each arm, and which of its entries their maker may still take back."""

from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from trialctl.core.events import Checked, Event, Failed, Removed, Started, UnitChanged
from trialctl.core.history import History
from trialctl.core.rig.register import RUNNING
from trialctl.core.text import name_key
from trialctl.core.trail import Line
from trialctl.wording.rig import age_now
from trialctl.wording.status import RigReading, Status

# How the id of an entry made on the rack view begins.
TAP = "tap-"


class Row(NamedTuple):
    """``own`` is the number of the event that its viewer may take back."""

    anchor: str
    name: str
    outcome: str
    age: float | None = None
    may_come_off: bool = False
    end: RigReading | None = None
    own: int | None = None


def rows(history: History, status: Status, index: int, operator: str) -> list[Row]:
    """The running units. One that has ended keeps its row until the next check, so that no other moves up into it."""
    arm, now = status.arms[index], datetime.now(UTC)
    ages = {each.unit: age_now(each, status.design, now) for each in arm.units or ()}
    ends, off = open_ends(history.lines, arm.name), set(arm.take_off or ())
    found = []
    for key, unit in history.register().units[index].items():
        place = anchor(index, unit.name)
        if unit.outcome == RUNNING:
            found.append(Row(place, unit.name, RUNNING, ages[unit.name], unit.name in off))
        elif line := ends.get(key):
            own = line.seq if is_own(line, status, operator) else None
            found.append(Row(place, unit.name, unit.outcome, end=shown(unit.end), own=own))
    return found


def anchor(index: int, unit: str) -> str:
    """The id of a unit's row."""
    return f"unit-{index}-{sha256(ascii(name_key(unit)).encode()).hexdigest()[:12]}"


def open_ends(lines: Sequence[Line], arm: str) -> dict[str, Line]:
    """By unit, the failures and removals entered since the arm's last check and not corrected since."""
    ends: dict[str, Line] = {}
    for line in lines:
        match event := line.event:
            case Checked() if arm in event.arms:
                ends.clear()
            case Failed() | Removed() if event.arm == arm:
                ends |= dict.fromkeys(map(name_key, event.units), line)
            case UnitChanged() if event.arm == arm:
                ends.pop(name_key(event.unit), None)
    return ends


def is_own(line: Line, status: Status, operator: str) -> bool:
    """Whether this operator tapped it, and not as a correction. After the decision, any change needs a manager."""
    event = line.event
    return (
        isinstance(event, Started | Failed | Removed | Checked)
        and (event.id or "").startswith(TAP)
        and (line.operator, event.reason, status.decision) == (operator, None, None)
    )


def names_unit(event: Event, arm: str, unit: str) -> bool:
    if not isinstance(event, Started | Failed | Removed | UnitChanged) or event.arm != arm:
        return False
    return name_key(unit) in map(name_key, [event.unit] if isinstance(event, UnitChanged) else event.units)


def shown(reading: str | None) -> RigReading | None:
    """A reading of the trail, as a status has it."""
    return reading if reading is None or reading.endswith("Z") else float(reading)
