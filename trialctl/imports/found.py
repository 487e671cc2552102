"""What was read from a file."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from trialctl.core.values import Value


class Found(NamedTuple):
    row: int
    arm: str
    value: Value
    observed_at: str | None
    note: str | None
    id: str | None


class Observations(NamedTuple):
    """``notes`` says how the file was read, and ``settled`` has the settings that its cells decided.

    Among the notes, the ``choices`` do not depend on how many values there are, and the ``tally`` counts them.
    """

    found: list[Found]
    notes: list[str]
    settled: Mapping[str, str] = MappingProxyType({})
    choices: Sequence[str] = ()
    tally: str = ""

    def by_arm(self) -> dict[str, list[Found]]:
        arms: dict[str, list[Found]] = {}
        for each in self.found:
            arms.setdefault(each.arm, []).append(each)
        return arms
