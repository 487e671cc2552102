"""A trial as it stood at one moment, read in short transactions so that writers are not kept waiting."""

from collections.abc import Iterator

from trialctl.core.progress import Progress, unwatched
from trialctl.core.status import Status
from trialctl.core.trail import Event
from trialctl.service.ledger import PAGE, as_bytes, find_trial, parse_events, stored_status
from trialctl.store.base import Store


class Snapshot:
    """Events never change, so pages read later still belong to the row read now."""

    def __init__(self, store: Store, name: str, *, with_ids: bool = False) -> None:
        self.store = store
        with store.reading() as records:
            self.row = find_trial(records, name)
            self.first, self.last = records.extent(self.row.id)
            self.ids = records.entry_ids(self.row.id) if with_ids else {}

    def status(self) -> Status:
        return stored_status(self.row)

    def pages(self, progress: Progress = unwatched, *, last: int | None = None) -> Iterator[list[bytes]]:
        first = self.first if last is None else max(self.first, self.last - last + 1)
        while first <= self.last:
            with self.store.reading() as records:
                rows = records.lines(self.row.id, first, self.last, PAGE)
            if not rows:
                return
            yield as_bytes(rows)
            first = rows[-1][0] + 1
            progress(first - 1, self.last)

    def lines(self, progress: Progress = unwatched, *, last: int | None = None) -> Iterator[bytes]:
        for page in self.pages(progress, last=last):
            yield from page

    def events(self, progress: Progress = unwatched, *, last: int | None = None) -> Iterator[Event]:
        return parse_events(self.lines(progress, last=last), self.row.name)
