"""What can be done with values. Each command returns its events; if one is refused, the machine is discarded."""

from collections.abc import Mapping
from typing import cast

from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.events import Added, Corrected, Details, Event, Moved, Undone, Voided
from trialctl.core.machine import Machine
from trialctl.core.messages import Command
from trialctl.core.observed.entries import Entry, Slot, Values
from trialctl.core.procedures import ValuesProcedure
from trialctl.core.text import clean_text, counted
from trialctl.core.trail import Stamp
from trialctl.core.values import MAX_VALUES, Value, needs_censoring, read_marked


class ValueCommands:
    def __init__(self, machine: Machine, stamp: Stamp) -> None:
        if not isinstance(machine.observed, Values):
            raise StateError(
                "Trial {trial!r} is a life test, which takes units and not values. {start:Use}, and then {fail}, "
                "{remove} and {check}.",
                code="takes_units",
                trial=machine.header.trial,
                **{name: Command(name) for name in ("start", "fail", "remove", "check")},
            )
        self.machine, self.stamp, self.values = machine, stamp, machine.observed
        self.procedure = cast(ValuesProcedure, machine.procedure)

    def add(self, index: int, value: Value, details: Details) -> list[Event]:
        self.machine.require_open()
        return self._enter(index, value, details) + self.machine.decide_if_due(self.stamp)

    def _enter(self, index: int, value: Value, details: Details) -> list[Event]:
        values, procedure = self.values, self.procedure
        if sum(values.entered) >= MAX_VALUES:
            raise StateError(
                "A trial holds at most {limit:,} values, and this would pass that limit.",
                code="trial_full",
                limit=MAX_VALUES,
            )
        self._require_censoring(value)
        position, surplus = values.entered[index] + 1, procedure.stopped(index) or None
        values.append(
            index, value.marked, Entry(position, value.shown, *self.stamp, None), details, procedure.needed(index)
        )
        added = Added(
            values.arms[index], position, value.digits, _typed(value), *details, surplus, value.censored or None
        )
        return [added, *procedure.take(index, position, value)]

    def _require_censoring(self, value: Value) -> None:
        if value.censored and not self.machine.header.design.censoring:
            raise needs_censoring(value.shown)


class ValueCorrections(ValueCommands):
    """Each runs the procedure again, and so needs a machine with all its values at hand."""

    def __init__(self, machine: Machine, stamp: Stamp, reason: str, keep_batches: object) -> None:
        super().__init__(machine, stamp)
        self.reason = clean_text(reason, "reason")
        self.keep = bool(keep_batches) or self.procedure.keeps_batches or None
        machine.require_correctable()

    def change(self, index: int, position: int, new: Value | None) -> list[Event]:
        """Correct a value, or void it if ``new`` is None."""
        # The same correction again does change something, if it now keeps a batch whole.
        again = bool(self.keep and self.procedure.splits_a_batch(index))
        event = self._set(index, position, new, again)._replace(keep_batches=self.keep)
        return [event, *self._rerun({index: position}), *self.machine.decide_if_due(self.stamp)]

    def move(self, index: int, position: int) -> list[Event]:
        """Void a value, and give it to the other arm."""
        values, slot = self.values, self.slot(index, position)
        if (digits := slot.digits) is None:
            raise StateError(
                "Value {position} of {arm!r} is void, so there is nothing to move.",
                code="already_void",
                position=position,
                arm=values.arms[index],
            )
        moved = Moved(values.arms[index], position, values.arms[1 - index], self.reason, self.keep)
        events = [moved, self._set(index, position, None), *self._rerun({index: position})]
        # The copy belongs to the call that stored the original, so that undoing that call takes it too.
        values.call = slot.call
        events += self._enter(1 - index, read_marked(digits), Details(slot.details.observed_at, slot.details.note))
        slot.moved_to = values.entered[1 - index]
        return events + self.machine.decide_if_due(self.stamp)

    def undo(self) -> list[Event]:
        """Void what stands of the last call."""
        if not (places := self.values.last_call()):
            raise self.machine.nothing_to_undo()
        events = [Undone(self.reason, self.keep), *(self._set(*place, None) for place in places)]
        first_changed = dict(sorted(dict(reversed(places)).items()))
        return [*events, *self._rerun(first_changed), *self.machine.decide_if_due(self.stamp)]

    def slot(self, index: int, position: int) -> Slot:
        slots = self.values.all_of(index)
        if isinstance(position, bool) or not isinstance(position, int):
            raise InputError("A position is a whole number, not {position!r}.", code="bad_position", position=position)
        if not 1 <= position <= len(slots):
            raise NotFoundError(
                "Arm {arm!r} has {count}, so there is none at position {position}. {values} shows each value's "
                "position.",
                code="no_such_position",
                arm=self.values.arms[index],
                count=counted(len(slots), "value"),
                position=position,
                values=Command("values"),
            )
        return slots[position - 1]

    def _set(self, index: int, position: int, new: Value | None, again: bool = False) -> Corrected | Voided:
        name, old = self.values.arms[index], self.slot(index, position).digits
        digits = None if new is None else new.marked
        if new is not None:
            self._require_censoring(new)
        if digits == old and not again:
            raise StateError(
                "Value {position} of {arm!r} is already {value}, so nothing would change.",
                code="no_change",
                position=position,
                arm=name,
                value=old or "void",
            )
        self.values.change(index, position, digits)
        self.machine.corrections += 1
        if new is None:
            return Voided(name, position, old, self.reason)
        return Corrected(name, position, old, self.reason, new.digits, _typed(new), censored=new.censored or None)

    def _rerun(self, changed: Mapping[int, int]) -> list[Event]:
        return self.machine.reopen(self.reason, self.stamp) + self.procedure.rerun(changed, bool(self.keep))


def _typed(value: Value) -> str | None:
    return None if value.text == value.digits else value.text
