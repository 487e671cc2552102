"""A rig log into a life test: all that has changed or nothing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import sha256

from trialctl.core.events import Decided, Event, Fields, PilotEnded, Reopened, Stopped, Undone, UnitChanged
from trialctl.core.machine import Machine
from trialctl.core.rig.commands import at_reading, command
from trialctl.core.rig.register import FAILED, REMOVED, VOID
from trialctl.core.text import counted, name_key, quoted, visible
from trialctl.core.times import local
from trialctl.core.trail import Line, Stamp
from trialctl.imports.rig.changes import REINSTATED, STARTED, Changes
from trialctl.imports.rig.entry import corrections, enter, enter_check, require_leave
from trialctl.imports.rig.log import Log, read_log
from trialctl.imports.settings import Reading
from trialctl.progress import Progress
from trialctl.service.imported import Imported
from trialctl.service.ledger import stamp_now
from trialctl.service.record import Record
from trialctl.tables.sources import Source
from trialctl.wording.rig import listed, logged
from trialctl.wording.sentences import PHASES
from trialctl.wording.status import Arms, Status, status_of, with_cautions
from trialctl.wording.warnings import Caution, after_check, before_check


@dataclass(frozen=True)
class RigImported(Imported):
    """``added`` counts each arm's units started, and ``failed`` and ``removed`` their new ends. ``checked`` has the
    reading of each new check as the trail has it, and ``checks`` says why. ``corrections`` counts the late rows."""

    failed: dict[str, int] = field(default_factory=dict)
    removed: dict[str, int] = field(default_factory=dict)
    checked: dict[str, str | None] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    corrections: int = 0
    reopens: bool = False

    @property
    def changes(self) -> bool:
        return bool(self.first_rows) or any(self.checked.values())

    def summary(self) -> list[str]:
        kinds = {"start": self.added, "failure": self.failed, "removal": self.removed}
        kinds["check"] = {arm: int(bool(reading)) for arm, reading in self.checked.items()}
        parts = {arm: [counted(of[arm], noun) for noun, of in kinds.items() if of[arm]] for arm in self.added}
        new = "; ".join(f"{listed(some)} for {quoted(arm)}" for arm, some in parts.items() if some)
        known = f" {counted(self.known, 'row was', 'rows were')} stored already." if self.known else ""
        said = [f"{'Would store' if self.dry_run else 'Stored'} {new or 'nothing new'}.{known}"]
        if self.void:
            said.append(
                f"Of those, {self.void:,} {'is' if self.void == 1 else 'are'} void, and an import leaves them out. "
                "'trialctl correct' brings a unit back."
            )
        if self.corrections:
            said.append(
                f"{counted(self.corrections, 'row is a correction', 'rows are corrections')}, which 'trialctl undo' "
                "does not take back."
            )
        said += self.checks
        if self.dry_run:
            said += [f"{quoted(arm.name)} would be at n = {arm.n:,} ({PHASES[arm.phase]})." for arm in self.status.arms]
            said += ["The decision would be superseded."] * self.reopens
            said += ["Both arms would stop, and the decision would be taken."] * self.decides
            said.append("This was a dry run, and nothing was stored.")
        return said


def import_log(
    record: Record,
    source: Source,
    reading: Reading,
    repeat: str | None,
    dry_run: bool,
    progress: Progress,
    reason: str | None,
    reopen: bool,
    followed: Callable[[Changes, Log], Fields] = lambda changes, log: {},
) -> RigImported:
    """The file is read before the trial's lock is taken, and held against the units under it."""
    header = record.machine().header
    log = read_log(source, reading, header.arms, header.design, progress)
    file = visible(source.name), sha256(source.data).hexdigest()
    cautions: list[Caution] = []

    def run(machine: Machine, stamp: Stamp, lines: Callable[[], Iterable[Line]]) -> tuple[Changes, list[Event]]:
        changes = Changes(log, machine, repeat, cache(lambda: _undone(lines(), header.arms)))
        more = followed(changes, log)
        if not changes.new and not changes.checks:
            return changes, []
        how = {"notes": log.notes + changes.notes() + _checks(changes, False, logged), "added": len(changes.new)}
        events = machine.imported(*file, how | more, stamp)
        require_leave(changes, reason, reopen)
        events += enter(changes, stamp, reason)
        for arm, at in sorted(changes.checks.items()):
            cautions.extend(before_check([machine.rigs[arm]], changes.clock.ticks(at)))
            events += enter_check(changes, arm, stamp, reason)
            cautions.extend(after_check([machine.rigs[arm]]))
        return changes, events

    if not dry_run:
        with record.ledger() as ledger:
            changes, events = run(ledger.machine, ledger.stamp, ledger.parsed)
            ledger.record(events)
            return _result(changes, events, with_cautions(ledger.finish(), cautions), file, log.notes, False)
    snapshot = record.snapshot()
    machine, before = snapshot.machine(), snapshot.status()
    kept = machine.state, machine.decision, list(machine.superseded)
    changes, events = run(machine, stamp_now(record.operator), lambda: snapshot.history().lines)
    machine.state, machine.decision, machine.superseded = kept
    after = status_of(machine, snapshot.row.head, [each for each in events if isinstance(each, PilotEnded | Stopped)])
    arms = [arm._replace(last_entry=old.last_entry) for arm, old in zip(after.arms, before.arms, strict=True)]
    return _result(changes, events, with_cautions(replace(after, arms=Arms(arms)), cautions), file, log.notes, True)


