"""What can be done at a rig. Each command returns its events; if one is refused, the machine is discarded."""

from collections.abc import Sequence
from decimal import Decimal
from hashlib import sha256
from typing import cast

from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.events import Checked, Event, Failed, Removed, Started, Undone, UnitChanged, WaveStarted
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, Option, message
from trialctl.core.observed.clock import Span
from trialctl.core.observed.entries import Entry
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID, Unit
from trialctl.core.observed.rig import Rig
from trialctl.core.procedures import RigProcedure
from trialctl.core.text import clean_name, clean_text, name_key, quoted, shorten, suggestion
from trialctl.core.times import local
from trialctl.core.trail import Stamp
from trialctl.core.values import EXACT, MAX_VALUES

# Seconds by which another computer's clock may be ahead.
_SLACK = 120
MOST_AT_ONCE = 10_000


def rig_of(machine: Machine) -> tuple[Rig, RigProcedure]:
    """A life test's units, and the procedure that reads them."""
    if not isinstance(machine.observed, Rig):
        raise StateError(
            "Trial {trial!r} is not a life test, and has no units. Enter its values with {add}.",
            code="takes_values",
            trial=machine.header.trial,
            add=Command("add"),
        )
    return machine.observed, cast(RigProcedure, machine.procedure)


def correction_command(machine: Machine, name: str, place: Sequence[str], *options: Option) -> Command:
    """The whole command that makes a correction. ``place`` is the arm, and then any unit."""
    leave = [Option("reason", "WHY"), Option("reopen")] if machine.decision else [Option("reason", "WHY")]
    return Command(name, (machine.header.trial, *place), (*options, *leave))


