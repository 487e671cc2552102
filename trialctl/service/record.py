"""The one way in to a stored trial: a snapshot to read, or a request to apply or to try."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from trialctl.core.errors import Forbidden
from trialctl.core.events import to_fields
from trialctl.core.machine import Machine
from trialctl.core.trail import to_json
from trialctl.progress import unwatched
from trialctl.service.ledger import Ledger, StoredLedger, find_trial, stamp_now, stored_lines
from trialctl.service.requests import Request
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import load_state
from trialctl.store.base import Store
from trialctl.wording.status import Effect, Status

# None is for whoever has the database itself in hand, and so may do anything.
Rights = frozenset[str] | None

_DOES = {
    "enter": "That is an entry",
    "manage": "That is a correction or a change of the trial's course",
    "sign": "That is a sign-off",
    "administer": "That changes the trials or the accounts",
}
MENDED = "The stored state could not be read, and trialctl rebuilt it from events 1 to {last} of this trail."


class Record(NamedTuple):
    store: Store
    name: str
    operator: str
    rights: Rights = None

    def apply(self, request: Request, approve: Callable[[Effect], object] | None = None) -> Status:
        """Store a request in one transaction. ``approve`` is shown its effect under the trial's lock, and may raise to
        have nothing stored."""
        require(self.rights, request.right)
        with self.ledger() as ledger:
            if approve:
                ledger.watch()
            ledger.take(request)
            if approve and not ledger.repeated:
                approve(ledger.effect())
            ledger.finish()
            # Made before the commit, so that nothing can fail after it.
            return ledger.status()

    def dry_run(self, request: Request, *, blind: bool = False) -> Effect:
        """What a request would do. If ``blind``, the status after it keeps the decision that stands now, or none."""
        require(self.rights, request.right)
        snapshot = self.cached_snapshot()
        machine, read = snapshot.machine(), partial(snapshot.lines, unwatched)
        course = machine.state, machine.decision, list(machine.superseded)
        ledger = Ledger(machine, snapshot.row.head, stamp_now(self.operator), read, snapshot.span_of)
        ledger.watch()
        ledger.take(request)
        if blind:
            machine.state, machine.decision, machine.superseded = course
        return ledger.effect()

    def cached_snapshot(self) -> Snapshot:
        """One query, which takes the trial's row at its word."""
        with self.store.reading() as records:
            return Snapshot(self.store, find_trial(records, self.name))

    def snapshot(self, *, with_ids: bool = False) -> Snapshot:
        """With the events that are really there, whatever the row says."""
        with self.store.reading() as records:
            row = find_trial(records, self.name)
            cached = (records.entry_ids(row.id), records.index(row.id)) if with_ids else ()
            return Snapshot(self.store, row, records.extent(row.id), *cached)

    def machine(self) -> Machine:
        return self.cached_snapshot().machine()

    @contextmanager
    def ledger(self) -> Iterator[StoredLedger]:
        with self.store.writing() as records:
            row = find_trial(records, self.name)
            machine, audit, unreadable = load_state(row, stored_lines(records, row.id, 1, row.head_seq), writing=True)
            header, head, stamp = row.header, row.head, stamp_now(self.operator)
            if audit:
                records.replace_index(row.id, audit.index)
            if audit and unreadable:
                header = to_json(to_fields(audit.created))
                # In the write's own transaction, so the damage goes only if this note of it stays.
                mending = StoredLedger(records, row.id, header, machine, head, stamp)
                mending.record(machine.note(MENDED.format(last=head.seq), stamp))
                mending.finish()
                records.save_header(row.id, header)
                head = mending.head
            yield StoredLedger(records, row.id, header, machine, head, stamp)


def require(rights: Rights, right: str) -> None:
    if rights is not None and right not in rights:
        raise Forbidden("{what}, which your role does not allow.", code="forbidden", what=_DOES[right], right=right)
