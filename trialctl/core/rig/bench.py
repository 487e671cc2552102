"""What can be done at a rig. Each request returns its events, and the caller discards the machine if one is refused."""

from collections.abc import Sequence
from decimal import Decimal

from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.events import Checked, Event, Failed, Removed, Rerun, Started, Undone, UnitChanged
from trialctl.core.machine import Entry, Machine
from trialctl.core.rig.register import FAILED, REMOVED, RUNNING, VOID, Unit
from trialctl.core.rig.rig import Span
from trialctl.core.text import clean_name, clean_text, name_key, quoted, shorten, suggestion
from trialctl.core.times import local
from trialctl.core.trail import Stamp
from trialctl.core.values import EXACT, MAX_VALUES

# Seconds by which another computer's clock may be ahead.
_SLACK = 120
MOST_AT_ONCE = 10_000


class Bench:
    """With a ``reason``, a request may reach back before the last check; after the decision it needs ``reopen`` too."""

    def __init__(self, machine: Machine, stamp: Stamp, reason: str | None = None, reopen: bool = False) -> None:
        if not machine.rigs:
            raise StateError(
                f"Trial {quoted(machine.header.trial)} is not a life test, and has no units. Enter its values with "
                "'trialctl add'."
            )
        self.machine, self.stamp, self.reopen, self.clock = machine, stamp, reopen, machine.rigs[0].clock
        self.reason = None if reason is None else clean_text(reason, "reason")

    def start(self, index: int, names: Sequence[str], reading: str, note: str | None = None) -> list[Event]:
        machine, rig, at = self.machine, self.machine.rigs[index], self._ticks(reading)
        names = _clean_names(names)
        if sum(machine.entered) + len(names) > MAX_VALUES:
            raise StateError(f"A trial holds at most {MAX_VALUES:,} units, and this would pass that limit.")
        known = rig.open if len(rig.open) == machine.entered[index] else self.units(index)
        for name in names:
            if name_key(name) in known:
                raise StateError(
                    f"Arm {quoted(rig.name)} has had a unit {quoted(name)}, and a name is never used again."
                )
        late = self._admit(index, "A start", rig.checked is not None and at < rig.checked)
        machine.entered[index] += len(names)
        machine.starts[index] += 1
        spans = [Span(name, at, None, False) for name in names]
        return self._enter(index, Started(rig.name, names, reading, self.reason, note), spans, late)

    def end(
        self,
        index: int,
        names: Sequence[str],
        reading: str,
        *,
        failed: bool,
        check: bool = False,
        note: str | None = None,
    ) -> list[Event]:
        rig, at = self.machine.rigs[index], self._ticks(reading)
        spans = [self._running(index, name)._replace(end=at, failed=failed) for name in _clean_names(names)]
        for span in spans:
            self._require_order(span.name, self.clock.reading(span.start), reading)
        behind = rig.checked is not None and (at <= rig.checked if failed else at < rig.checked)
        late = self._admit(index, "A failure" if failed else "A removal", behind)
        event = (Failed if failed else Removed)(rig.name, [span.name for span in spans], reading, self.reason, note)
        events = self._enter(
            index, event._replace(check=check or None) if isinstance(event, Failed) else event, spans, late
        )
        return events + self.check([index], reading) if check and not late else events

    def check(self, indices: Sequence[int], reading: str) -> list[Event]:
        """An arm that is checked further already is left so, unless a reason says that its check was wrong."""
        rigs, at = self.machine.rigs, self._ticks(reading)
        ahead = [i for i in indices if (checked := rigs[i].checked) is not None and checked > at]
        if self.reason is None and len(ahead) < len(indices):
            indices, ahead = [i for i in indices if i not in ahead], []
        self._admit(ahead[0] if ahead else indices[0], "A check", bool(ahead))
        events = self._logged(Checked([rigs[i].name for i in indices], reading, self.reason))
        if ahead:
            events += self._amend(ahead)
        for index in indices:
            events += [] if index in ahead else rigs[index].advance(at)
        return events + self.machine.decide_if_due(self.stamp)

    def change(self, index: int, new: Unit) -> list[Event]:
        """Correct or void a unit, and run its arm again."""
        self._require_amendable()
        return self._changed(index, new) + self._amend([index]) + self.machine.decide_if_due(self.stamp)

    def undo(self) -> list[Event]:
        """Take back the last call or import: its starts are void, its ends run on, and its checks are withdrawn."""
        machine, register = self.machine, self.machine.register.get()
        self._require_amendable()
        if not (steps := register.last_entry()):
            raise StateError(f"Trial {quoted(machine.header.trial)} has no entry left to undo.")
        wanted: dict[tuple[int, str], Unit] = {}
        touched = set()
        for event, checked, _ in reversed(steps):
            for arm in event.arms if isinstance(event, Checked) else [event.arm]:
                touched.add(index := register.arms.index(arm))
                if isinstance(event, Checked):
                    register.checked[index] = checked[index]
                    continue
                for key in map(name_key, event.units):
                    if (unit := register.units[index][key]).outcome != VOID:
                        wanted[index, key] = Unit(
                            unit.name, unit.start, None, VOID if isinstance(event, Started) else RUNNING
                        )
        events = self._logged(Undone(self.reason or "", checked=list(register.checked)))
        for (index, key), unit in wanted.items():
            events += self._changed(index, unit) if unit != register.units[index][key] else []
        return events + self._amend(sorted(touched)) + machine.decide_if_due(self.stamp)

    def units(self, index: int) -> dict[str, Unit]:
        return self.machine.register.get().units[index]

    def unit(self, index: int, name: str) -> Unit:
        if unit := self.units(index).get(name_key(name)):
            return unit
        arms = self.machine.header.arms
        hint = f" Arm {quoted(arms[1 - index])} has one." if name_key(name) in self.units(1 - index) else ""
        running = [span.name for span in self.machine.rigs[index].running]
        near = suggestion(name, running) or suggestion(name, (unit.name for unit in self.units(index).values()))
        raise NotFoundError(
            f"Arm {quoted(arms[index])} has no unit "
            f"{quoted(name)}.{hint or near or ' The status lists those that are running.'}"
        )

    def _running(self, index: int, name: str) -> Span:
        span = self.machine.rigs[index].open.get(name_key(name))
        if span is None or span.end is not None:
            unit = self.unit(index, name)
            verb = "failed" if unit.outcome == FAILED else "was removed"
            how = "is void" if unit.outcome == VOID else f"has ended already: it {verb} at {_said(unit.end)}"
            raise StateError(f"Unit {quoted(unit.name)} {how}. If that is wrong, use 'trialctl correct'.")
        return span

    def _enter(self, index: int, event: Started | Failed | Removed, spans: list[Span], late: bool) -> list[Event]:
        machine, events = self.machine, self._logged(event)
        what = f"{shorten(', '.join(event.units), 60)} {type(event).__name__.lower()}"
        machine.last_entries[index] = Entry(machine.entered[index], what, *self.stamp, None)
        if late:
            return events + self._amend([index]) + machine.decide_if_due(self.stamp)
        for span in spans:
            machine.rigs[index].place(span)
        return events

    def _changed(self, index: int, new: Unit) -> list[Event]:
        old = self.unit(index, new.name)
        if new.outcome not in (RUNNING, FAILED, REMOVED, VOID) or (
            new.outcome != VOID and (new.end is None) != (new.outcome == RUNNING)
        ):
            raise InputError("A unit has an end if it failed or was removed, and none if it is running.")
        if new[1:] == old[1:]:
            raise StateError(f"Unit {quoted(old.name)} is already so, and nothing would change.")
        self._ticks(new.start)
        if new.end is not None:
            self._require_order(old.name, new.start, new.end)
        self.machine.voided[index] += (new.outcome == VOID) - (old.outcome == VOID)
        return self._logged(
            UnitChanged(self.machine.header.arms[index], old.name, *new[1:], list(old[1:]), self.reason or "")
        )

    def _amend(self, indices: Sequence[int]) -> list[Event]:
        machine = self.machine
        machine.corrections += 1
        events = machine.reopen(self.reason or "", self.stamp)
        for index in indices:
            machine.rigs[index] = rig = machine.fresh_rig(index)
            for unit in self.units(index).values():
                if unit.outcome != VOID:
                    rig.place(Span.of(unit, self.clock))
            checked = machine.register.get().checked[index]
            found = [] if checked is None else rig.advance(self.clock.ticks(checked))
            events += [Rerun(rig.name, 0, rig.counts()[0], rig.phase), *found]
        return events

    def _admit(self, index: int, what: str, late: bool) -> bool:
        rig = self.machine.rigs[index]
        if not late:
            self.machine.require_open()
        elif self.reason is None and rig.checked is not None:
            raise StateError(
                f"Arm {quoted(rig.name)} was checked up to {_said(self.clock.reading(rig.checked))}, with every "
                f"failure until then said to be entered. {what} that goes back on that is a correction: add "
                f"--reason{' and --reopen' * bool(self.machine.decision)}."
            )
        else:
            self._require_amendable()
        return late

    def _require_amendable(self) -> None:
        clean_text(self.reason or "", "reason")
        self.machine.require_state("corrected", ("collecting", "paused", "decided"))
        self.machine.require_reopen(self.reopen)

    def _require_order(self, name: str, start: str, end: str) -> None:
        if self._ticks(end) < self.clock.ticks(start):
            raise InputError(
                f"Unit {quoted(name)} started at {_said(start)}, so it cannot have ended at {_said(end)}. Check the "
                "reading."
            )

    def _ticks(self, reading: str) -> Decimal:
        at = self.clock.ticks(reading)
        if self.clock.calendar and self.stamp.at and at > EXACT.add(self.clock.ticks(self.stamp.at), _SLACK):
            raise InputError(
                f"{_said(reading)} is in the future. Enter only what has happened, and check the time and its zone."
            )
        return at

    def _logged(self, event: Event) -> list[Event]:
        self.machine.register.apply(event, self.stamp)
        return [event]


def _clean_names(names: Sequence[str]) -> list[str]:
    cleaned = [clean_name(name, "unit's name") for name in names]
    if not 0 < len(cleaned) <= MOST_AT_ONCE:
        raise InputError(f"Name from 1 to {MOST_AT_ONCE:,} units in one call, not {len(cleaned):,}.")
    seen: set[str] = set()
    for name in cleaned:
        if name_key(name) in seen:
            raise InputError(f"Unit {quoted(name)} is named twice. Name each once.")
        seen.add(name_key(name))
    return cleaned


def _said(reading: str | None) -> str:
    return local(str(reading), exact=True)