def _undone(lines: Iterable[Line], arms: tuple[str, str]) -> set[tuple[int, str]]:
    found, undoing = set[tuple[int, str]](), None
    for line in lines:
        if isinstance(line.event, Undone):
            undoing = line.at
        elif isinstance(event := line.event, UnitChanged):
            key = arms.index(event.arm), name_key(event.unit)
            (found.add if event.outcome == VOID and line.at == undoing else found.discard)(key)
    return found


def _checks(changes: Changes, dry_run: bool, shown: Callable[[str], str]) -> list[str]:
    said = []
    for arm, (reading, why) in changes.vouched.items():
        name = quoted(changes.machine.header.arms[arm])
        if reading is None:
            said.append(f"{name} gets no check: {why}. Once you have looked at the rig, use 'trialctl check'.")
        elif arm in changes.checks:
            said.append(f"{name} {'would be' if dry_run else 'is'} checked up to {shown(reading)}, {why}.")
        else:
            stored = changes.stored_checks[arm] or reading
            only = f", but the log goes only to {shown(reading)}" * changes.is_after(stored, reading)
            said.append(f"{name} was already checked up to {shown(stored)}{only}, {why}.")
    return said


def _shortfalls(changes: Changes) -> list[str]:
    """A log that ends before the stored check is an old one, or has been mended. Only its user knows which."""
    machine, said = changes.machine, []
    for arm, (reading, _) in changes.vouched.items():
        if reading and (stored := changes.stored_checks[arm]) and changes.is_after(stored, reading):
            rig = machine.rigs[arm]
            if rig.stop and rig.stop.at <= changes.clock.ticks(reading):
                continue
            rests = f", and {'the decision' if machine.decision else 'its stop'} rests on it" * bool(rig.stop)
            back = command(machine, "check", [rig.name], at_reading(machine, reading))
            said.append(
                f"The check of {quoted(rig.name)} at {local(stored)} stands{rests}. If it is wrong, run {back}."
            )
    return said


def _result(
    changes: Changes, events: list[Event], status: Status, file: tuple[str, str], notes: list[str], dry_run: bool
) -> RigImported:
    arms = changes.machine.header.arms

    def count(*kinds: str) -> dict[str, int]:
        return {arm: sum(arms[each.arm] == arm and each.what in kinds for each in changes.new) for arm in arms}

    first = [
        {"row": each.row, "arm": arms[each.arm], "unit": each.unit, "event": each.what, "reading": each.reading}
        for each in changes.new[:10]
    ]
    decides = bool(changes.machine.rigs[0].stop and changes.machine.rigs[1].stop)
    return RigImported(
        status,
        *file,
        reading=notes + changes.notes(),
        added=count(STARTED, REINSTATED),
        known=changes.known,
        dry_run=dry_run,
        decides=decides and any(isinstance(each, Decided) for each in events),
        first_rows=first,
        void=changes.void,
        failed=count(FAILED),
        removed=count(REMOVED),
        checked={arm: changes.checks.get(index) for index, arm in enumerate(arms)},
        checks=_checks(changes, dry_run, local) + _shortfalls(changes),
        corrections=len({each.row for each in corrections(changes)}),
        reopens=any(isinstance(each, Reopened) for each in events),
    )
