"""A life test's readings, units and advice, in words."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby
from types import SimpleNamespace

from trialctl.core.text import counted, visible
from trialctl.core.units import seconds_in
from trialctl.wording.numbers import as_given, readable
from trialctl.wording.status import ArmStatus, RigReading, RunningUnit

KNOWN_FAILURES = (
    "Enter each failure with the reading at which it happened, not the one at which it was found. Take a unit off only "
    "for reasons that have nothing to do with its health."
)


def when(reading: RigReading | None, design: SimpleNamespace, *, due: bool = False) -> str:
    """A time is local, to the minute. One that is ``due`` is rounded up, so that a check made then is not too soon."""
    if not isinstance(reading, str):
        return f"{as_given(reading or 0)}{f' {visible(design.unit)}' if design.unit else ''} on the meter"
    moment = (datetime.fromisoformat(reading) + timedelta(seconds=59.999999 * due)).astimezone()
    return f"{moment.day} {moment:%B %Y} at {moment:%H:%M}"


def logged(reading: str) -> str:
    """A reading of the trail, the same on every computer."""
    return readable(reading) if reading.endswith("Z") else reading


def listed(names: Sequence[str], most: int = 12) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return visible(" and ".join(filter(None, (", ".join(names[:-1]), *names[-1:]))))


def to_do(arm: ArmStatus) -> str:
    """What to do with the units, as an instruction."""
    running, take_off = arm.running or [], arm.take_off or []
    off = f"take off {f'all {len(running):,} units' if len(take_off) == len(running) > 3 else listed(take_off)}"
    steps = [off] * bool(take_off) + [f"start {counted(arm.start or 0, 'unit')}"] * bool(arm.start)
    text = ", then ".join(steps) or (
        "let the units run" if running else "nothing to do" if arm.stopped_at is not None else "make a check"
    )
    return text[0].upper() + text[1:]


def outlook(arm: ArmStatus, design: SimpleNamespace) -> str:
    """How far the arm has come, and when to look again."""
    if arm.phase == "stopped":
        return f"It stopped {'on' if isinstance(arm.stopped_at, str) else 'at'} {when(arm.stopped_at, design)}."
    waiting = f" {counted(arm.unchecked, 'failure counts', 'failures count')} once you check." * bool(arm.unchecked)
    if arm.wanted is None:
        return f"The pilot has {arm.failures:,} of {design.pilot:,} failures.{waiting}"
    due = when(arm.check_at, design, due=True)
    next_check = (
        f"Unless one fails early, nothing can be decided before {due}"
        if arm.would_stop
        else f"The next station comes free: {due}"
    )
    return f"{arm.at_risk:,} of {arm.wanted:,} units have lasted long enough.{waiting} {next_check}."


def standing(arm: ArmStatus, design: SimpleNamespace, now: datetime) -> str:
    """For someone who comes back to the rig."""
    if arm.checked is None:
        return "It has never been checked, so a check is due." if arm.entered else "No unit has been started."
    last = f"Last check: {when(arm.checked, design)}."
    if arm.phase == "stopped" or not isinstance(arm.checked, str):
        return last
    due = (
        datetime.fromisoformat(arm.check_at)
        if isinstance(arm.check_at, str)
        else datetime.fromisoformat(arm.checked) + timedelta(days=1)
    )
    return last + " A check is due: enter any failures since then, and check." * (now >= due and bool(arm.running))


def by_start(units: Sequence[RunningUnit]) -> list[list[RunningUnit]]:
    """Those that were started together, oldest first."""
    return [list(group) for _, group in groupby(sorted(units, key=lambda each: -each.age), lambda each: each.start)]


def age_now(unit: RunningUnit, design: SimpleNamespace, now: datetime) -> float:
    """A meter's present reading is not known, so on one this is the age at its last."""
    if not isinstance(unit.start, str):
        return unit.age
    return max((now - datetime.fromisoformat(unit.start)).total_seconds(), 0) / (seconds_in(design.unit) or 1)
