"""Requests that correct or void a unit, undo the last entry at a rig, or take a mis-tap back."""

from dataclasses import dataclass

from trialctl.core.errors import InputError, Stale, StateError
from trialctl.core.events import (
    Asked,
    AtRig,
    Checked,
    Event,
    Failed,
    OfUnits,
    Removed,
    Started,
    Undone,
    UnitChanged,
    WaveStarted,
)
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, Message, Option, joined, message
from trialctl.core.observed.register import FAILED, REMOVED, RUNNING, VOID, Correction, units_named
from trialctl.core.observed.rig_commands import RigCommands, correction_command, rig_of
from trialctl.core.text import counted, name_key, quoted
from trialctl.core.times import Moment, local
from trialctl.core.trail import Line
from trialctl.core.values import Number
from trialctl.service.ledger import Ledger
from trialctl.service.requests import Request, changed_meanwhile
from trialctl.service.rig import RigRequest
from trialctl.wording.changes import CORRECTIONS_STAND
from trialctl.wording.events import narrate

# How the id of an entry made on the rack view begins.
TAP = "tap-"
TAKEN_BACK = "A mis-tap, taken back on the rack view."
_LISTED = 6


@dataclass
class CorrectUnit(RigRequest):
    """``value``, ``meter`` or ``at`` is the reading at the unit's end. What is not given stays."""

    arm: str
    position: str | int
    value: Number | Moment | None = None
    start: Number | Moment | None = None
    outcome: str | None = None
    reinstate: bool = False

    @property
    def right(self) -> str:
        return "manage"

    def events(self, ledger: Ledger) -> list[Event]:
        commands, index = self._commands(ledger), ledger.machine.header.arm_index(self.arm)
        old, (start, end, outcome) = commands.unit(index, str(self.position)), self._given(commands)
        if old.outcome == VOID != outcome:
            if not self.reinstate:
                raise StateError(
                    "Unit {unit!r} is void. To bring it back, {reinstate:add}.",
                    code="is_void",
                    unit=old.name,
                    reinstate=Option("reinstate"),
                )
            if outcome is None and (end or old.end):
                raise InputError(
                    "Say with {outcome} whether it failed, was removed or is running.",
                    code="missing_outcome",
                    outcome=Option("outcome"),
                )
            outcome = outcome or RUNNING
        outcome = outcome or old.outcome
        if outcome == RUNNING and end:
            raise InputError(
                "Unit {unit!r} would be running, and so has no end. Give {start} to correct its start, or {outcome} "
                "or removed.",
                code="end_and_outcome_clash",
                unit=old.name,
                start=Option("start"),
                outcome=Option("outcome", FAILED),
            )
        end = None if outcome == RUNNING else end or old.end
        return commands.change(index, old._replace(start=start or old.start, end=end, outcome=outcome))

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        commands, first = self._commands(ledger), earlier[0]
        if not isinstance(first, UnitChanged) or not self._names_it(first, ledger):
            return False
        (start, end, outcome), ticks = self._given(commands), commands.clock.ticks
        return (first.outcome == outcome if outcome else first.outcome != VOID) and all(
            new is None or (old is not None and ticks(old) == ticks(new))
            for old, new in ((first.start, start), (first.end, end))
        )

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        if any(self._names_it(line.event, ledger) for line in arrived):
            raise changed_meanwhile("the unit is not what it was")

    def _names_it(self, event: Event, ledger: Ledger) -> bool:
        header = ledger.machine.header
        return names_unit(event, header.arms[header.arm_index(self.arm)], str(self.position))

    def _given(self, commands: RigCommands) -> tuple[str | None, str | None, str | None]:
        """The start, end and outcome."""
        value, outcome = self.value, self.outcome
        if outcome not in (None, FAILED, REMOVED, RUNNING):
            raise InputError(
                "The outcome must be failed, removed or running, not {outcome!r}.", code="bad_outcome", outcome=outcome
            )
        if isinstance(value, str) and (value.startswith(">") or value.endswith("+")):
            value, outcome = value.removeprefix(">").removesuffix("+"), outcome or REMOVED
        stated = self.meter is not None or self.at is not None
        if stated and value is not None:
            raise InputError("The unit's end is given twice. Give it once.", code="end_given_twice")
        end = self._when(commands) if stated else None if value is None else self._reading(value, commands)
        return None if self.start is None else self._reading(self.start, commands), end, outcome


class VoidUnit(CorrectUnit):
    def _given(self, commands: RigCommands) -> tuple[str | None, str | None, str | None]:
        return None, None, VOID


class UndoAtRig(RigRequest):
    @property
    def right(self) -> str:
        return "manage"

    def events(self, ledger: Ledger) -> list[Event]:
        commands = self._commands(ledger)
        require_undoable(ledger.machine)
        ledger.remarks += _taken_back(ledger.machine)
        return commands.undo()

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        return isinstance(earlier[0], Undone)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        if any(isinstance(line.event, AtRig | Undone) for line in arrived):
            raise changed_meanwhile("the last entry is not what it was")


