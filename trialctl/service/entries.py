"""Requests that enter values, and that correct, void, move and undo them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from trialctl.core.errors import IdInUse, InputError, StateError
from trialctl.core.events import Added, Asked, Corrected, Details, Event, Moved, Undone, Voided
from trialctl.core.messages import Command, Option
from trialctl.core.observed.value_commands import ValueCommands, ValueCorrections
from trialctl.core.text import shorten
from trialctl.core.trail import Line
from trialctl.core.values import Number, Value, mark, parse_value
from trialctl.service.ledger import Ledger, clean_id
from trialctl.service.requests import Request, changed_meanwhile
from trialctl.wording.procedures import wording_of
from trialctl.wording.warnings import Caution


@dataclass
class Add(Request):
    """Values for an arm, in order. ``observed_at`` is in UTC."""

    arm: str
    values: list[Value]
    observed_at: str | None = None
    note: str | None = None

    def events(self, ledger: Ledger) -> Iterator[Event]:
        machine, details = ledger.machine, Details(self.observed_at, self.note, clean_id(self.id))
        index, commands = machine.header.arm_index(self.arm), ValueCommands(machine, ledger.stamp)
        entered, wording = machine.observed.entered[index], ledger.watched and wording_of(machine.header.design)
        doubts: dict[int, Caution] = {}
        for value in self.values:
            yield from commands.add(index, value, details)
            if wording:
                doubts |= {each.position or 0: each for each in wording.doubts_of_entry(machine, index, entered)}
        ledger.doubts += [doubts[position] for position in sorted(doubts)]

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        header, first = ledger.machine.header, earlier[0]
        if not isinstance(first, Added):
            return False
        stored = [mark(event.value, event.censored) for event in earlier if isinstance(event, Added)]
        same = len(stored) == len(self.values) and all(map(Value.equals, self.values, stored))
        if first.arm != header.arms[header.arm_index(self.arm)] or not same:
            raise IdInUse(
                "The id {id!r} is already used for other values ({arm!r}: {values}). Use a new id for new values, or "
                "{correct} to change one.",
                code="id_in_use",
                id=first.id,
                arm=first.arm,
                values=shorten(" ".join(stored), 60),
                correct=Command("correct"),
            )
        return True


class Screen(Add):
    """An entry that is only ever tried, for its doubts. A pause does not stand in its way."""

    def events(self, ledger: Ledger) -> Iterator[Event]:
        ledger.machine.halt = None
        return super().events(ledger)


@dataclass(kw_only=True)
class _Correction(Request):
    kind: ClassVar[type[Corrected | Voided | Moved | Undone]]
    reason: str
    reopen: bool = False
    keep_batches: bool = False

    @property
    def right(self) -> str:
        return "manage"

    def events(self, ledger: Ledger) -> list[Event]:
        machine = ledger.machine
        commands = ValueCorrections(machine, ledger.stamp, self.reason, self.keep_batches)
        ledger.recall_values()
        events = self._make(commands)
        for event in events if ledger.watched else ():
            if isinstance(event, Corrected | Added):
                place = machine.header.arms.index(event.arm), event.position
                ledger.doubts += wording_of(machine.header.design).doubts_of_change(machine, *place)
        return events

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        return type(earlier[0]) is self.kind

    def _make(self, commands: ValueCorrections) -> list[Event]:
        raise NotImplementedError


class Undo(_Correction):
    kind = Undone

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        if any(isinstance(line.event, Added | Corrected | Voided) for line in arrived):
            raise changed_meanwhile("the last entry is not what it was")

    def _make(self, commands: ValueCorrections) -> list[Event]:
        commands.machine.require_reopen(self.reopen)
        return commands.undo()


@dataclass
class _OfOneValue(_Correction):
    arm: str
    position: int

    def __post_init__(self) -> None:
        # NumPy's integers are no ints.
        if not isinstance(self.position, int) and hasattr(self.position, "__index__"):
            self.position = self.position.__index__()

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        return super().repeats(earlier, ledger) and self._is_here(earlier[0], ledger)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        for event in (line.event for line in reversed(arrived)):
            if isinstance(event, Added | Corrected | Voided) and self._is_here(event, ledger):
                now = "void" if isinstance(event, Voided) else mark(event.value, event.censored)
                raise changed_meanwhile(f"it is now {now}")

    def _is_here(self, event: Event, ledger: Ledger) -> bool:
        header = ledger.machine.header
        place = header.arms[header.arm_index(self.arm)], self.position
        return isinstance(event, Added | Corrected | Voided | Moved) and (event.arm, event.position) == place

    def _index(self, commands: ValueCorrections) -> int:
        index = commands.machine.header.arm_index(self.arm)
        commands.machine.require_reopen(self.reopen)
        return index


class Void(_OfOneValue):
    kind = Voided

    def _make(self, commands: ValueCorrections) -> list[Event]:
        return commands.change(self._index(commands), self.position, None)


class Move(_OfOneValue):
    kind = Moved

    def _make(self, commands: ValueCorrections) -> list[Event]:
        return commands.move(self._index(commands), self.position)


@dataclass
class Correct(_OfOneValue):
    kind = Corrected
    value: Number | None = None
    decimal_comma: bool = False
    censored: bool = False
    reinstate: bool = False

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        first, new = earlier[0], self._new(ledger.machine.header.design.unit)
        same_value = isinstance(first, Corrected) and new.equals(mark(first.value, first.censored))
        return same_value and super().repeats(earlier, ledger)

    def _make(self, commands: ValueCorrections) -> list[Event]:
        new, index = self._new(commands.machine.header.design.unit), self._index(commands)
        slot = commands.slot(index, self.position)
        if slot.moved_to and commands.slot(1 - index, slot.moved_to).digits:
            raise StateError(
                "Value {position} of {arm!r} was moved, and counts as value {copy} of {other!r}. Correct that one, or "
                "move it back.",
                code="value_moved",
                position=self.position,
                arm=self.arm,
                copy=slot.moved_to,
                other=commands.values.arms[1 - index],
            )
        if slot.digits is None and not self.reinstate:
            raise StateError(
                "Value {position} of {arm!r} is void. To bring it back, {reinstate:add}.",
                code="is_void",
                position=self.position,
                arm=self.arm,
                reinstate=Option("reinstate"),
            )
        return commands.change(index, self.position, new)

    def _new(self, unit: str | None) -> Value:
        if self.value is None:
            raise InputError("The correction needs the new value.", code="missing_value")
        value = parse_value(self.value, decimal_comma=self.decimal_comma, unit=unit, censoring=True)
        return value._replace(censored=True) if self.censored else value
