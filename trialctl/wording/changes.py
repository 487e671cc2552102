"""What a correction would do, in sentences."""

from trialctl.core.events import Added, Corrected, Event, Voided
from trialctl.core.text import counted, quoted, visible
from trialctl.core.values import mark, read_marked
from trialctl.wording import sentences
from trialctl.wording.status import ArmStatus, Status

_LISTED = 6


def effects(events: list[Event], before: Status, after: Status) -> list[str]:
    changes = [visible(text) for event in events if (text := _change(event))]
    said = changes[:_LISTED] + [f"So would {counted(len(changes) - _LISTED, 'more value')}."] * (len(changes) > _LISTED)
    said += [_arm(old, new) for old, new in zip(before.arms, after.arms, strict=True) if old != new]
    said += [warning.message for warning in after.warnings if warning.code == "batch_split"]
    return [*said, _decision(before, after)]


def _change(event: Event) -> str | None:
    match event:
        case Corrected():
            new = mark(event.value, event.censored)
            change = f"Value {event.position} of '{event.arm}' would change from {event.old or 'void'} to {new}."
            return change + _outcome(event)
        case Voided():
            return f"Value {event.position} of '{event.arm}', {event.old}, would be void."
        case Added():
            return f"It would become value {event.position} of '{event.arm}'."
    return None


def _outcome(event: Corrected) -> str:
    """A mark is easily left off, or overlooked."""
    if event.old is None or read_marked(event.old).censored == bool(event.censored):
        return ""
    if event.censored:
        return " The unit would count as still working, and not as a failure."
    return " The unit was still working, and would count as a failure."


def _arm(old: ArmStatus, new: ArmStatus) -> str:
    name = quoted(new.name)
    if new.phase == "stopped":
        was = "" if old.phase != "stopped" else ", as it does now" if old.n == new.n else f", not at {old.n:,}"
        return f"{name} would stop at n = {new.n:,}{was}."
    course = "go back to collecting" if old.phase == "stopped" else "go on collecting"
    return f"{name} would {course}, from n = {new.n:,}. Next: {sentences.next_step(new).lower()}."


def _decision(before: Status, after: Status) -> str:
    if before.decision is None:
        # Its outcome is not shown, or a correction could be chosen by it.
        return (
            "Both arms would stop, and the decision would be taken."
            if after.decision
            else "There would be no decision yet."
        )
    if after.decision is None:
        return "The decision would be superseded, with no new one until both arms stop."
    change = "with the same outcome" if after.decision.reject == before.decision.reject else "with the OPPOSITE outcome"
    return f"The decision would be taken again, {change}. {sentences.verdict(after.decision, after)}"
