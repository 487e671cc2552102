"""What the rack view shows of each arm, and which of its entries their maker may still take back."""

from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from trialctl.core.history import History
from trialctl.core.observed.register import RUNNING
from trialctl.core.text import name_key
from trialctl.core.trail import Line
from trialctl.service import rig_corrections
from trialctl.wording.rig import age_now
from trialctl.wording.status import RigReading, Status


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
    ends, off = rig_corrections.open_ends(history.lines, arm.name), set(arm.take_off or ())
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


def is_own(line: Line, status: Status, operator: str) -> bool:
    """Whether its maker is offered to take it back. After the decision, any change needs a manager."""
    return status.decision is None and rig_corrections.is_own(line, operator)


def shown(reading: str | None) -> RigReading | None:
    """A reading of the trail, as a status has it."""
    return reading if reading is None or reading.endswith("Z") else float(reading)