class RigCommands:
    """With a ``reason``, a command may reach back before the last check; after the decision it needs ``reopen`` too."""

    def __init__(self, machine: Machine, stamp: Stamp, reason: str | None = None, reopen: bool = False) -> None:
        self.rig, self.procedure = rig_of(machine)
        self.machine, self.stamp, self.reopen, self.clock = machine, stamp, reopen, self.rig.clock
        self.reason = None if reason is None else clean_text(reason, "reason")

    def start(self, index: int, names: Sequence[str], reading: str, note: str | None = None) -> list[Event]:
        rig, at, names = self.rig, self._ticks(reading), _clean_names(names)
        if sum(rig.entered) + len(names) > MAX_VALUES:
            raise StateError(
                "A trial holds at most {limit:,} units, and this would pass that limit.",
                code="trial_full",
                limit=MAX_VALUES,
            )
        known = rig.find(index, [*map(name_key, names)])
        for key, unit in known.items():
            if unit.outcome != VOID or (index, key) not in rig.register().undone:
                raise StateError(
                    "Arm {arm!r} has had a unit {unit!r}, and a name is never used again.",
                    code="unit_name_used",
                    arm=rig.arms[index],
                    unit=unit.name,
                )
        checked = rig.checked[index]
        late = self._admit(index, "A start", checked is not None and at < checked)
        rig.entered[index] += len(names) - len(known)
        rig.voided[index] -= len(known)
        rig.starts[index] += 1
        spans = [Span(name, at, None, False) for name in names]
        return self._enter(index, Started(rig.arms[index], names, reading, self.reason, note), spans, late)

    def start_wave(
        self, names: Sequence[Sequence[str]], reading: str, seed: str, note: str | None = None
    ) -> list[Event]:
        """Start units in both arms, and draw the order in which to load them from ``seed``, the trail's hash."""
        arms, (first, second) = self.rig.arms, map(_clean_names, names)
        order = [[arm, name] for arm, units in zip(arms, (first, second), strict=True) for name in units]
        order.sort(key=lambda unit: sha256("\n".join((seed, *unit)).encode()).digest())
        events = self._logged(WaveStarted([first, second], order, reading, self.reason, note))
        return events + self.start(0, first, reading, note) + self.start(1, second, reading, note)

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
        at, checked = self._ticks(reading), self.rig.checked[index]
        spans = [self._running(index, name)._replace(end=at, failed=failed) for name in _clean_names(names)]
        for span in spans:
            self._require_order(span.name, self.clock.reading(span.start), reading)
        behind = checked is not None and (at <= checked if failed else at < checked)
        late = self._admit(index, "A failure" if failed else "A removal", behind)
        what = self.rig.arms[index], [span.name for span in spans], reading, self.reason, note
        events = self._enter(index, Failed(*what, check=check or None) if failed else Removed(*what), spans, late)
        return events + self.check([index], reading) if check and not late else events

    def check(self, indices: Sequence[int], reading: str) -> list[Event]:
        """An arm that is checked further already is left so, unless a reason says that its check was wrong."""
        rig, at = self.rig, self._ticks(reading)
        # A visit to an inspected rig ties all that it finds, in both arms.
        indices = [0, 1] if self.machine.header.design.inspected else indices
        ahead = [index for index in indices if (checked := rig.checked[index]) is not None and checked > at]
        if self.reason is None and len(ahead) < len(indices):
            indices, ahead = [index for index in indices if index not in ahead], []
        self._admit(ahead[0] if ahead else indices[0], "A check", bool(ahead))
        events = self._logged(Checked([rig.arms[index] for index in indices], reading, self.reason))
        if ahead:
            events += self._rerun(ahead)
        since = {index: rig.checked[index] for index in indices if index not in ahead}
        for index in since:
            rig.checked[index] = at
        events += self.procedure.advance(since)
        for index in since:
            rig.close_checked(index)
        return events + self.machine.decide_if_due(self.stamp)

    def change(self, index: int, new: Unit) -> list[Event]:
        """Correct or void a unit, and run its arm again."""
        self._require_correctable()
        return self._changed(index, new) + self._rerun([index]) + self.machine.decide_if_due(self.stamp)

    def undo(self) -> list[Event]:
        """Take back the last call or import: its starts are void, its ends run on, and its checks are withdrawn."""
        register = self.rig.register()
        self._require_correctable()
        if not (steps := register.last_entry()):
            raise self.machine.nothing_to_undo()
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
                        outcome = VOID if isinstance(event, Started) else RUNNING
                        wanted[index, key] = Unit(unit.name, unit.start, None, outcome)
        events = self._logged(Undone(self.reason or "", checked=list(register.checked)))
        for (index, key), unit in wanted.items():
            if unit != register.units[index][key]:
                events += self._changed(index, unit)
        return events + self._rerun(sorted(touched)) + self.machine.decide_if_due(self.stamp)

    def unit(self, index: int, name: str) -> Unit:
        arms, key = self.rig.arms, name_key(name)
        if unit := self.rig.find(index, [key]).get(key):
            return unit
        if self.rig.find(1 - index, [key]):
            hint = f" Arm {quoted(arms[1 - index])} has one."
        else:
            hint = suggestion(name, (span.name for span in self.rig.running(index)))
            hint = hint or " The status lists those that are running."
        raise NotFoundError(
            "Arm {arm!r} has no unit {unit!r}.{hint}", code="no_such_unit", arm=arms[index], unit=name, hint=hint
        )

    def _running(self, index: int, name: str) -> Span:
        span = self.rig.open[index].get(name_key(name))
        if span is None or span.end is not None:
            unit = self.unit(index, name)
            verb = "failed" if unit.outcome == FAILED else "was removed"
            raise StateError(
                "Unit {unit!r} {how}. If that is wrong, {correct:use}.",
                code="unit_not_running",
                unit=unit.name,
                how="is void" if unit.outcome == VOID else f"has ended already: it {verb} at {_said(unit.end)}",
                correct=Command("correct"),
            )
        return span

    def _enter(self, index: int, event: Started | Failed | Removed, spans: list[Span], late: bool) -> list[Event]:
        rig, events = self.rig, self._logged(event)
        what = f"{shorten(', '.join(event.units), 60)} {type(event).__name__.lower()}"
        rig.last_entries[index] = Entry(rig.entered[index], what, *self.stamp, None)
        if late:
            return events + self._rerun([index]) + self.machine.decide_if_due(self.stamp)
        for span in spans:
            rig.open[index][name_key(span.name)] = span
            self.procedure.see(index, span)
        return events

    def _changed(self, index: int, new: Unit) -> list[Event]:
        old = self.unit(index, new.name)
        if new.outcome not in (RUNNING, FAILED, REMOVED, VOID) or (
            new.outcome != VOID and (new.end is None) != (new.outcome == RUNNING)
        ):
            raise InputError(
                "A unit has an end if it failed or was removed, and none if it is running.",
                code="end_and_outcome_clash",
            )
        if new[1:] == old[1:]:
            raise StateError("Unit {unit!r} is already so, and nothing would change.", code="no_change", unit=old.name)
        self._ticks(new.start)
        if new.end is not None:
            self._require_order(old.name, new.start, new.end)
        self.rig.voided[index] += (new.outcome == VOID) - (old.outcome == VOID)
        return self._logged(UnitChanged(self.rig.arms[index], old.name, *new[1:], list(old[1:]), self.reason or ""))

    def _rerun(self, indices: Sequence[int]) -> list[Event]:
        self.machine.corrections += 1
        for index in indices:
            self.rig.reload(index)
        return self.machine.reopen(self.reason or "", self.stamp) + self.procedure.rerun(indices)

    def _admit(self, index: int, what: str, late: bool) -> bool:
        checked = self.rig.checked[index]
        if not late:
            self.machine.require_open()
        elif self.reason is None and checked is not None:
            raise StateError(
                "Arm {arm!r} was checked up to {checked}, with every failure until then said to be entered. {what} "
                "that goes back on that is a correction: {reason:add}{reopen}.",
                code="before_last_check",
                arm=self.rig.arms[index],
                checked=_said(self.clock.reading(checked)),
                what=what,
                reason=Option("reason"),
                reopen=message(" and {reopen}", reopen=Option("reopen")) if self.machine.decision else "",
            )
        else:
            self._require_correctable()
        return late

    def _require_correctable(self) -> None:
        clean_text(self.reason or "", "reason")
        self.machine.require_correctable()
        self.machine.require_reopen(self.reopen)

    def _require_order(self, name: str, start: str, end: str) -> None:
        if self._ticks(end) < self.clock.ticks(start):
            raise InputError(
                "Unit {unit!r} started at {start}, so it cannot have ended at {end}. Check the reading.",
                code="end_before_start",
                unit=name,
                start=_said(start),
                end=_said(end),
            )

    def _ticks(self, reading: str) -> Decimal:
        at = self.clock.ticks(reading)
        if self.clock.calendar and self.stamp.at and at > EXACT.add(self.clock.ticks(self.stamp.at), _SLACK):
            raise InputError(
                "{reading} is in the future. Enter only what has happened, and check the time and its zone.",
                code="in_the_future",
                reading=_said(reading),
            )
        return at

    def _logged(self, event: Event) -> list[Event]:
        self.rig.log(event, self.stamp)
        return [event]


def _clean_names(names: Sequence[str]) -> list[str]:
    cleaned = [clean_name(name, "unit's name") for name in names]
    if not 0 < len(cleaned) <= MOST_AT_ONCE:
        raise InputError(
            "Name from 1 to {most:,} units in one call, not {count:,}.",
            code="bad_count",
            most=MOST_AT_ONCE,
            count=len(cleaned),
        )
    seen: set[str] = set()
    for name in cleaned:
        if name_key(name) in seen:
            raise InputError("Unit {unit!r} is named twice. Name each once.", code="unit_named_twice", unit=name)
        seen.add(name_key(name))
    return cleaned


def _said(reading: str | None) -> str:
    return local(str(reading), exact=True)
