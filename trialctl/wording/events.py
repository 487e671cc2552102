"""Each event of a trail as one line of prose."""

from collections.abc import Callable

from trialctl.core.events import (
    Abandoned,
    Added,
    Amendment,
    Checked,
    Concluded,
    Corrected,
    Created,
    Event,
    Failed,
    FileImported,
    LogRankDecided,
    Looked,
    Moved,
    Noted,
    Paused,
    PhaseChanged,
    PilotEnded,
    Removed,
    Reopened,
    Rerun,
    Resumed,
    Signed,
    SignedOff,
    Started,
    Stopped,
    ThresholdDecided,
    TimeStamped,
    Undone,
    UnitChanged,
    Untested,
    Voided,
    WaveStarted,
    Weighed,
)
from trialctl.core.text import counted, visible
from trialctl.core.threshold.rules import RULES
from trialctl.core.values import mark, read_marked
from trialctl.wording.numbers import DETAIL, USUAL, figure, readable
from trialctl.wording.rig import listed, logged
from trialctl.wording.sentences import PHASES

_UNREADABLE = "This event cannot be read. Verify the trial."


def narrate(event: Event, digits: int = USUAL, logged: Callable[[str], str] = logged) -> str:
    """What the event says, with users' text made visible. ``logged`` writes a rig's readings."""
    try:
        said = _narrate(event, digits, logged)
        if isinstance(event, Amendment) and event.keep_batches:
            said += " (Batches are kept whole.)"
        return visible(said)
    except (LookupError, TypeError, ValueError, AttributeError):
        return _UNREADABLE


def in_detail(event: Event) -> str:
    return narrate(event, DETAIL)


def boundaries(look: Looked, digits: int = USUAL) -> str:
    counts = "" if look.failures is None else f"{counted(look.failures, 'failure')}, {look.at_risk:,} at risk, "
    if look.scale is None or look.boundary is None:
        return f"{counts}too few for the pilot"
    size = look.at_risk or look.n
    switch = "" if look.switch_boundary is None else f"switch at {figure(look.switch_boundary, size, digits)}, "
    return f"{counts}scale {figure(look.scale, None, digits)}, {switch}stop at {figure(look.boundary, size, digits)}"


def what_followed(phase: str, take: int) -> str:
    return "stop" if phase == "stopped" else f"take a batch of {take:,}" if phase == "batch" else f"take {take:,}"


