"""Requests at a rig, from what was typed to one transaction."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from itertools import count as counting
from itertools import islice
from typing import NamedTuple

from trialctl.core.errors import InputError, Stale, StateError
from trialctl.core.events import Asked, Checked, Event, Failed, Removed, Started, Undone, UnitChanged
from trialctl.core.machine import Machine
from trialctl.core.rig.bench import MOST_AT_ONCE, Bench
from trialctl.core.rig.register import FAILED, REMOVED, RUNNING, VOID
from trialctl.core.text import clean_text, name_key, quoted
from trialctl.core.times import Moment, to_utc
from trialctl.core.trail import Stamp
from trialctl.core.values import Number, parse_value
from trialctl.service.ledger import clean_id, find_trial, stamp_now
from trialctl.service.record import Record
from trialctl.service.rig_undo import require_undoable, taken_back
from trialctl.wording.status import Status, news, status_of, with_cautions
from trialctl.wording.warnings import LEAP, Caution, after_check, age_of, before_check

Names = str | int | Iterable[str | int]

_EVENTS = {
    "start": Started,
    "fail": Failed,
    "remove": Removed,
    "check": Checked,
    "correct": UnitChanged,
    "void": UnitChanged,
    "undo": Undone,
}


class RigRequest(NamedTuple):
    """``action`` is a key of ``_EVENTS``. A correction takes ``meter``, ``at`` or ``value`` for the unit's end.

    With ``head``, the request is refused unless that event is still the trail's last.
    """

    action: str
    arm: str | None = None
    units: Names | None = None
    count: int | None = None  # type: ignore[assignment]
    meter: Number | None = None
    at: Moment | None = None
    check: bool = False
    note: str | None = None
    reason: str | None = None
    reopen: bool = False
    id: str | None = None
    decimal_comma: bool = False
    value: Number | Moment | None = None
    start: Number | Moment | None = None
    outcome: str | None = None
    reinstate: bool = False
    head: int | None = None


def apply(record: Record, request: RigRequest) -> Status:
    request = request._replace(units=_names(request.units))
    with record.ledger() as ledger:
        asking = _Asking(ledger.machine, ledger.stamp, request)
        key = clean_id(request.id)
        if request.head not in (None, ledger.head.seq) and not ledger.earlier(key):
            raise Stale("Someone entered something at the same moment. Nothing was changed: look again first.")
        return asking.told(ledger.once(key, asking.is_same, asking.events))


def rehearse(record: Record, request: RigRequest) -> tuple[Status, Status]:
    """The status before a request, and as it would be after. Nothing is stored."""
    snapshot = record.glance()
    machine = snapshot.machine()
    before = status_of(machine, snapshot.row.head)
    asking = _Asking(machine, stamp_now(record.operator), request._replace(units=_names(request.units)))
    events = asking.events()
    return before, asking.told(status_of(machine, snapshot.row.head, events))


def doubts(record: Record, request: RigRequest) -> list[Caution]:
    """The warnings of a doubtful reading that a request would bring about."""
    request = request._replace(units=_names(request.units))
    with record.store.reading() as records:
        if (key := clean_id(request.id)) and records.entry_ids(find_trial(records, record.name).id, key):
            return []
    return new_doubts(*rehearse(record, request))


def new_doubts(before: Status, after: Status) -> list[Caution]:
    """Not those that only say anew what was said of a unit, as a leap does when the reading before it moves."""
    known = {(each.code, each.arm, each.unit) for each in before.warnings}
    about_readings = (each for each in after.warnings if each.unit or each.code == LEAP)
    changed = {event.unit for event in news(after) if isinstance(event, UnitChanged)}
    return [
        each
        for each in about_readings
        if each not in before.warnings and (each.unit in changed or (each.code, each.arm, each.unit) not in known)
    ]


class _Asking:
    def __init__(self, machine: Machine, stamp: Stamp, request: RigRequest) -> None:
        self.bench = Bench(machine, stamp, request.reason, request.reopen)
        self.machine, self.request, self.names = machine, request, _names(request.units)
        both = request.arm is None and request.action in ("check", "undo")
        self.indices = [0, 1] if both else [machine.header.arm_index(request.arm)]
        self.cautions: list[Caution] = []
        self.remarks: list[str] = []

    def told(self, status: Status) -> Status:
        """The status, with what only this request knows."""
        return replace(with_cautions(status, self.cautions), remarks=tuple(self.remarks))

    def events(self) -> list[Event]:
        request, rigs = self.request, self.machine.rigs
        checking = request.action == "check" or request.check
        if checking:
            self.cautions += before_check([rigs[i] for i in self.indices], self.bench.clock.ticks(self._when()))
        events = self._events()
        if checking:
            checked = [arm for event in events if isinstance(event, Checked) for arm in event.arms]
            self.cautions += after_check([rig for rig in rigs if rig.name in checked])
        return events

    def _ages(self, index: int) -> list[str]:
        """Of the units that are about to fail. The bench refuses any that is not running."""
        rig, at = self.machine.rigs[index], self.bench.clock.ticks(self._when())
        ages = sorted({span.age(at) for name in self.names if (span := rig.open.get(name_key(name)))})
        said = " to ".join(age_of(rig, age) for age in ages[:1] + ages[1:][-1:])
        return [f"{'Its age' if len(self.names) == 1 else 'Their age'} was {said}."]

    def _events(self) -> list[Event]:
        request, bench, index = self.request, self.bench, self.indices[0]
        note = clean_text(request.note, "note") if request.note else None
        match request.action:
            case "start":
                return bench.start(index, self._new_names(index), self._when(), note)
            case "fail" | "remove":
                failed = request.action == "fail"
                self.remarks += self._ages(index) if failed else []
                return bench.end(
                    index, self.names, self._when(), failed=failed, check=failed and request.check, note=note
                )
            case "check":
                return bench.check(self.indices, self._when())
            case "undo":
                require_undoable(self.machine)
                self.remarks += taken_back(self.machine)
                return bench.undo()
        return self._correction(index)

    def is_same(self, earlier: Asked) -> bool:
        request, arms = self.request, [self.machine.header.arms[index] for index in self.indices]
        if type(earlier) is not _EVENTS[request.action]:
            return False
        if isinstance(earlier, UnitChanged):
            start, end, outcome = self._given()
            pairs = (earlier.start, start), (earlier.end, end)
            return (
                ([earlier.arm], [name_key(earlier.unit)]) == (arms, [*map(name_key, self.names)])
                and (earlier.outcome == outcome if outcome else earlier.outcome != VOID)
                and all(new is None or self._equal(old, new) for old, new in pairs)
            )
        if not isinstance(earlier, Started | Failed | Removed | Checked):
            return True
        # A call that meant "now" is the same call later.
        timeless = request.meter is None and str(request.at).lower() in ("none", "now")
        if not timeless and not self._equal(earlier.reading, self._when()):
            return False
        if isinstance(earlier, Checked):
            # A check leaves out an arm that is checked further already.
            rigs, at = self.machine.rigs, self.bench.clock.ticks(earlier.reading)
            behind = {rigs[i].name for i in self.indices if (checked := rigs[i].checked) is None or checked <= at}
            return behind <= set(earlier.arms) <= set(arms)
        named = (
            [*map(name_key, earlier.units)] == [*map(name_key, self.names)]
            if self.names
            else len(earlier.units) == request.count
        )
        return named and [earlier.arm] == arms and bool(getattr(earlier, "check", None)) == request.check

    def _equal(self, first: str | None, second: str) -> bool:
        return first is not None and self.bench.clock.ticks(first) == self.bench.clock.ticks(second)

    def _when(self) -> str:
        meter, at = self.request.meter, self.request.at
        if self.bench.clock.calendar:
            if meter is not None:
                raise InputError(
                    "This trial runs on the calendar, and has no meter. Give --at TIME, or nothing for now."
                )
            return self._reading("now" if at is None else at)
        if at is not None or meter is None:
            raise InputError("This trial runs on the rig's own meter, not the calendar. Give its reading with --meter.")
        return self._reading(meter)

    def _reading(self, given: object) -> str:
        if self.bench.clock.calendar:
            return to_utc(given, datetime.fromisoformat(self.bench.stamp.at))  # type: ignore[arg-type]
        return parse_value(given, decimal_comma=self.request.decimal_comma, unit=self.machine.header.design.unit).digits

    def _new_names(self, index: int) -> list[str]:
        count = self.request.count
        if count is None:
            if not self.names:
                raise InputError("Name the units, or say how many there are with --count.")
            return self.names
        if isinstance(count, bool) or not hasattr(count, "__index__") or not 0 < count <= MOST_AT_ONCE:
            raise InputError(f"The count must be a whole number from 1 to {MOST_AT_ONCE:,}, not {quoted(count)}.")
        if self.names:
            if len(self.names) != count:
                raise InputError(
                    f"{len(self.names):,} units are named, and --count is {count:,}. Give names or a count."
                )
            return self.names
        initial = self.machine.header.arms[index][0].upper()
        names = (f"{initial if initial.isalpha() else 'U'}{n:02}" for n in counting(self.machine.entered[index] + 1))
        used = self.bench.units(index)
        return list(islice((name for name in names if name_key(name) not in used), count))

    def _given(self) -> tuple[str | None, str | None, str | None]:
        """The start, end and outcome that a correction gives."""
        request, value = self.request, self.request.value
        outcome = VOID if request.action == "void" else request.outcome
        if request.outcome not in (None, FAILED, REMOVED, RUNNING):
            raise InputError(f"The outcome must be failed, removed or running, not {quoted(outcome)}.")
        if isinstance(value, str) and (value.startswith(">") or value.endswith("+")):
            value, outcome = value.removeprefix(">").removesuffix("+"), outcome or REMOVED
        stated = request.meter is not None or request.at is not None
        if stated and value is not None:
            raise InputError("The unit's end is given twice. Give it once.")
        end = self._when() if stated else None if value is None else self._reading(value)
        return None if request.start is None else self._reading(request.start), end, outcome

    def _correction(self, index: int) -> list[Event]:
        old, (start, end, outcome) = self.bench.unit(index, self.names[0]), self._given()
        if old.outcome == VOID != outcome:
            if not self.request.reinstate:
                raise StateError(f"Unit {quoted(old.name)} is void. To bring it back, add --reinstate.")
            if outcome is None and (end or old.end):
                raise InputError("Say with --outcome whether it failed, was removed or is running.")
            outcome = outcome or RUNNING
        outcome = outcome or old.outcome
        if outcome == RUNNING and end:
            raise InputError(
                f"Unit {quoted(old.name)} would be running, and so has no end. Give --start to correct its start, or "
                "--outcome failed or removed."
            )
        return self.bench.change(
            index,
            old._replace(start=start or old.start, end=None if outcome == RUNNING else end or old.end, outcome=outcome),
        )


def _names(units: Names | None) -> list[str]:
    given = [] if units is None else [units] if isinstance(units, str) or not isinstance(units, Iterable) else units
    return [str(name) for name in islice(given, MOST_AT_ONCE + 1)]
