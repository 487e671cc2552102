"""Requests at a rig: to start, fail, remove and check units."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count as counting
from itertools import islice
from typing import Any, ClassVar

from trialctl.core.errors import InputError, Stale, StateError
from trialctl.core.events import Asked, Checked, Event, Failed, OfUnits, Removed, Started, UnitChanged, WaveStarted
from trialctl.core.messages import Command, Option
from trialctl.core.observed.register import RUNNING, units_named
from trialctl.core.observed.rig_commands import MOST_AT_ONCE, RigCommands
from trialctl.core.text import clean_text, name_key
from trialctl.core.times import Moment, local, to_utc
from trialctl.core.trail import Line
from trialctl.core.values import Number, parse_value
from trialctl.service.ledger import Ledger
from trialctl.service.requests import Request
from trialctl.wording.events import narrate
from trialctl.wording.procedures import wording_of
from trialctl.wording.rig import after_check, age_of, before_check

Names = str | int | Iterable[str | int]


@dataclass(kw_only=True)
class RigRequest(Request):
    """It happened at the rig's ``meter``, or on the calendar ``at`` a time, which is now if left out.

    With a ``reason`` it may go back before the last check, and with ``reopen`` too after the decision.
    """

    meter: Number | None = None
    at: Moment | None = None
    decimal_comma: bool = False
    reason: str | None = None
    reopen: bool = False

    @property
    def right(self) -> str:
        return "manage" if self.reason or self.reopen else "enter"

    def _commands(self, ledger: Ledger) -> RigCommands:
        return RigCommands(ledger.machine, ledger.stamp, self.reason, self.reopen)

    def _when(self, commands: RigCommands) -> str:
        if commands.clock.calendar:
            if self.meter is not None:
                raise InputError(
                    "This trial runs on the calendar, and has no meter. Give {at}, or nothing for now.",
                    code="has_no_meter",
                    at=Option("at", "TIME"),
                )
            return self._reading("now" if self.at is None else self.at, commands)
        if self.at is not None or self.meter is None:
            raise InputError(
                "This trial runs on the rig's own meter, not the calendar. Give its reading with {meter}.",
                code="needs_meter",
                meter=Option("meter"),
            )
        return self._reading(self.meter, commands)

    def _reading(self, given: Number | Moment, commands: RigCommands) -> str:
        if commands.clock.calendar:
            return to_utc(given, datetime.fromisoformat(commands.stamp.at))  # type: ignore[arg-type]
        return parse_value(given, decimal_comma=self.decimal_comma, unit=commands.machine.header.design.unit).digits

    def _is_at(self, reading: str, commands: RigCommands) -> bool:
        """A call that meant "now" is the same call later."""
        if self.meter is None and str(self.at).lower() in ("none", "now"):
            return True
        return commands.clock.ticks(reading) == commands.clock.ticks(self._when(commands))


@dataclass
class _OfUnits(RigRequest):
    kind: ClassVar[type[Started | Failed | Removed]]
    arm: str
    units: Names | None = None
    note: str | None = None

    def __post_init__(self) -> None:
        self.units = self.names = names_of(self.units)

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        first = earlier[0]
        return (
            isinstance(first, self.kind)
            and first.arm == self._arm(ledger)
            and self._is_at(first.reading, self._commands(ledger))
            and self._is_of(first)
        )

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        """Only a change to one of these very units bears on it."""
        arm, keys = self._arm(ledger), set(map(name_key, self.names))
        for line in reversed(arrived):
            if isinstance(line.event, OfUnits) and line.event.arm == arm and keys & set(units_named(line.event)):
                raise _changed(line)

    def _arm(self, ledger: Ledger) -> str:
        header = ledger.machine.header
        return header.arms[header.arm_index(self.arm)]

    def _is_of(self, earlier: Started | Failed | Removed) -> bool:
        return [*map(name_key, earlier.units)] == [*map(name_key, self.names)]

    def _note(self) -> str | None:
        return clean_text(self.note, "note") if self.note else None


@dataclass
class Start(_OfUnits):
    """By name, or a ``count`` of units with names made up."""

    kind = Started
    count: int | None = None

    def events(self, ledger: Ledger) -> list[Event]:
        commands, index = self._commands(ledger), ledger.machine.header.arm_index(self.arm)
        return commands.start(index, self.new_names(commands, index), self._when(commands), self._note())

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        """Units with no names cannot be told from those that someone else has just started."""
        super().check_since(arrived, ledger)
        for line in () if self.names else reversed(arrived):
            if isinstance(line.event, Started) and line.event.arm == self._arm(ledger):
                raise _changed(line)

    def _is_of(self, earlier: Started | Failed | Removed) -> bool:
        return super()._is_of(earlier) if self.names else len(earlier.units) == self.count

    def new_names(self, commands: RigCommands, index: int) -> list[str]:
        count, names = self.count, self.names
        if count is None:
            if not names:
                raise InputError(
                    "Name the units, or say how many there are with {count}.", code="no_units", count=Option("count")
                )
            return names
        if isinstance(count, bool) or not hasattr(count, "__index__") or not 0 < count <= MOST_AT_ONCE:
            raise InputError(
                "The count must be a whole number from 1 to {most:,}, not {count!r}.",
                code="bad_count",
                most=MOST_AT_ONCE,
                count=count,
            )
        if names and len(names) != count:
            raise InputError(
                "{named:,} units are named, and {option} is {count:,}. Give names or a count.",
                code="names_and_count_clash",
                named=len(names),
                option=Option("count"),
                count=count,
            )
        if names:
            return names
        rig, names = commands.rig, []
        made_up = (f"{_letters(rig.arms)[index]}{number:02}" for number in counting(rig.entered[index] + 1))
        while len(names) < count:
            some = list(islice(made_up, count - len(names)))
            used = rig.find(index, [*map(name_key, some)])
            names += [name for name in some if name_key(name) not in used]
        return names


@dataclass
class StartWave(RigRequest):
    """``count`` units in each arm, or as many as are advised, with names made up and a random loading order."""

    note: str | None = None
    count: int | None = None

    def events(self, ledger: Ledger) -> list[Event]:
        machine, commands = ledger.machine, self._commands(ledger)
        if not machine.header.design.starts_in_waves:
            raise InputError("Name the arm: in this test each arm starts its own units.", code="needs_arm")
        wording, count = wording_of(machine.header.design), self.count
        if count is None and not (count := min(wording.arm_status(machine, index).start or 0 for index in (0, 1))):
            raise StateError(
                "No wave is advised now. A station is free once its unit's end is checked. To start a wave all the "
                "same, say how many for each arm with {count}.",
                code="no_wave_advised",
                count=Option("count"),
            )
        names = [Start(arm, count=count).new_names(commands, index) for index, arm in enumerate(machine.header.arms)]
        note = clean_text(self.note, "note") if self.note else None
        return commands.start_wave(names, self._when(commands), ledger.head.hash, note)

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        first = earlier[0]
        same_size = isinstance(first, WaveStarted) and self.count in (None, len(first.units[0]))
        return isinstance(first, WaveStarted) and same_size and self._is_at(first.reading, self._commands(ledger))

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        for line in reversed(arrived):
            if isinstance(line.event, Started):
                raise _changed(line)


def start(arm: str | None = None, units: Names | None = None, **how: Any) -> Start | StartWave:
    """With no arm, a wave in both."""
    if arm is not None:
        return Start(arm, units, **how)
    if names_of(units):
        raise InputError("Name the arm of these units. A wave in both arms has its names made up.", code="needs_arm")
    return StartWave(**how)


class Remove(_OfUnits):
    kind = Removed

    def events(self, ledger: Ledger) -> list[Event]:
        commands, index = self._commands(ledger), ledger.machine.header.arm_index(self.arm)
        return commands.end(index, self.names, self._when(commands), failed=False, note=self._note())


@dataclass
class Fail(_OfUnits):
    """With ``check``, no other unit of the arm had failed by then."""

    kind = Failed
    check: bool = False

    def events(self, ledger: Ledger) -> list[Event]:
        machine, commands = ledger.machine, self._commands(ledger)
        index, reading = machine.header.arm_index(self.arm), self._when(commands)
        if self.check and machine.header.design.inspected:
            raise InputError(
                "On an inspected rig a check closes the visit for both arms, so {option} would leave out the other's "
                "failures. Enter those of both arms, and then {check:use} once.",
                code="check_closes_the_visit",
                option=Option("check"),
                check=Command("check"),
            )
        at, spans = commands.clock.ticks(reading), commands.rig.open[index]
        ages = sorted({span.age(at) for name in self.names if (span := spans.get(name_key(name)))})
        said = " to ".join(age_of(machine, age) for age in ages[:1] + ages[1:][-1:])
        ledger.remarks.append(f"{'Its age' if len(self.names) == 1 else 'Their age'} was {said}.")
        if self.check:
            ledger.cautions += before_check(machine, [index], at)
        events = commands.end(index, self.names, reading, failed=True, check=self.check, note=self._note())
        return _with_late_failures_told(events, ledger)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        super().check_since(arrived, ledger)
        _require_ends_stand(arrived, [self._arm(ledger)] if self.check else [])

    def _is_of(self, earlier: Started | Failed | Removed) -> bool:
        return super()._is_of(earlier) and isinstance(earlier, Failed) and bool(earlier.check) == self.check


@dataclass
class Check(RigRequest):
    """Of one arm, or of both."""

    arm: str | None = None

    def events(self, ledger: Ledger) -> list[Event]:
        commands = self._commands(ledger)
        return checked(commands, self._indices(ledger), self._when(commands), ledger)

    def repeats(self, earlier: list[Asked], ledger: Ledger) -> bool:
        commands, first = self._commands(ledger), earlier[0]
        if not isinstance(first, Checked) or not self._is_at(first.reading, commands):
            return False
        # A check leaves out an arm that is checked further already.
        rig, at, indices = commands.rig, commands.clock.ticks(first.reading), self._indices(ledger)
        behind = {rig.arms[index] for index in indices if (upto := rig.checked[index]) is None or upto <= at}
        return behind <= set(first.arms) <= {rig.arms[index] for index in indices}

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        _require_ends_stand(arrived, [ledger.machine.header.arms[index] for index in self._indices(ledger)])

    def _indices(self, ledger: Ledger) -> list[int]:
        return [0, 1] if self.arm is None else [ledger.machine.header.arm_index(self.arm)]


REQUESTS: dict[str, Callable[..., RigRequest]] = {"start": start, "fail": Fail, "remove": Remove, "check": Check}


def checked(commands: RigCommands, indices: Sequence[int], reading: str, ledger: Ledger) -> list[Event]:
    """Make a check, and tell the ledger what only this moment shows of it."""
    ledger.cautions += before_check(ledger.machine, indices, commands.clock.ticks(reading))
    return _with_late_failures_told(commands.check(indices, reading), ledger)


def names_of(units: Names | None) -> list[str]:
    given = [] if units is None else [units] if isinstance(units, str) or not isinstance(units, Iterable) else units
    return [str(name) for name in islice(given, MOST_AT_ONCE + 1)]


def _letters(arms: tuple[str, str]) -> list[str]:
    """What each arm's made-up names begin with: its initial, or else that of its last word, or else A and B."""
    for word in (0, -1):
        letters = [arm.split()[word][0].upper() for arm in arms]
        letters = [letter if letter.isalpha() else "U" for letter in letters]
        if name_key(letters[0]) != name_key(letters[1]):
            return letters
    return ["A", "B"]


def _require_ends_stand(arrived: list[Line], arms: Sequence[str]) -> None:
    """A check vouches for the failures that its maker saw. It does not for a unit that has since been set running."""
    for line in arrived:
        event = line.event
        if isinstance(event, UnitChanged) and event.arm in arms and event.outcome == RUNNING != event.before[2]:
            raise _changed(line)


def _changed(line: Line) -> Stale:
    return Stale(
        "Not stored, because of what {operator!r} has entered since you looked: {what} Look again first.",
        code="changed_meanwhile",
        operator=line.operator,
        what=narrate(line.event, logged=local),
    )


def _with_late_failures_told(events: list[Event], ledger: Ledger) -> list[Event]:
    arms = [arm for event in events if isinstance(event, Checked) for arm in event.arms]
    ledger.cautions += after_check(ledger.machine, [*map(ledger.machine.header.arms.index, arms)])
    return events
