"""A trail laid out by arm, for the views that show every value and look."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from sys import intern
from typing import NamedTuple

from trialctl.core.events import (
    Added,
    Corrected,
    Created,
    Fields,
    FileImported,
    LogRankDecided,
    Looked,
    PhaseChanged,
    Reopened,
    Rerun,
    ThresholdDecided,
    Unreadable,
    Untested,
    Voided,
)
from trialctl.core.observed.register import Register
from trialctl.core.trail import Line, Stamp
from trialctl.core.values import Value, mark, read_digits, read_marked


class Change(NamedTuple):
    """A correction, or a void if ``new`` is None. ``old`` is None where a voided value was reinstated.

    Either starts with > if it is censored.
    """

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
    censored: bool = False

    @property
    def marked(self) -> str | None:
        return self.value and mark(self.value, self.censored)


class Look(NamedTuple):
    """A completed sampling operation, with the boundaries that its size was held against and what followed."""

    operation: int
    kind: str
    size: int
    n: int
    scale: float | None
    switch_boundary: float | None
    boundary: float | None
    next: str
    take: int
    at: str
    operator: str
    seq: int
    failures: int
    at_risk: int


@dataclass
class ArmHistory:
    """``looks`` are those that stand: the ones a correction replaced remain in the trail alone."""

    name: str
    observations: list[Observation] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    decided_at: int | None = None  # the arm's size in a decision that stands

    def analysed(self) -> list[tuple[Decimal, int]]:
        """The (number, position) of each value in the analysis."""
        live = [(read_digits(each.value), each.position) for each in self.observations if each.value is not None]
        return live[: self.looks[-1].n if self.looks and self.looks[-1].next == "stopped" else self.decided_at]

    def analysed_values(self) -> list[Value]:
        """The values that the analysis uses, with their censoring."""
        return [read_marked(self.observations[position - 1].marked or "") for _, position in self.analysed()]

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
    """``lines`` holds the events that belong to the trial as a whole: notes, pauses, imports and decisions."""

    arms: list[ArmHistory] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)

    def register(self) -> Register:
        """A life test's units. All its events are in ``lines``."""
        register = Register((self.arms[0].name, self.arms[1].name))
        for line in self.lines:
            register.apply(line.event, Stamp(line.at, line.operator))
        return register

    @property
    def others(self) -> list[Fields]:
        return [line.fields() for line in self.lines]

    @property
    def created(self) -> Created:
        return next(line.event for line in self.lines if isinstance(line.event, Created))

    @classmethod
    def of(cls, lines: Iterable[Line]) -> "History":
        history = cls()
        for line in lines:
            history.add(line)
        return history

    def imports(self) -> list[tuple[int, FileImported]]:
        return [(line.seq, line.event) for line in self.lines if isinstance(line.event, FileImported)]

    def arm(self, name: str) -> ArmHistory:
        return self.arms[[self.arms[0].name, self.arms[1].name].index(name)]

    def add(self, line: Line) -> None:
        # Interned, since a long trial repeats them on every line.
        event, stamp = line.event, (intern(line.at), intern(line.operator))
        match event:
            case Added():
                entry = event.position, event.value, event.text or mark(event.value, event.censored)
                details = event.observed_at, event.note, event.id
                self.arm(event.arm).observations.append(
                    Observation(*entry, *stamp, *details, line.seq, (), bool(event.censored))
                )
            case Looked():
                sizes = event.operation, intern(event.kind), event.size, event.n
                counts = (event.n, event.n) if event.failures is None else (event.failures, event.at_risk or 0)
                figures = event.scale, event.switch_boundary, event.boundary
                self.arm(event.arm).looks.append(
                    Look(*sizes, *figures, intern(event.next), event.take, *stamp, line.seq, *counts)
                )
            case Corrected() | Voided():
                values = self.arm(event.arm).observations
                after = values[event.position - 1]._replace(value=None)
                if isinstance(event, Corrected):
                    after = after._replace(value=event.value, censored=bool(event.censored))
                change = Change(event.arm, event.position, event.old, after.marked, event.reason, *stamp, line.seq)
                self.changes.append(change)
                values[event.position - 1] = after._replace(changes=(*after.changes, change))
            case Rerun():
                del self.arm(event.arm).looks[event.operations_kept :]
                # On a rig, it withdraws the pilot's end and the stop that were logged before.
                if "clock" in self.created.design:
                    self.lines.append(line)
            case LogRankDecided() | ThresholdDecided() | Untested() | Reopened():
                for index, arm in enumerate(self.arms):
                    arm.decided_at = None if isinstance(event, Reopened) else event.sizes[index]
                self.lines.append(line)
            case Created():
                self.arms = [ArmHistory(name) for name in event.arms]
                self.lines.append(line)
            case Unreadable() if "arm" in event.fields:
                raise ValueError(event)
            case PhaseChanged():
                pass
            case _:
                self.lines.append(line)
