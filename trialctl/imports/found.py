"""What was read from a file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from trialctl.core.text import counted, quoted
from trialctl.core.values import Value
from trialctl.imports.mapping import ColumnMapping
from trialctl.tables.cells import listed


class Found(NamedTuple):
    """With a ``lower`` bound, the unit failed after that age, and no later than its ``value``.

    A row of our own export has an ``origin``: its position, and when it was entered.
    """

    row: int
    arm: str
    value: Value
    observed_at: str | None
    note: str | None
    id: str | None
    lower: Value | None = None
    origin: tuple[str, ...] = ()


class Observations(NamedTuple):
    """``notes`` says how the file was read, and ``settled`` has the settings that its cells decided.

    Among the notes, the ``choices`` do not depend on how many values there are, and the ``tally`` counts them.
    """

    found: list[Found]
    notes: list[str]
    settled: Mapping[str, str] = MappingProxyType({})
    choices: Sequence[str] = ()
    tally: str = ""
    mapping: ColumnMapping | None = None

    def by_arm(self) -> dict[str, list[Found]]:
        arms: dict[str, list[Found]] = {}
        for each in self.found:
            arms.setdefault(each.arm, []).append(each)
        return arms


def tallies(found: Sequence[Found]) -> str:
    counts = Counter((each.arm, each.value.censored) for each in found)
    arms = [
        f"{counted(counts[arm, False], 'failure')} and {counts[arm, True]:,} censored for {quoted(arm)}"
        for arm in dict.fromkeys(arm for arm, _ in counts)
    ]
    return f"Found {listed(arms, 12)}."
