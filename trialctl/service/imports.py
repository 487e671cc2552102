"""Values from a file into a trial: all the new rows or none, and no row twice."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from hashlib import sha256

from trialctl.core.errors import InputError, StateError
from trialctl.core.events import Details, Event, Fields, PhaseChanged
from trialctl.core.header import Header
from trialctl.core.history import History
from trialctl.core.machine import Machine
from trialctl.core.text import quoted, visible
from trialctl.core.trail import Line, Receipt, Stamp
from trialctl.imports.observations import Observations, read_observations
from trialctl.imports.recognition import Recognition
from trialctl.imports.rig.strays import require_no_rig_log
from trialctl.imports.settings import Reading
from trialctl.progress import Progress
from trialctl.service.imported import Imported
from trialctl.service.ledger import Ledger
from trialctl.service.record import Record
from trialctl.service.rig_imports import import_log
from trialctl.tables.sources import Source
from trialctl.wording.status import Status, just_decided, status_of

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
) -> Imported:
    """With ``once_since``, the same file imported after that event is this very request sent twice."""
    header = record.machine().header
    require_fit(header, reading, repeat, reason, reopen)
    if header.design.on_a_rig:
        return import_log(record, source, reading, repeat, dry_run, progress, reason, reopen)
    observations = read_values(source, reading, header, progress)
    digest = sha256(source.data).hexdigest()

    def recognise(history: History) -> Recognition:
        twice = once_since and any(event.sha256 == digest and seq > once_since for seq, event in history.imports())
        return Recognition(visible(source.name), digest, observations, history, "continues" if twice else repeat)

    return _rehearse(record, recognise) if dry_run else store_rows(record, recognise, progress, {})


def require_fit(header: Header, reading: Reading, repeat: str | None, reason: str | None, reopen: bool) -> None:
    if repeat not in (None, "continues", "new"):
        raise InputError(f"repeat must be 'continues' or 'new', not {quoted(repeat)}.")
    reading.require_fit(header.design)
    if not header.design.on_a_rig and (reason is not None or reopen):
        raise InputError("--reason and --reopen are for late rows of a rig log, and this trial has values.")


def read_values(source: Source, reading: Reading, header: Header, progress: Progress) -> Observations:
    try:
        observations = read_observations(
            source, reading, header.arms, progress, unit=header.design.unit, censoring=header.design.censoring
        )
    except InputError:
        require_no_rig_log(source, reading, None)
        raise
    require_no_rig_log(source, reading, observations)
    censored = next((each for each in observations.found if each.value.censored), None)
    if censored and not header.design.censoring:
        raise InputError(
            f"Row {censored.row} has a censored value, {censored.value.digits}, of a unit that was still working. Only "
            "a trial created with --censoring takes those, and leaving them out would bias the result. Nothing was "
            "stored: import the file into such a trial."
        )
    return observations


def _rehearse(record: Record, recognise: Callable[[History], Recognition]) -> Imported:
    snapshot = record.snapshot()
    machine, before, job = snapshot.machine(), snapshot.status(), recognise(snapshot.history())
    news = [event for event in _feed(job, machine, Stamp("", ""), {}) if isinstance(event, PhaseChanged)]
    decides = machine.decision is not None and before.decision is None
    if decides:
        machine.state, machine.decision = before.state, None
    after = status_of(machine, snapshot.row.head, news)
    arms = [arm._replace(last_entry=old.last_entry) for arm, old in zip(after.arms, before.arms, strict=True)]
    return _result(job, replace(after, arms=(arms[0], arms[1])), dry_run=True, decides=decides)


def store_rows(
    record: Record, recognise: Callable[[History], Recognition], progress: Progress, more: Fields
) -> Imported:
    """Match on a snapshot, so that under the lock only what arrived since is read.

    If that bears on the file, the lock is given back while it is matched again. The last try keeps the lock, so that
    a busy trial cannot put an import off for ever. ``more`` joins the trail's account of the reading.
    """
    snapshot = record.glance()
    history, head, tries = snapshot.history(), snapshot.row.head, 0
    while True:
        job, tries = recognise(history), tries + 1
        with record.ledger() as ledger:
            arrived = _arrivals(ledger, head, record.name)
            for line in arrived:
                history.add(line)
            head = ledger.head
            if not job.stands_after(line.event for line in arrived):
                if tries < _TRIES:
                    continue
                job = recognise(history)
            total = sum(ledger.machine.entered) + len(job.fresh)
            for count, event in enumerate(_feed(job, ledger.machine, ledger.stamp, more)):
                ledger.record([event])
                if not count % 10_000:
                    progress(sum(ledger.machine.entered), total)
            status = ledger.finish()
        return _result(job, status, dry_run=False, decides=just_decided(status))


def _arrivals(ledger: Ledger, head: Receipt, name: str) -> list[Line]:
    """The events after ``head``, which must be this trail's own."""
    lines = list(ledger.parsed(head.seq + 1))
    if (lines[0].prev if lines else ledger.head.hash) != head.hash:
        raise StateError(f"Trial {quoted(name)} was replaced during the import. Nothing was stored: import it again.")
    return lines


def _feed(job: Recognition, machine: Machine, stamp: Stamp, more: Fields) -> Iterable[Event]:
    if not job.fresh:
        return
    spans = job.spans(dict(zip(machine.header.arms, machine.entered, strict=True)))
    reading = {"notes": job.observations.notes, "ids": job.keyed, "added": len(job.fresh), "positions": spans, **more}
    yield from machine.imported(job.name, job.digest, reading)
    for each, index in job.fresh:
        details = Details(each.observed_at, each.note, job.keys.get((each.arm, index)), each.row)
        yield from machine.add(machine.header.arms.index(each.arm), each.value, stamp, details)


def _result(job: Recognition, status: Status, *, dry_run: bool, decides: bool) -> Imported:
    added = {arm.name: sum(each.arm == arm.name for each, _ in job.fresh) for arm in status.arms}
    first = [
        {"row": each.row, "arm": each.arm, "value": each.value.digits, "censored": each.value.censored}
        for each, _ in job.fresh[:10]
    ]
    file = job.name, job.digest, job.observations.notes
    return Imported(status, *file, added, len(job.known), dry_run, decides, first, *job.void_and_moved())
