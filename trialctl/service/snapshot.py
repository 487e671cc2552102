"""A trial as it stood at one moment, read in short transactions so that writers are not kept waiting."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from trialctl.core.errors import StorageError
from trialctl.core.events import Fields
from trialctl.core.history import History
from trialctl.core.machine import Machine
from trialctl.core.trail import Line
from trialctl.progress import Progress, unwatched
from trialctl.service.ledger import PAGE, as_bytes, parse_line, parsed_rows
from trialctl.service.state import MALFORMED, Loaded, damaged, load_state
from trialctl.store.base import Store
from trialctl.store.records import IndexEntry, TrialRow
from trialctl.wording.status import Status, status_of


class Snapshot:
    """Events never change, so pages read later still belong to the ``row`` read before."""

    def __init__(
        self,
        store: Store,
        row: TrialRow,
        extent: tuple[int, int] | None = None,
        ids: dict[str, tuple[int, int]] | None = None,
        index: set[IndexEntry] | None = None,
    ) -> None:
        self._store, self.row, self.ids, self.index = store, row, ids, index
        self.first, self.last = extent or (1, row.head_seq)
        self._identity = store.identity()

    def state(self) -> Loaded:
        loaded = load_state(self.row, self.lines())
        loaded.machine.observed.naming = self.naming
        return loaded

    def naming(self, arm: int, keys: Sequence[str]) -> list[Line]:
        """The events that name any of these units of an arm. Only a trial with a current state has them indexed."""
        with self._store.reading() as records:
            rows = records.naming(self.row.id, arm, keys)
        return parsed_rows([row for row in rows if row[0] <= self.last], self.row.name)

    def machine(self) -> Machine:
        return self.state().machine

    def status(self) -> Status:
        with suppress(*MALFORMED):
            return status_of(self.machine(), self.row.head)
        raise damaged(self.row.name)

    def history(self, progress: Progress = unwatched) -> History:
        with suppress(*MALFORMED):
            return History.of(map(Line.of, self.events(progress)))
        raise damaged(self.row.name)

    def span_of(self, key: str) -> tuple[int, int] | None:
        """The first and last of the events that have an id."""
        with self._store.reading() as records:
            span = records.entry_ids(self.row.id, key).get(key)
        return span if span and span[1] <= self.last else None

    def pages(
        self, progress: Progress = unwatched, first: int | None = None, last: int | None = None
    ) -> Iterator[list[bytes]]:
        first, last = self.first if first is None else max(first, self.first), self.last if last is None else last
        while first <= last:
            with self._store.reading() as records:
                rows = records.lines(self.row.id, first, last, PAGE)
            if self._store.identity() != self._identity:
                raise StorageError(
                    "The database {database} was replaced while it was being read. Try again.",
                    code="database_replaced",
                    database=self._store.label,
                )
            if not rows:
                return
            yield as_bytes(rows)
            first = rows[-1][0] + 1
            progress(first - 1, last)

    def lines(
        self, progress: Progress = unwatched, first: int | None = None, last: int | None = None
    ) -> Iterator[bytes]:
        for page in self.pages(progress, first, last):
            yield from page

    def events(
        self, progress: Progress = unwatched, first: int | None = None, last: int | None = None
    ) -> Iterator[Fields]:
        return (parse_line(line, self.row.name) for line in self.lines(progress, first, last))

    def latest(self, count: int, last: int | None = None) -> list[Line]:
        """The ``count`` events up to the ``last``, newest first."""
        last = self.last if last is None else last
        return [Line.of(fields) for fields in self.events(unwatched, last - count + 1, last)][::-1]
