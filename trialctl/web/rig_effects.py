"""What a correction to a life test would do, in sentences."""

from trialctl.core.events import Checked, Event, Failed, Removed, Started, Undone, UnitChanged
from trialctl.core.rig.register import RUNNING, VOID
from trialctl.core.text import counted, quoted, visible
from trialctl.service.corrections import Preview
from trialctl.service.rig import new_doubts
from trialctl.service.rig_undo import CORRECTIONS_STAND
from trialctl.wording import rig
from trialctl.wording.changes import effects
from trialctl.wording.numbers import as_given
from trialctl.wording.status import ArmStatus, Status, news

_LISTED = 6


def previewed(before: Status, after: Status) -> Preview:
    changes = [visible(text) for event in news(after) if (text := _change(event))]
    said = changes[:_LISTED] + [f"So would {counted(len(changes) - _LISTED, 'more unit')}."] * (len(changes) > _LISTED)
    said += [_arm(old, new, after) for old, new in zip(before.arms, after.arms, strict=True) if old != new]
    said += [each for each in after.remarks if each == CORRECTIONS_STAND]
    # The last sentence, on the decision, is the same for every scheme.
    return Preview([*said, effects([], before, after)[-1]], new_doubts(before, after))


def course(start: str | None, end: str | None, outcome: str | None) -> str:
    """A unit from its start to its end."""
    if outcome == VOID:
        return VOID
    ending = "still running" if outcome == RUNNING else f"{outcome} at {rig.logged(end or '')}"
    return f"started at {rig.logged(start or '')} and {ending}"


def _change(event: Event) -> str | None:
    match event:
        case UnitChanged():
            return (
                f"Unit {quoted(event.unit)} of {quoted(event.arm)} would change from “{course(*event.before)}” to "
                f"“{course(event.start, event.end, event.outcome)}”."
            )
        case Started() | Failed() | Removed():
            verb = type(event).__name__.lower()
            return f"{rig.listed(event.units)} of {quoted(event.arm)} would have {verb} at {rig.logged(event.reading)}."
        case Checked():
            return f"The check would go back to {rig.logged(event.reading)}."
        case Undone():
            return "The last entry would be undone."
    return None


def _arm(old: ArmStatus, new: ArmStatus, status: Status) -> str:
    name, design = quoted(new.name), status.design
    if new.stopped_at is not None:
        was = "" if old.stopped_at is None else f", not {_reading(old.stopped_at)}"
        was = ", as it does now" if old.stopped_at == new.stopped_at else was
        said = f"{name} would stop at {_reading(new.stopped_at)}{was}."
    else:
        going = "go on" if old.stopped_at is None else "no longer be stopped"
        progress = (
            f"{new.failures:,} of its pilot's {design.pilot:,} failures"
            if new.wanted is None
            else f"{new.at_risk:,} of {new.wanted:,} units that have lasted long enough"
        )
        said = f"{name} would {going}, with {progress}."
    if new.checked == old.checked:
        return said
    return f"{said} It would be {'unchecked' if new.checked is None else f'checked up to {_reading(new.checked)}'}."


def _reading(reading: float | str) -> str:
    return rig.logged(reading) if isinstance(reading, str) else as_given(reading)
