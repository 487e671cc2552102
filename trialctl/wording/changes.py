"""What a correction would do, in sentences."""

from typing import NamedTuple

from trialctl.core.events import (
    Added,
    Checked,
    Corrected,
    Event,
    Failed,
    Removed,
    Reopened,
    Started,
    Undone,
    UnitChanged,
    Voided,
)
from trialctl.core.text import counted, quoted, visible
from trialctl.core.values import mark, read_marked
from trialctl.wording import rig
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import Effect, Status, just_decided, news
from trialctl.wording.warnings import Caution, is_grave

CORRECTIONS_STAND = "The corrections that this import made still stand."
_LISTED = 6


class Preview(NamedTuple):
    """What a request changes and what that does to the stop and the decision, and any doubts about it."""

    said: list[str]
    doubts: list[Caution]


def previewed(effect: Effect) -> Preview:
    before, after, wording = effect.before, effect.after, wording_of(effect.after.design)
    changes = [visible(text) for event in effect.events if (text := _change(event, after.design.censoring))]
    said = changes[:_LISTED]
    if more := len(changes[_LISTED:]):
        said.append(f"So would {counted(more, 'more unit' if after.design.clock else 'more value')}.")
    said += [wording.course(old, new) for old, new in zip(before.arms, after.arms, strict=True) if old != new]
    said += [warning.message for warning in after.warnings if warning.code == "batch_split"]
    said += [each for each in after.remarks if each == CORRECTIONS_STAND]
    if before.decision and after.decision:
        said += [warning.message for warning in after.warnings if is_grave(warning)]
    return Preview([*said, _decision(before, after)], effect.doubts)


def what_became_of_the_decision(status: Status) -> list[str]:
    """A sentence, if the call that returned this status took or superseded a decision."""
    if not any(isinstance(event, Reopened) for event in news(status)):
        return ["The decision is taken."] if just_decided(status) else []
    if status.decision is None:
        return ["The decision is superseded, with no new one until both arms stop."]
    same = status.decision.reject == status.superseded[-1].reject
    return [f"The decision is superseded, and taken again with the {'same' if same else 'OPPOSITE'} outcome."]


def in_words(marked: str | None) -> str:
    """A value as the trail marks it, with its mark spelled out.

    >>> in_words(">1800"), in_words("1800"), in_words(None)
    ('>1800 (still working)', '1800', 'void')
    """
    if marked is None:
        return "void"
    return f"{marked} (still working)" if read_marked(marked).censored else marked


def _change(event: Event, censoring: bool) -> str | None:
    match event:
        case Corrected():
            new = mark(event.value, event.censored)
            change = f"Value {event.position} of '{event.arm}' would change from {event.old or 'void'} to {new}."
            return change + _outcome(event) if censoring else change
        case Voided():
            return f"Value {event.position} of '{event.arm}', {in_words(event.old)}, would be void."
        case Added():
            return f"It would become value {event.position} of '{event.arm}'."
        case UnitChanged():
            return (
                f"Unit {quoted(event.unit)} of {quoted(event.arm)} would change from “{rig.course(*event.before)}” to "
                f"“{rig.course(event.start, event.end, event.outcome)}”."
            )
        case Started() | Failed() | Removed():
            verb = type(event).__name__.lower()
            return f"{rig.listed(event.units)} of {quoted(event.arm)} would have {verb} at {rig.logged(event.reading)}."
        case Checked():
            return f"The check would go back to {rig.logged(event.reading)}."
        case Undone(checked=list()):
            return "The last entry would be undone."
    return None


def _outcome(event: Corrected) -> str:
    """A mark is easily left off, or overlooked."""
    if event.censored:
        return f" The unit would count as still working at {event.value}, and not as a failure."
    if event.old and read_marked(event.old).censored:
        return f" The unit was still working, and would count as a failure at {event.value}."
    return f" The unit would count as a failure at {event.value}."


def _decision(before: Status, after: Status) -> str:
    if before.decision is None:
        # Its outcome is not shown, or a correction could be chosen by it.
        if after.decision:
            return "Both arms would stop, and the decision would be taken."
        return "There would be no decision yet."
    if after.decision is None:
        return "The decision would be superseded, with no new one until both arms stop."
    was, now = ((each.reject, each.outcome) for each in (before.decision, after.decision))
    change = "with the same outcome" if was == now else f"with {'ANOTHER' if now[1] else 'the OPPOSITE'} outcome"
    return f"The decision would be taken again, {change}. {wording_of(after.design).verdict(after.decision, after)}"