@dataclass
class TakeBack(Request):
    """One's own tap, the event ``number``: a ``unit``'s end until its arm's next check, or else a whole entry while it
    is the last. Neither can have moved a stop, so whoever may enter may do this."""

    number: int
    arm: str | None = None
    unit: str | None = None

    def events(self, ledger: Ledger) -> list[Event]:
        lines = list(ledger.parsed(self.number)) if 0 < self.number <= ledger.head.seq else []
        if not (lines and is_own(lines[0], ledger.stamp.operator) and self._stands(lines)) or ledger.machine.decision:
            raise Stale(
                "Not taken back: that is for your own tap, while nothing rests on it. A manager can correct it under "
                "Values.",
                code="not_taken_back",
            )
        if self.unit is None:
            return UndoAtRig(reason=TAKEN_BACK).events(ledger)
        return CorrectUnit(self.arm or "", self.unit, outcome=RUNNING, reason=TAKEN_BACK).events(ledger)

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        return isinstance(earlier[0], Undone | UnitChanged) and earlier[0].reason == TAKEN_BACK

    def _stands(self, lines: list[Line]) -> bool:
        if self.unit is None:
            # A wave is followed by its two starts.
            return len(lines) == (3 if isinstance(lines[0].event, WaveStarted) else 1)
        return open_ends(lines, self.arm or "").get(name_key(self.unit)) is lines[0]


def require_standing(lines: list[Line], machine: Machine) -> None:
    """Refuse the repeat of the call that these lines begin with, if what it did has been reversed since."""
    first, (rig, _) = lines[0], rig_of(machine)
    own = [line.event for line in lines if line.at == first.at]
    units = {each for event in own for each in rig.index_of(event)}
    # An entry is reversed by a correction, and a taking back by any entry too.
    reversing = OfUnits if isinstance(first.event, Undone | UnitChanged) else UnitChanged
    since = [
        narrate(line.event, logged=local)
        for line in lines[len(own) :]
        if isinstance(line.event, reversing) and units.intersection(rig.index_of(line.event))
    ]
    if isinstance(check := first.event, Checked):
        upto = [rig.checked[rig.arms.index(arm)] for arm in check.arms]
        if any(each is None or each < rig.clock.ticks(check.reading) for each in upto):
            since.append("The check was taken back.")
    if since:
        raise Stale(
            "That tap was stored before, and has been changed since. {what} Nothing was stored now: if you mean it, "
            "tap again.",
            code="tap_reversed",
            what=since[-1],
        )


def is_own(line: Line, operator: str) -> bool:
    """Whether this operator tapped it on the rack view, and not as a correction."""
    event = line.event
    return (
        isinstance(event, WaveStarted | Started | Failed | Removed | Checked)
        and (event.id or "").startswith(TAP)
        and (line.operator, event.reason) == (operator, None)
    )


def open_ends(lines: list[Line], arm: str, earlier: dict[str, Line] | None = None) -> dict[str, Line]:
    """By unit, the failures and removals entered since the arm's last check and not corrected since. ``earlier`` are
    those of the lines before these."""
    ends = dict(earlier or {})
    for line in lines:
        match event := line.event:
            case Checked() if arm in event.arms:
                ends.clear()
            case Failed() | Removed() if event.arm == arm:
                ends |= dict.fromkeys(map(name_key, event.units), line)
            case UnitChanged() if event.arm == arm:
                ends.pop(name_key(event.unit), None)
    return ends


def names_unit(event: Event, arm: str, unit: str) -> bool:
    return isinstance(event, OfUnits) and event.arm == arm and name_key(unit) in units_named(event)


def require_undoable(machine: Machine) -> None:
    register = rig_of(machine)[0].register()
    entry, since = register.last_entry(), register.since_last_entry()
    if since and not (entry and entry[0].number == since[-1].number):
        raise StateError(
            "The last change is a correction ({what}), which {undo} neither takes back nor passes over. Nothing was "
            "changed. To reverse it, {reversal}. An earlier mistake needs {correct}, {void} or {check}.",
            code="last_is_a_correction",
            what=narrate(since[-1].event._replace(reason=""), logged=local).rstrip("."),
            reversal=_reversal(machine, since[-1]),
            **{name: Command(name) for name in ("undo", "correct", "void", "check")},
        )


def _reversal(machine: Machine, correction: Correction) -> Message:
    """How to take a correction back."""
    (event, checked, _), clock = correction, rig_of(machine)[0].clock

    def run(name: str, place: list[str], *options: Option) -> Message:
        return message("{command:run}", command=correction_command(machine, name, place, *options))

    if isinstance(event, Checked):
        before = {arm: checked[machine.header.arms.index(arm)] or "READING" for arm in event.arms}
        return joined(" and ", (run("check", [arm], clock.option(at)) for arm, at in before.items()))
    if isinstance(event, UnitChanged):
        start, end, outcome = event.before
        if outcome == VOID:
            return run("void", [event.arm, event.unit])
        options = [] if start == event.start else [Option("start", start)]
        options += [clock.option(end), Option("outcome", outcome)] if end else [Option("outcome", outcome)]
        options += [Option("reinstate")] if event.outcome == VOID else []
        return run("correct", [event.arm, event.unit], *options)
    place = [event.arm, event.units[0]]
    first = run("void", place) if isinstance(event, Started) else run("correct", place, Option("outcome", RUNNING))
    return joined("", [first, ", and the same for its other units"]) if len(event.units) > 1 else first


def _taken_back(machine: Machine) -> list[str]:
    """What an undo is about to take back."""
    register = rig_of(machine)[0].register()
    steps = register.last_entry()
    said = [f"Taken back: {narrate(step.event, logged=local)}" for step in steps[:_LISTED]]
    if len(steps) > _LISTED:
        said.append(f"Taken back with those: {counted(len(steps) - _LISTED, 'more event')} of the same import.")
    for index, arm in enumerate(register.arms):
        if before := [
            checked[index] for event, checked, _ in steps if isinstance(event, Checked) and arm in event.arms
        ]:
            how = f"is again checked up to {local(before[0])}" if before[0] else "has no check left"
            said.append(f"{quoted(arm)} {how}.")
    if register.since_last_entry():
        said.append(CORRECTIONS_STAND)
    return said