def _narrate(event: Event, digits: int, logged: Callable[[str], str]) -> str:
    match event:
        case Created():
            design = ", ".join(f"{key} {value}" for key, value in event.design.items())
            return f"Created '{event.trial}' with arms '{event.arms[0]}' and '{event.arms[1]}': {design}."
        case Added():
            return f"'{event.arm}' value {event.position}: {_value(event)}{_details(event)}"
        case Looked():
            return (
                f"'{event.arm}' operation {event.operation} ({event.kind}): n = {event.n}, "
                f"{boundaries(event, digits)}; {what_followed(event.next, event.take)}."
            )
        case PhaseChanged(arm, n, _, "stopped"):
            return f"'{arm}' stops at n = {n}. Take no more from it."
        case PhaseChanged(arm, n, before, after):
            return f"'{arm}' changes phase at n = {n}: from {PHASES[before]} to {PHASES[after]}."
        case ThresholdDecided(concluded=str(), p_value=float(p)):
            return f"Decision by the {event.rule} rule: {event.outcome}, cut short (p = {figure(p, None, digits)})."
        case ThresholdDecided():
            whose = "," if RULES[event.rule].by_p_value else "; the guarded test has"
            p_value = "" if event.p_value is None else f"{whose} p = {figure(event.p_value, None, digits)}"
            return (
                f"Decision by the {event.rule} rule: {'reject' if event.reject else 'do not reject'} "
                f"(difference of the minima {event.exact_statistic}, critical value "
                f"{figure(event.critical_value, event.statistic, digits)}{p_value})."
            )
        case LogRankDecided():
            figures = f"evidence {figure(event.evidence, None, digits)}, p = {figure(event.p_value, None, digits)}"
            return f"Decision by the {event.rule} rule: {event.outcome} ({figures})."
        case Untested():
            return "Decision: inconclusive, with no test."
        case Weighed():
            failures = " and ".join(f"{count:,}" for count in event.failures)
            return f"The evidence is {figure(event.evidence, None, digits)}, from {failures} failures."
        case WaveStarted():
            order = listed([name for _, name in event.order], len(event.order))
            return f"A wave starts at {logged(event.reading)}, to be loaded in the order {order}."
        case Corrected():
            change = f"corrected from {event.old or 'void'} to {_value(event)}"
            if event.old and read_marked(event.old).censored and not event.censored:
                change += ": it now counts as a failure, and not as still working"
            return f"'{event.arm}' value {event.position} {change}. Reason: {event.reason}"
        case Voided():
            return f"'{event.arm}' value {event.position}, {event.old or 'void'}, voided. Reason: {event.reason}"
        case Moved():
            return f"'{event.arm}' value {event.position} is moved to '{event.to}', as its next value."
        case Undone():
            return "The last entry is undone." + (_why(event.reason) if event.checked else "")
        case Started() | Failed() | Removed():
            verb = type(event).__name__.lower()
            note = f" Note: {event.note}" if event.note else ""
            units = listed(event.units, len(event.units) if digits == DETAIL else 12)
            return f"'{event.arm}': {units} {verb} at {logged(event.reading)}.{note}{_why(event.reason)}"
        case Checked():
            arms = listed([f"'{arm}'" for arm in event.arms])
            return f"Checked {arms} up to {logged(event.reading)}.{_why(event.reason)}"
        case UnitChanged():
            return (
                f"'{event.arm}' unit {event.unit} was {_unit(logged, *event.before)}, and is now "
                f"{_unit(logged, event.start, event.end, event.outcome)}.{_why(event.reason)}"
            )
        case PilotEnded():
            return (
                f"'{event.arm}' ends its pilot at {logged(event.reading)}, with {counted(event.failures, 'failure')}. "
                f"It wants {counted(event.wanted, 'unit')} to outlive its earliest failure."
            )
        case Stopped():
            return f"'{event.arm}' stops at {logged(event.reading)}, with {counted(event.at_risk, 'unit')} at risk."
        case Reopened():
            return "Reopened: the earlier decision is superseded."
        case Rerun():
            return f"'{event.arm}' was run again from its start, and now has n = {event.n} ({PHASES[event.phase]})."
        case FileImported():
            return f"Imported from '{event.file}', SHA-256 {event.sha256}."
        case Signed():
            return f"Signed as {event.meaning} by '{event.identity}', with a key."
        case SignedOff():
            return f"Signed off as {event.meaning} on the page: the server's word, and not a key's signature."
        case TimeStamped():
            return f"Time-stamped by '{event.authority}' at {readable(event.time)}."
        case Noted():
            return f"Note: {event.text}"
        case Paused() | Resumed() | Abandoned() | Concluded():
            return f"{type(event).__name__}." + (f" Reason: {event.reason}" if event.reason else "")
    return _UNREADABLE


def _details(event: Added) -> str:
    details = {
        "surplus": event.surplus,
        f"observed {readable(event.observed_at or '')}": event.observed_at,
        f"row {event.row}": event.row,
        f"id {event.id}": event.id,
        f"note: {event.note}": event.note,
    }
    said = "; ".join(text for text, given in details.items() if given)
    return f" ({said})" if said else ""


def _value(event: Added | Corrected) -> str:
    if event.censored:
        return f"{mark(event.value, True)}, still working"
    return f"{event.text}, read as {event.value}" if event.text else event.value


def _why(reason: str | None) -> str:
    return f" Reason: {reason}" if reason else ""


def _unit(logged: Callable[[str], str], start: str | None, end: str | None, outcome: str | None) -> str:
    if outcome == "void":
        return outcome
    return f"started at {logged(start or '')} and {outcome}{f' at {logged(end)}' if end else ''}"
