"""The way in to one stored trial, for the package's own layers: a snapshot to read, or a ledger to write."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from trialctl.core.events import to_fields
from trialctl.core.machine import Machine
from trialctl.core.trail import to_json
from trialctl.service.ledger import Ledger, find_trial, stamp_now, stored_lines
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import load_state
from trialctl.store.base import Store

MENDED = "The stored state could not be read, and trialctl rebuilt it from events 1 to {last} of this trail."


class Record(NamedTuple):
    store: Store
    name: str
    operator: str

    def glance(self) -> Snapshot:
        """One query, which takes the trial's row at its word."""
        with self.store.reading() as records:
            return Snapshot(self.store, find_trial(records, self.name))

    def snapshot(self, *, with_ids: bool = False) -> Snapshot:
        """With the events that are really there, whatever the row says."""
        with self.store.reading() as records:
            row = find_trial(records, self.name)
            return Snapshot(self.store, row, records.extent(row.id), records.entry_ids(row.id) if with_ids else None)

    def machine(self) -> Machine:
        return self.glance().machine()

    @contextmanager
    def ledger(self) -> Iterator[Ledger]:
        with self.store.writing() as records:
            row = find_trial(records, self.name)
            machine, audit = load_state(row, stored_lines(records, row.id, 1, row.head_seq), writing=True)
            header, head, stamp = row.header, row.head, stamp_now(self.operator)
            if audit:
                header = to_json(to_fields(audit.created))
                # In the write's own transaction, so the damage goes only if this note of it stays.
                mending = Ledger(records, row.id, header, machine, head, stamp)
                mending.record(machine.note(MENDED.format(last=head.seq), stamp))
                mending.finish()
                records.save_header(row.id, header)
                head = mending.head
            yield Ledger(records, row.id, header, machine, head, stamp)
