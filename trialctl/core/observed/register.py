"""Every unit that a rig has had, as a fold over the trail's events."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from trialctl.core.events import (
    Checked,
    Event,
    Failed,
    FileImported,
    Removed,
    Started,
    Undone,
    UnitChanged,
    WaveStarted,
)
from trialctl.core.text import name_key
from trialctl.core.trail import Stamp

RUNNING, FAILED, REMOVED, VOID = "running", "failed", "removed", "void"


class Unit(NamedTuple):
    """``start`` and ``end`` are readings as the trail has them."""

    name: str
    start: str
    end: str | None = None
    outcome: str = RUNNING


class Entered(NamedTuple):
    """One thing that was entered, with how far each arm had been checked before it, and the number of its call."""

    event: Started | Failed | Removed | Checked
    checked: tuple[str | None, str | None]
    number: int


class Correction(NamedTuple):
    """Something entered with a reason, with how far each arm had been checked before it, and the number of its call."""

    event: Started | Failed | Removed | Checked | UnitChanged
    checked: tuple[str | None, str | None]
    number: int


@dataclass
class Register:
    """Each arm's ``units`` by the key of their name, in the order entered; and the ``entries`` that stand.

    ``checks`` has every reading at which an arm was ever checked, and ``check_log`` each that it was set to, in turn.
    By arm and key, ``notes`` has a unit's notes and
    ``retracted`` the ends that a correction took from it. The ``undone`` units are void only because their start was
    taken back, so their names are free again.
    """

    arms: tuple[str, str]
    units: tuple[dict[str, Unit], dict[str, Unit]] = field(default_factory=lambda: ({}, {}))
    checked: list[str | None] = field(default_factory=lambda: [None, None])
    entries: list[list[Entered]] = field(default_factory=list)
    checks: tuple[set[str], set[str]] = field(default_factory=lambda: (set(), set()))
    notes: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    retracted: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    undone: set[tuple[int, str]] = field(default_factory=set)
    check_log: tuple[list[str | None], list[str | None]] = field(default_factory=lambda: ([], []))
    _corrections: list[Correction] = field(default_factory=list)
    _number: int = 0
    _importing: Stamp | None = None
    _undoing: Stamp | None = None

    def apply(self, event: Event, stamp: Stamp) -> None:
        match event:
            case FileImported() | WaveStarted(reason=None):
                self.entries.append([])
                self._importing, self._number = stamp, self._number + 1
            case Started() | Failed() | Removed() | Checked():
                if event.reason is None:
                    if stamp != self._importing or not self.entries:
                        self.entries.append([])
                        self._number += 1
                    self.entries[-1].append(Entered(event, (self.checked[0], self.checked[1]), self._number))
                else:
                    self._correct(event, stamp)
                self._enter(event)
            case UnitChanged():
                index, key = place = self.arms.index(event.arm), name_key(event.unit)
                self.undone.discard(place)
                if stamp != self._undoing:
                    self._correct(event, stamp)
                    if (end := event.before[1]) and event.outcome == RUNNING:
                        self.retracted[place] = [*self.retracted.get(place, ()), end]
                elif event.outcome == VOID:
                    self.undone.add(place)
                self.units[index][key] = Unit(event.unit, event.start, event.end, event.outcome)
            case Undone():
                self.last_entry()
                self.entries.pop()
                self._importing, self._undoing, self.checked = None, stamp, list(event.checked or self.checked)
                for log, reading in zip(self.check_log, self.checked, strict=True):
                    log.append(reading)

    def copy(self) -> "Register":
        """One that can take further events, and leave this as it is."""
        return replace(
            self,
            units=(dict(self.units[0]), dict(self.units[1])),
            checked=list(self.checked),
            entries=[*self.entries[:-1], *map(list, self.entries[-1:])],
            checks=(set(self.checks[0]), set(self.checks[1])),
            notes=dict(self.notes),
            retracted=dict(self.retracted),
            undone=set(self.undone),
            _corrections=list(self._corrections),
        )

    def last_entry(self) -> list[Entered]:
        """The last call or import that was not itself a correction."""
        while self.entries and not self.entries[-1]:
            self.entries.pop()
        return self.entries[-1] if self.entries else []

    def since_last_entry(self) -> list[Correction]:
        """The corrections made with the last entry, if that is an import, or after it."""
        entry = self.last_entry()
        return [each for each in self._corrections if not entry or each.number >= entry[0].number]

    def _correct(self, event: Started | Failed | Removed | Checked | UnitChanged, stamp: Stamp) -> None:
        self._number += stamp != self._importing
        self._corrections.append(Correction(event, (self.checked[0], self.checked[1]), self._number))

    def _enter(self, event: Started | Failed | Removed | Checked) -> None:
        if isinstance(event, Checked):
            for arm in event.arms:
                self.checked[self.arms.index(arm)] = event.reading
                self.checks[self.arms.index(arm)].add(event.reading)
                self.check_log[self.arms.index(arm)].append(event.reading)
            return
        units = self.units[self.arms.index(event.arm)]
        for name in event.units:
            key = name_key(name)
            if event.note:
                place = self.arms.index(event.arm), key
                self.notes[place] = [*self.notes.get(place, ()), event.note]
            if isinstance(event, Started):
                units[key] = Unit(name, event.reading)
                self.undone.discard((self.arms.index(event.arm), key))
            else:
                units[key] = units[key]._replace(
                    end=event.reading, outcome=FAILED if isinstance(event, Failed) else REMOVED
                )


def units_named(event: Event) -> list[str]:
    """The keys of the units that an event names, which are all of its ``arm``."""
    if isinstance(event, Started | Failed | Removed):
        return [*map(name_key, event.units)]
    return [name_key(event.unit)] if isinstance(event, UnitChanged) else []
