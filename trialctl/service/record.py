"""The way in to one stored trial, for the package's own layers: a snapshot to read, or a ledger to write."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from trialctl.core.machine import Machine
from trialctl.service.ledger import Ledger, find_trial, stamp_now, stored_lines
from trialctl.service.snapshot import Snapshot
from trialctl.service.state import load_machine
from trialctl.store.base import Store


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
            machine = load_machine(row, stored_lines(records, row.id, 1, row.head_seq), writing=True)
            yield Ledger(records, row.id, machine, row.head, stamp_now(self.operator))
