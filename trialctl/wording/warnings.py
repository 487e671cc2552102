"""Warnings about a trial's data. None of them drops a value or changes a stop."""

from collections.abc import Iterator
from typing import NamedTuple

from trialctl.core.observed.entries import Values
from trialctl.core.text import quoted
from trialctl.wording.numbers import readable

SLIPPED_READING = "suspicious_reading"


class Caution(NamedTuple):
    """A warning: a ``code`` for scripts, a ``message`` for people, and the arm and value or unit concerned."""

    code: str
    message: str
    arm: str | None = None
    position: int | None = None
    unit: str | None = None


def is_grave(warning: Caution) -> bool:
    """Whether it says that the decision cannot be trusted, and so is shown before it."""
    return warning.code == "wear_out"


def odd_times(values: Values) -> Iterator[Caution]:
    for odd in values.odd_times:
        name = values.arms[odd.arm]
        which = f"Values {odd.first} to {odd.last}" if odd.last > odd.first else f"Value {odd.first}"
        fault = "was still to come when it was entered" if odd.kind == "future" else "is implausibly long ago"
        said = (
            f"{which} of {quoted(name)}: the time of observation, {readable(odd.observed_at)}, {fault}. Times play no "
            "part in the analysis; give the right one in a note."
        )
        yield Caution("suspicious_time", said, name, odd.first)
