"""Changes to values that were entered. Each runs its arm again from the first value, which the cached state lacks."""

from dataclasses import dataclass
from decimal import Decimal

from trialctl.core.arm import Group
from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.events import Corrected, Details, Event, Moved, Rerun, Undone, Voided
from trialctl.core.machine import Machine, typed
from trialctl.core.schemes import SCHEMES
from trialctl.core.text import clean_text, counted, quoted
from trialctl.core.trail import Stamp
from trialctl.core.values import ZERO, Value, read_marked


@dataclass(slots=True)
class Slot:
    """One position of an arm; ``digits`` start with > if it is censored. ``entry`` is the event that began the call
    which stored it, and ``changed`` the last event that touched it. ``group`` is its own if it lies within that."""

    digits: str | None
    details: Details
    group: Group
    entry: int
    changed: int
    moved_to: int | None = None  # its copy's position in the other arm


class Amender:
    """A machine with all its values at hand. ``seq`` is the number that the next event will have."""

    def __init__(
        self,
        machine: Machine,
        slots: tuple[list[Slot], list[Slot]],
        seq: int,
        stamp: Stamp,
        reason: str,
        keep_batches: object,
    ) -> None:
        self.machine, self.slots, self.seq, self.stamp = machine, slots, seq, stamp
        self.reason = clean_text(reason, "reason")
        self.keep = bool(keep_batches) or SCHEMES[machine.header.design.scheme].keeps_batches or None
        machine.require_state("corrected", ("collecting", "paused", "decided"))

    def change(self, index: int, position: int, new: Value | None) -> list[Event]:
        """Correct a value, or void it if ``new`` is None."""
        # The same correction again does change something, if it now keeps a batch whole.
        again = bool(self.keep and self.machine.arms[index].split)
        event = self._set(index, position, new, again)._replace(keep_batches=self.keep)
        return [
            event,
            *self.machine.reopen(self.reason, self.stamp),
            *self._run_again(index, position),
            *self.machine.decide_if_due(self.stamp),
        ]

    def move(self, index: int, position: int) -> list[Event]:
        machine, slot, arms = self.machine, self.slot(index, position), self.machine.header.arms
        if (digits := slot.digits) is None:
            raise StateError(f"Value {position} of {quoted(arms[index])} is void, so there is nothing to move.")
        events: list[Event] = [
            Moved(arms[index], position, arms[1 - index], self.reason, self.keep),
            self._set(index, position, None),
        ]
        events += self.machine.reopen(self.reason, self.stamp) + self._run_again(index, position)
        details = Details(slot.details.observed_at, slot.details.note)
        events += machine.enter(1 - index, read_marked(digits), self.stamp, details)
        self.slots[1 - index].append(Slot(digits, details, machine.groups[1 - index], slot.entry, self.seq))
        slot.moved_to = len(self.slots[1 - index])
        return events + machine.decide_if_due(self.stamp)

    def undo(self) -> list[Event]:
        places = self.last_entry()
        events: list[Event] = [Undone(self.reason, self.keep), *(self._set(*place, None) for place in places)]
        events += self.machine.reopen(self.reason, self.stamp)
        for index, position in sorted(dict(reversed(places)).items()):
            events += self._run_again(index, position)
        return events + self.machine.decide_if_due(self.stamp)

    def last_entry(self) -> list[tuple[int, int]]:
        """The arm and position of each value that stands, of the latest entry that has any."""
        last = max((slot.entry for slots in self.slots for slot in slots if slot.digits is not None), default=None)
        if last is None:
            raise StateError(f"Trial {quoted(self.machine.header.trial)} has no entry left to undo.")
        return [
            (index, position)
            for index, slots in enumerate(self.slots)
            for position, slot in enumerate(slots, 1)
            if slot.entry == last and slot.digits is not None
        ]

    def slot(self, index: int, position: int) -> Slot:
        if isinstance(position, bool) or not isinstance(position, int):
            raise InputError(f"A position is a whole number, not {quoted(position)}.")
        if not 1 <= position <= len(self.slots[index]):
            raise NotFoundError(
                f"Arm {quoted(self.machine.header.arms[index])} has {counted(len(self.slots[index]), 'value')}, so "
                f"there is none at position {position}. 'trialctl values' shows each value's position."
            )
        return self.slots[index][position - 1]

    def _set(self, index: int, position: int, new: Value | None, again: bool = False) -> Corrected | Voided:
        machine, slot = self.machine, self.slot(index, position)
        name, old, digits = machine.header.arms[index], slot.digits, None if new is None else new.marked
        if new is not None:
            machine.require_censoring(new)
        if digits == old and not again:
            raise StateError(f"Value {position} of {quoted(name)} is already {old or 'void'}, so nothing would change.")
        slot.digits, slot.changed = digits, self.seq
        machine.voided[index] += (digits is None) - (old is None)
        machine.corrections += 1
        if (last := machine.last_entries[index]) and last.position == position:
            machine.last_entries[index] = last._replace(changed_to=digits or "void")
        change = name, position, old, self.reason
        return (
            Voided(*change)
            if new is None
            else Corrected(*change, new.digits, typed(new), censored=new.censored or None)
        )

    def _run_again(self, index: int, changed: int) -> list[Event]:
        machine, slots = self.machine, self.slots[index]
        # A look that an earlier correction put off, or that this one does, is not where it was logged.
        first_logged = 1 if self.keep or machine.kept_batches[index] else changed
        machine.kept_batches[index] = bool(self.keep)
        machine.arms[index] = arm = machine.fresh_arm(index)
        sample, kept, events = arm.sample, 0, []
        held = 0
        for position, slot in enumerate(slots, 1):
            if slot.digits is None:
                continue
            stopped = sample.phase == "stopped"
            if self.keep and not stopped and held < position <= slot.group.last:
                held = slot.group.last
                sample.next_look = max(sample.next_look, sample.n + _to_come(slots, position - 1, held))
            looks = arm.feed(Decimal(slot.digits.lstrip(">")) or ZERO, position, slot.digits[0] == ">")
            if sample.phase == "stopped" and not stopped and _to_come(slots, position, slot.group.last) > 0:
                arm.split = slot.group
            # Looks before the change come out as they were logged, and stand.
            if position < first_logged:
                kept = sample.operations
            else:
                events += looks
        machine.odd_times = [
            odd for odd in machine.odd_times if odd.arm != index or _to_come(slots, odd.first - 1, odd.last)
        ]
        return [Rerun(arm.name, kept, sample.n, sample.phase), *events]


def _to_come(slots: list[Slot], after: int, last: int) -> int:
    """The values at these positions that are not void, whether they are entered yet or not."""
    return last - after - sum(slot.digits is None for slot in slots[after:last])
