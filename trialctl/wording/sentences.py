"""The sentences that the terminal, the report and the web page share. Names in them are made visible already."""

from types import SimpleNamespace

from trialctl.core.machine import Remark
from trialctl.core.text import counted, name_key, quoted, visible
from trialctl.wording.numbers import figure, readable
from trialctl.wording.procedures import wording_of
from trialctl.wording.status import ArmStatus, Status

ORDER_MATTERS = (
    "Order matters: start only as many units as are asked for or sure to be needed, and enter values in the order the "
    "units were started or chosen, never by size. Within one batch, any order will do."
)
PHASES = {
    "pilot": "pilot",
    "batch": "batches",
    "single": "one at a time",
    "proving": "proving",
    "wave": "waves",
    "stopped": "stopped",
}


def with_unit(number: str, design: SimpleNamespace) -> str:
    return f"{number} {visible(design.unit)}" if design.unit else number


def risks(alpha: float, beta: float) -> str:
    """The two error rates that a design aims at."""
    wrong, missed = figure(100 * alpha), figure(100 * beta)
    return f"It aims at a {wrong}% chance of a wrong yes (alpha), and {missed}% of a miss (beta)."


def confidence(error: float, bounds: int) -> str:
    """How sure one bound is, or two together, if each is wrong with the chance ``error``."""
    return f"with {100 * (1 - bounds * error):.10g}% confidence" + (
        f", or {100 * (1 - error):.10g}% for each bound" if bounds == 2 else ""
    )


def state_of(status: Status) -> str:
    if status.decision is None:
        return status.state
    return f"decided: {wording_of(status.design).outcome(status.decision)}"


def stored(status: Status, arm_name: str, count: int) -> str:
    """The acknowledgement of an entry of so many values."""
    if status.repeated:
        return "These values are already stored under this id. Nothing changed."
    arm = next(arm for arm in status.arms if name_key(arm.name) == name_key(arm_name))
    if count == 1 and arm.last_entry:
        value = visible(arm.last_entry.value) + (" (still working)" if arm.last_entry.value.startswith(">") else "")
        return f"Stored {value} for {quoted(arm.name)}, at position {arm.entered}."
    return f"Stored {count:,} values for {quoted(arm.name)}, at positions {arm.entered - count + 1} to {arm.entered}."


def censoring(arm: ArmStatus) -> str:
    """The failures and units at risk, to follow a count of values. Empty if none is censored."""
    return "" if arm.failures == arm.n else f" ({arm.failures:,} failed, {arm.at_risk:,} at risk)"


def remark(what: str, given: Remark) -> str:
    return visible(f"{what} by {given.operator} on {readable(given.at)}: {given.text}")


def verified(events: int, values: int, life_test: bool = False) -> str:
    return (
        f"The chain of {counted(events, 'event')} is unbroken, and every {'stop' if life_test else 'look'} and "
        f"decision follows from the {counted(values, 'unit' if life_test else 'value')} in it."
    )


def lower_first(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
