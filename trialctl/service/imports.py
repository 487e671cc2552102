"""Values from a file into a trial: all the new rows or none, and no row twice."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import count

from trialctl.core.errors import InputError
from trialctl.core.events import Decided, Details, Event, Fields, PhaseChanged
from trialctl.core.header import Header
from trialctl.core.history import History
from trialctl.core.messages import Option
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.procedures import LOG_RANK
from trialctl.core.text import visible
from trialctl.core.trail import Line
from trialctl.imports.deduplication import Matched, Recognition
from trialctl.imports.mapping import ColumnMapping
from trialctl.imports.observations import Observations, read_observations
from trialctl.imports.rig.strays import require_no_rig_log
from trialctl.imports.settings import Reading
from trialctl.progress import Progress
from trialctl.service.imported import Imported, remembered, tried
from trialctl.service.kept_history import KeptHistory
from trialctl.service.ledger import Ledger
from trialctl.service.record import Record
from trialctl.service.requests import Request
from trialctl.service.rig_imports import import_log
from trialctl.service.snapshot import Snapshot
from trialctl.tables.sources import Source
from trialctl.wording.status import Status, just_decided

__all__ = ["Imported", "import_source", "read_values", "require_fit", "store_rows"]

_TRIES = 3


def import_source(
    record: Record,
    source: Source,
    reading: Reading,
    repeat: str | None,
    dry_run: bool,
    progress: Progress,
    once_since: int | None = None,
    *,
    reason: str | None = None,
    reopen: bool = False,
    approve: Callable[[Imported], object] | None = None,
) -> Imported:
    """With ``once_since``, the same file imported after that event is this very request sent twice.

    ``approve`` is shown the result under the trial's lock, and may raise to have nothing stored.
    """
    header = record.machine().header
    require_fit(header, reading, repeat, reason, reopen)
    if header.design.on_a_rig:
        return import_log(record, source, reading, repeat, dry_run, progress, reason, reopen, approve=approve)
    kept = KeptHistory()
    mappings = [] if reading.forget_columns else remembered(kept.at(record.cached_snapshot()))
    observations = read_values(source, reading, header, progress, mappings)
    digest = sha256(source.data).hexdigest()

    def recognise(history: History) -> Recognition:
        twice = once_since and any(event.sha256 == digest and seq > once_since for seq, event in history.imports())
        return Recognition(visible(source.name), digest, observations, history, "continues" if twice else repeat)

    return store_rows(record, recognise, progress, {}, dry_run, approve, kept.at)


def require_fit(header: Header, reading: Reading, repeat: str | None, reason: str | None, reopen: bool) -> None:
    if repeat not in (None, "continues", "new"):
        raise InputError("repeat must be 'continues' or 'new', not {repeat!r}.", code="bad_repeat", repeat=repeat)
    reading.require_fit(header.design)
    if not header.design.on_a_rig and (reason is not None or reopen):
        raise InputError(
            "{reason} and {reopen} are for late rows of a rig log, and this trial has values.",
            code="only_for_rig_logs",
            reason=Option("reason"),
            reopen=Option("reopen"),
        )


def read_values(
    source: Source, reading: Reading, header: Header, progress: Progress, remembered: Sequence[ColumnMapping] = ()
) -> Observations:
    design = header.design
    wave = design.wave if design.test == LOG_RANK else None
    try:
        observations = read_observations(
            source,
            reading,
            header.arms,
            progress,
            unit=design.unit,
            censoring=design.censoring,
            remembered=remembered,
            wave=wave,
        )
    except InputError:
        require_no_rig_log(source, reading, None)
        raise
    require_no_rig_log(source, reading, observations)
    censored = next((each for each in observations.found if each.value.censored), None)
    if censored and not design.censoring:
        raise InputError(
            "Row {row} has a censored value, {value}, of a unit that was still working. Only a trial created with "
            "{censoring} takes those, and leaving them out would bias the result. Nothing was stored: import the file "
            "into such a trial.",
            code="needs_censoring",
            row=censored.row,
            value=censored.value.digits,
            censoring=Option("censoring"),
        )
    return observations


@dataclass
class _Rows(Request):
    """The new rows of a file, as they were matched against the ``history`` up to ``seen``, with no lock held.

    If what has arrived since bears on the file, they are stale. On the ``last_try`` they are matched again under the
    lock, so that a busy trial cannot put an import off for ever. ``more`` joins the trail's account of the reading.
    """

    recognise: Callable[[History], Matched]
    history: History
    progress: Progress
    more: Fields
    last_try: bool = False

    def __post_init__(self) -> None:
        self.job = self.recognise(self.history)

    def check_since(self, arrived: list[Line], ledger: Ledger) -> None:
        for line in arrived:
            self.history.add(line)
        self.seen = ledger.head
        if not self.job.stands_after(line.event for line in arrived):
            if not self.last_try:
                raise _Overtaken
            self.job = self.recognise(self.history)

    def events(self, ledger: Ledger) -> Iterator[Event]:
        job, machine = self.job, ledger.machine
        if not job.fresh:
            return
        commands, entered = ValueCommands(machine, ledger.stamp), machine.observed.entered
        spans, total = job.spans(dict(zip(machine.header.arms, entered, strict=True))), sum(entered) + len(job.fresh)
        reading = {"notes": job.observations.notes, "ids": job.keyed, "added": len(job.fresh), "positions": spans}
        reading["mapping"] = _mapping(job.observations)
        yield from machine.imported(job.name, job.digest, reading | self.more, ledger.stamp)
        for done, (each, index) in enumerate(job.fresh):
            details = Details(each.observed_at, each.note, job.keys.get((each.arm, index)), each.row)
            yield from commands.add(machine.header.arms.index(each.arm), each.value, details)
            if not done % 10_000:
                self.progress(sum(entered), total)


class _Overtaken(Exception):
    pass


def store_rows(
    record: Record,
    recognise: Callable[[History], Matched],
    progress: Progress,
    more: Fields,
    dry_run: bool = False,
    approve: Callable[[Imported], object] | None = None,
    history_at: Callable[[Snapshot], History] = Snapshot.history,
) -> Imported:
    snapshot = record.cached_snapshot()
    rows = _Rows(recognise, history_at(snapshot), progress, more, seen=snapshot.row.head)

    def result(status: Status) -> Imported:
        return _result(rows.job, status, dry_run=False, decides=just_decided(status))

    for tries in count(2):
        with suppress(_Overtaken):
            if dry_run:
                status, events = tried(record, rows, PhaseChanged)
                decides = any(isinstance(each, Decided) for each in events)
                return _result(rows.job, status, dry_run=True, decides=decides)
            status = record.apply(rows, approve and (lambda effect: approve(result(effect.after))))
            break
        rows = replace(rows, last_try=tries >= _TRIES)
    return result(status)


def _result(job: Matched, status: Status, *, dry_run: bool, decides: bool) -> Imported:
    added = {arm.name: sum(each.arm == arm.name for each, _ in job.fresh) for arm in status.arms}
    first = [
        {"row": each.row, "arm": each.arm, "value": each.value.digits, "censored": each.value.censored}
        for each, _ in job.fresh[:10]
    ]
    file = job.name, job.digest, job.observations.notes
    mapping = _mapping(job.observations)
    return Imported(
        status, *file, added, len(job.known), dry_run, decides, first, *job.void_and_moved(), mapping=mapping
    )


def _mapping(observations: Observations) -> Fields | None:
    return observations.mapping.to_dict() if observations.mapping else None
