"""What the rack view shows of each arm, and which of its entries their maker may still take back."""

from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from trialctl.core.events import Failed, Removed
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING
from trialctl.core.text import name_key
from trialctl.core.trail import Line
from trialctl.service import rig_corrections
from trialctl.web.rig_course import Course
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


def rows(course: Course, index: int, operator: str) -> list[Row]:
    """The running units, and those that have ended since the last check or beyond it."""
    status, spans, ends = course.status, course.rig.open[index], course.ends[index]
    arm, now = status.arms[index], datetime.now(UTC)
    ages = {each.unit: age_now(each, status.design, now) for each in arm.units or ()}
    off = set(arm.take_off or ())

    def ended(name: str, failed: bool, reading: str) -> Row:
        line = ends.get(name_key(name))
        own = line.seq if line and is_own(line, status, operator) else None
        return Row(anchor(index, name), name, FAILED if failed else REMOVED, end=shown(reading), own=own)

    found = [
        Row(anchor(index, span.name), span.name, RUNNING, ages[span.name], span.name in off)
        if span.end is None
        else ended(span.name, span.failed, course.rig.clock.reading(span.end))
        for span in spans.values()
    ]
    # A correction closes the spans that ended at the last check's own reading, though they can still be taken back.
    for line in {line.seq: line for line in ends.values()}.values():
        if isinstance(event := line.event, Failed | Removed):
            closed = [name for name in event.units if ends.get(key := name_key(name)) is line and key not in spans]
            found += [ended(name, isinstance(event, Failed), event.reading) for name in closed]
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
