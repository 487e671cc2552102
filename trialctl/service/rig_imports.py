"""A rig log into a life test: all that has changed or nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from hashlib import sha256

from trialctl.core.events import Decided, Event, Fields, PilotEnded, Reopened, Stopped
from trialctl.core.history import History
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, message
from trialctl.core.observed.register import FAILED, REMOVED
from trialctl.core.observed.rig_commands import RigCommands, correction_command, rig_of
from trialctl.core.text import counted, quoted, visible
from trialctl.core.times import local, read_by
from trialctl.core.trail import Line
from trialctl.imports.rig.changes import REINSTATED, STARTED, Changes
from trialctl.imports.rig.entry import corrections, enter, require_leave
from trialctl.imports.rig.log import Log, read_log
from trialctl.imports.settings import Reading
from trialctl.progress import Progress
from trialctl.service.imported import Imported, remembered, tried, void_rows
from trialctl.service.kept_history import KeptHistory
from trialctl.service.ledger import Ledger
from trialctl.service.record import Record, require
from trialctl.service.requests import Request
from trialctl.service.rig import checked
from trialctl.service.snapshot import Snapshot
from trialctl.tables.sources import Source
from trialctl.wording.rig import listed, logged
from trialctl.wording.sentences import PHASES
from trialctl.wording.status import Status, news, status_of


@dataclass(frozen=True)
class RigImported(Imported):
    """``added`` counts each arm's units started, and ``failed`` and ``removed`` their new ends. ``checked`` has the
    reading of each new check as the trail has it, and ``checks`` says why. ``corrections`` counts the late rows.
    On an inspected rig, both arms are checked at the ``earlier_visits`` too."""

    failed: dict[str, int] = field(default_factory=dict)
    removed: dict[str, int] = field(default_factory=dict)
    checked: dict[str, str | None] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    corrections: int = 0
    reopens: bool = False
    earlier_visits: list[str] = field(default_factory=list)

    @property
    def changes(self) -> bool:
        return bool(self.first_rows) or any(self.checked.values())

    def summary(self) -> list[str]:
        kinds = {"start": self.added, "failure": self.failed, "removal": self.removed}
        kinds["check"] = {arm: bool(reading) + len(self.earlier_visits) for arm, reading in self.checked.items()}
        parts = {arm: [counted(of[arm], noun) for noun, of in kinds.items() if of[arm]] for arm in self.added}
        new = "; ".join(f"{listed(some)} for {quoted(arm)}" for arm, some in parts.items() if some)
        known = f" {counted(self.known, 'row was', 'rows were')} stored already." if self.known else ""
        said = [f"{'Would store' if self.dry_run else 'Stored'} {new or 'nothing new'}.{known}"]
        if self.void:
            said.append(void_rows(self.void, "unit"))
        if self.corrections:
            rows = counted(self.corrections, "row is a correction", "rows are corrections")
            said.append(message("{rows}, which {undo} does not take back.", rows=rows, undo=Command("undo")))
        said += self.checks
        if self.dry_run:
            said += [f"{quoted(arm.name)} would be at n = {arm.n:,} ({PHASES[arm.phase]})." for arm in self.status.arms]
            if self.reopens:
                said.append("The decision would be superseded.")
            if self.decides:
                said.append("Both arms would stop, and the decision would be taken.")
            said.append("This was a dry run, and nothing was stored.")
        return said


@dataclass
class _Log(Request):
    """A log, and the ``history`` up to ``seen``, both read with no lock held. They are matched under the lock."""

    log: Log
    history: History
    file: tuple[str, str]
    repeat: str | None
    reason: str | None
    reopen: bool
    followed: Callable[[Changes, Log], Fields]

    @property
    def right(self) -> str:
        return "manage" if self.reason or self.reopen else "enter"

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        for line in arrived:
            self.history.add(line)

    def match(self, machine: Machine) -> bool:
        """Hold the log against the units, and say whether it has anything new."""
        if machine.observed.recall:
            machine.observed.recall = lambda: self.history
        self.changes = Changes(self.log, machine, self.repeat)
        self._more = self.followed(self.changes, self.log)
        return bool(self.changes.new or self.changes.checks)

    def events(self, ledger: Ledger) -> Iterator[Event]:
        if not self.match(ledger.machine):
            return
        machine, stamp, log, changes = ledger.machine, ledger.stamp, self.log, self.changes
        with read_by(None):
            how = {"notes": log.notes + changes.notes() + _checks(changes, False, logged), "added": len(changes.new)}
        yield from machine.imported(*self.file, how | {"mapping": log.mapping.to_dict()} | self._more, stamp)
        require_leave(changes, self.reason, self.reopen)
        yield from enter(changes, stamp, self.reason)
        for arm, at in sorted(changes.checks.items()):
            commands = RigCommands(machine, stamp, self.reason if arm in changes.restored else None)
            yield from checked(commands, [0, 1] if changes.visits else [arm], at, ledger)
            if changes.visits:
                break


def import_log(
    record: Record,
    source: Source,
    reading: Reading,
    repeat: str | None,
    dry_run: bool,
    progress: Progress,
    reason: str | None,
    reopen: bool,
    approve: Callable[[Imported], object] | None = None,
) -> RigImported:
    header, kept = record.machine().header, KeptHistory()
    mappings = [] if reading.forget_columns else remembered(kept.at(record.cached_snapshot()))
    log = read_log(source, reading, header.arms, header.design, progress, mappings)
    return store_log(
        record, source, log, repeat, reason, reopen=reopen, dry_run=dry_run, approve=approve, history_at=kept.at
    )


def store_log(
    record: Record,
    source: Source,
    log: Log,
    repeat: str | None,
    reason: str | None,
    *,
    reopen: bool = False,
    dry_run: bool = False,
    approve: Callable[[Imported], object] | None = None,
    followed: Callable[[Changes, Log], Fields] = lambda changes, log: {},
    history_at: Callable[[Snapshot], History] = Snapshot.history,
) -> RigImported:
    file = visible(source.name), sha256(source.data).hexdigest()
    snapshot = record.cached_snapshot()
    request = _Log(log, history_at(snapshot), file, repeat, reason, reopen, followed, seen=snapshot.row.head)

    def result(status: Status, events: list[Event]) -> RigImported:
        return _result(request.changes, events, status, file, log, dry_run)

    if dry_run:
        return result(*tried(record, request, PilotEnded | Stopped))
    require(record.rights, request.right)
    if not request.match(machine := snapshot.machine()):
        return result(status_of(machine, snapshot.row.head), [])
    status = record.apply(request, approve and (lambda effect: approve(result(effect.after, effect.events))))
    return result(status, news(status))


def _checks(changes: Changes, dry_run: bool, shown: Callable[[str], str]) -> list[str]:
    said: list[str] = []
    for arm, (reading, why) in changes.vouched.items():
        name = quoted(changes.machine.header.arms[arm])
        if reading is None and changes.visits:
            template = "{arm} gets no check: {why}. Import a log of every unit, or {check:use} for each visit in turn."
            said.append(message(template, arm=name, why=why, check=Command("check")))
        elif reading is None:
            template = "{arm} gets no check: {why}. Once you have looked at the rig, {check:use}."
            said.append(message(template, arm=name, why=why, check=Command("check")))
        elif arm in changes.checks:
            said.append(f"{name} {'would be' if dry_run else 'is'} checked up to {shown(reading)}, {why}.")
        else:
            stored = changes.stored_checks[arm] or reading
            only = f", but the log goes only to {shown(reading)}" if changes.is_after(stored, reading) else ""
            said.append(f"{name} was already checked up to {shown(stored)}{only}, {why}.")
    if earlier := changes.earlier_visits():
        visits = counted(len(earlier), "earlier visit")
        said.append(f"Both arms {'would be' if dry_run else 'are'} also checked at {visits}, from {shown(earlier[0])}.")
    return said


def _shortfalls(changes: Changes) -> Iterator[str]:
    """A log that ends before the stored check is an old one, or has been mended. Only its user knows which."""
    machine = changes.machine
    for index, (reading, _) in changes.vouched.items():
        if reading and (stored := changes.stored_checks[index]) and changes.is_after(stored, reading):
            arm, stop = machine.header.arms[index], rig_of(machine)[1].stopped_at(index)
            if stop is None or stop > changes.clock.ticks(reading):
                rests = f", and {'the decision' if machine.decision else 'its stop'} rests on it"
                yield message(
                    "The check of {arm!r} at {stored} stands{rests}. If it is wrong, {back:run}.",
                    arm=arm,
                    stored=local(stored),
                    rests="" if stop is None else rests,
                    back=correction_command(machine, "check", [arm], changes.clock.option(reading)),
                )


def _result(
    changes: Changes, events: list[Event], status: Status, file: tuple[str, str], log: Log, dry_run: bool
) -> RigImported:
    arms = changes.machine.header.arms

    def count(*kinds: str) -> dict[str, int]:
        return {arm: sum(arms[each.arm] == arm and each.what in kinds for each in changes.new) for arm in arms}

    first = [
        {"row": each.row, "arm": arms[each.arm], "unit": each.unit, "event": each.what, "reading": each.reading}
        for each in changes.new[:10]
    ]
    decides = all(map(changes.machine.procedure.stopped, (0, 1)))
    return RigImported(
        status,
        *file,
        reading=log.notes + changes.notes(),
        added=count(STARTED, REINSTATED),
        known=changes.known,
        dry_run=dry_run,
        decides=decides and any(isinstance(each, Decided) for each in events),
        first_rows=first,
        void=changes.void,
        mapping=log.mapping.to_dict(),
        failed=count(FAILED),
        removed=count(REMOVED),
        checked={arm: changes.checks.get(index) for index, arm in enumerate(arms)},
        checks=[*_checks(changes, dry_run, local), *_shortfalls(changes)],
        corrections=len({each.row for each in corrections(changes)}),
        reopens=any(isinstance(each, Reopened) for each in events),
        earlier_visits=changes.earlier_visits(),
    )
