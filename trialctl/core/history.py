"""A trail laid out by arm, for the views that show every value and look."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from sys import intern
from typing import NamedTuple

from trialctl.core.narration import typed
from trialctl.core.trail import Event
from trialctl.core.values import read_digits


class Change(NamedTuple):
    """A correction, or a void if ``new`` is None. ``old`` is None where a voided value was reinstated."""

    arm: str
    position: int
    old: str | None
    new: str | None
    reason: str
    at: str
    operator: str
    seq: int


class Observation(NamedTuple):
    """One position of an arm: its present ``value`` (None if void), and the text it was first ``entered`` as."""

    position: int
    value: str | None
    entered: str
    at: str
    operator: str
    observed_at: str | None
    note: str | None
    id: str | None
    seq: int
    changes: tuple[Change, ...] = ()


class Look(NamedTuple):
    """A completed sampling operation, with the boundaries that its size was held against and what followed."""

    operation: int
    kind: str
    size: int
    n: int
    scale: float
    switch_boundary: float | None
    boundary: float
    next: str
    take: int
    at: str
    operator: str
    seq: int


@dataclass
class ArmHistory:
    """``looks`` are those that stand: the ones a correction replaced remain in the trail alone."""

    name: str
    observations: list[Observation] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)

    def analysed(self) -> list[tuple[Decimal, int]]:
        """The (number, position) of each value in the analysis."""
        live = [(read_digits(each.value), each.position) for each in self.observations if each.value is not None]
        return live[: self.looks[-1].n] if self.looks and self.looks[-1].next == "stopped" else live

    def uses(self) -> list[str]:
        """'analysed', 'surplus' or 'void', for each position."""
        analysed = self.analysed()
        last = analysed[-1][1] if analysed else 0
        return [
            "void" if each.value is None else "analysed" if each.position <= last else "surplus"
            for each in self.observations
        ]


@dataclass
class History:
    """``others`` holds the events that belong to the trial as a whole: notes, pauses, imports and decisions."""

    arms: list[ArmHistory] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    others: list[Event] = field(default_factory=list)

    @classmethod
    def of(cls, events: Iterable[Event]) -> "History":
        history = cls()
        by_name: dict[str, ArmHistory] = {}
        for event in events:
            if event["type"] == "created":
                history.arms = [ArmHistory(name) for name in event["arms"]]
                by_name = {arm.name: arm for arm in history.arms}
            if "arm" in event:
                history._add(by_name[event["arm"]], event)
            else:
                history.others.append(event)
        return history

    def _add(self, arm: ArmHistory, event: Event) -> None:
        # Interned, since a long trial repeats them on every line.
        stamp = intern(event["at"]), intern(event["operator"])
        match event["type"]:
            case "value":
                details = event.get("observed_at"), event.get("note"), event.get("id")
                arm.observations.append(
                    Observation(event["position"], event["value"], typed(event), *stamp, *details, event["seq"])
                )
            case "look":
                sizes = event["operation"], intern(event["kind"]), event["size"], event["n"]
                figures = event["scale"], event.get("switch_boundary"), event["boundary"]
                arm.looks.append(Look(*sizes, *figures, intern(event["next"]), event["take"], *stamp, event["seq"]))
            case "corrected" | "voided":
                position, new = event["position"], event.get("value")
                change = Change(arm.name, position, event["old"], new, event["reason"], *stamp, event["seq"])
                self.changes.append(change)
                before = arm.observations[position - 1]
                arm.observations[position - 1] = before._replace(value=new, changes=(*before.changes, change))
            case "rerun":
                del arm.looks[event["operations_kept"] :]
