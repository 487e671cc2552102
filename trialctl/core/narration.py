"""Each event of a trail as one line of prose."""

from trialctl.core.text import counted, visible
from trialctl.core.times import readable
from trialctl.core.trail import Event
from trialctl.core.words import PHASES, figure


def narrate(event: Event) -> str:
    """What the event says, with users' text made visible."""
    try:
        return visible(_narrate(event))
    except (KeyError, TypeError, ValueError, AttributeError):
        return "This event cannot be read. Verify the trial."


def typed(event: Event) -> str:
    """An event's value as it was typed."""
    return str(event.get("text", event["value"]))


def what_followed(look: Event) -> str:
    if look["next"] == "stopped":
        return "stop"
    return f"take a batch of {look['take']:,}" if look["next"] == "batch" else "take 1"


def _narrate(event: Event) -> str:
    arm = f"'{event.get('arm')}'"
    match event["type"]:
        case "created":
            design = ", ".join(f"{key} {value}" for key, value in event["design"].items())
            return f"Created '{event['trial']}' with arms '{event['arms'][0]}' and '{event['arms'][1]}': {design}."
        case "value":
            return f"{arm} value {event['position']}: {typed(event)}{_details(event)}"
        case "look":
            switch = event.get("switch_boundary")
            first_phase = "" if switch is None else f"switch at {figure(switch, event['n'])}, "
            return (
                f"{arm} operation {event['operation']} ({event['kind']}): n = {event['n']}, scale "
                f"{figure(event['scale'])}, {first_phase}stop at {figure(event['boundary'], event['n'])}; "
                f"{what_followed(event)}."
            )
        case "phase" if event["to"] == "stopped":
            return f"{arm} stops at n = {event['n']}. Take no more from it."
        case "phase":
            return f"{arm} changes phase at n = {event['n']}: from {PHASES[event['from']]} to {PHASES[event['to']]}."
        case "decision":
            p_value = "" if event["p_value"] is None else f", p = {figure(event['p_value'])}"
            return (
                f"Decision by the {event['rule']} rule: {'reject' if event['reject'] else 'do not reject'} "
                f"(difference of the minima {event['exact_statistic']}, critical value "
                f"{figure(event['critical_value'], event['statistic'])}{p_value})."
            )
        case "corrected":
            change = f"corrected from {event['old'] or 'void'} to {typed(event)}"
            return f"{arm} value {event['position']} {change}. Reason: {event['reason']}"
        case "voided":
            return f"{arm} value {event['position']}, {event['old']}, voided. Reason: {event['reason']}"
        case "reopened":
            return "Reopened: the earlier decision is superseded."
        case "rerun":
            return (
                f"{arm} was run again from its first value, and {counted(event['operations_kept'], 'operation')} "
                f"stood unchanged. It now has n = {event['n']} ({PHASES[event['phase']]})."
            )
        case "imported":
            return f"Imported from '{event['file']}', SHA-256 {event['sha256']}."
        case "note":
            return f"Note: {event['text']}"
        case kind:
            return f"{kind.capitalize()}." + (f" Reason: {event['reason']}" if "reason" in event else "")


def _details(event: Event) -> str:
    details = ["surplus"] if event.get("surplus") else []
    if "observed_at" in event:
        details.append(f"observed {readable(event['observed_at'])}")
    details += [f"{key} {event[key]}" for key in ("row", "id") if key in event]
    if "note" in event:
        details.append(f"note: {event['note']}")
    return f" ({'; '.join(details)})" if details else ""
