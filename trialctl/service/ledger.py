"""One trial inside one transaction: its state, its trail so far, and the events being added."""

import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from trialctl.core.errors import IdInUse, NotFoundError
from trialctl.core.events import Added, Asked, Event, Fields, Looked
from trialctl.core.machine import Machine
from trialctl.core.text import clean_name, name_key, quoted, suggestion
from trialctl.core.trail import Line, Receipt, Stamp, link
from trialctl.service.state import MALFORMED, damaged, stored_state
from trialctl.store.records import Records, TrialRow
from trialctl.wording.status import Status, status_of

PAGE = 5_000
_NEWS_KEPT = 1_000


def stamp_now(operator: str) -> Stamp:
    return Stamp(datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"), operator)


def find_trial(records: Records, name: str) -> TrialRow:
    row = records.find(name_key(name))
    if row is None:
        hint = suggestion(name, records.names()) or " 'trialctl list' shows the trials in this database."
        raise NotFoundError(f"There is no trial {quoted(name)}.{hint}")
    return row


def parse_line(line: bytes, name: str) -> Fields:
    try:
        fields: Fields = json.loads(line)
        if type(fields["type"]) is type(fields["at"]) is type(fields["operator"]) is str and "seq" in fields:
            return fields
    except MALFORMED:
        pass
    raise damaged(name)


def stored_lines(records: Records, trial_id: int, first: int, last: int) -> Iterator[bytes]:
    for start in range(first, last + 1, PAGE):
        yield from as_bytes(records.lines(trial_id, start, min(start + PAGE - 1, last)))


def as_bytes(rows: list[tuple[int, object]]) -> list[bytes]:
    return [line if isinstance(line, bytes) else str(line).encode() for _, line in rows]


class Ledger:
    """Made after the trial's lock is held, so that its state is current and its time follows the last writer's."""

    def __init__(
        self, records: Records, trial_id: int, header: str, machine: Machine, head: Receipt, stamp: Stamp
    ) -> None:
        self.machine = machine
        self.stamp = stamp
        self.head = self._start = head
        self._records = records
        self._id, self._header = trial_id, header
        self._lines: list[str] = []
        self._ids: dict[str, tuple[int, int]] = {}
        self._news: list[Event] = []

    def record(self, events: list[Event]) -> None:
        for event in events:
            line, self.head = link(self.head, self.stamp, event)
            self._lines.append(line)
            if key := getattr(event, "id", None):
                self._ids[key] = (self._ids.get(key, self.head)[0], self.head.seq)
            # Of a long run of looks, the changes of phase are the news.
            if not isinstance(event, Added) and (not isinstance(event, Looked) or len(self._news) < _NEWS_KEPT):
                self._news.append(event)
        if len(self._lines) >= PAGE:
            self._flush()

    def earlier(self, key: str | None) -> list[Asked]:
        """What was asked for under an id."""
        span = self._records.entry_ids(self._id, key).get(key) if key else None
        if span == (1, 1):
            raise IdInUse(f"The id {quoted(key)} was used to create the trial. Use a new id.")
        return [line.event for line in self.parsed(*span) if isinstance(line.event, Asked)] if span else []

    def once(self, key: str | None, same: Callable[[Asked], bool], request: Callable[[], list[Event]]) -> Status:
        """Make a request under an id, unless the ``same`` one was made under it before."""
        if earlier := self.earlier(key):
            if not same(earlier[0]):
                raise IdInUse(f"The id {quoted(key)} is already used for something else. Use a new id.")
            return self.finish(repeated=True)
        first, *rest = request()
        self.record([first._replace(id=key) if isinstance(first, Asked) else first, *rest])
        return self.finish()

    def lines(self, first: int = 1, last: int | None = None) -> Iterator[bytes]:
        """The trail as it was when the transaction began."""
        return stored_lines(self._records, self._id, first, last or self._start.seq)

    def parsed(self, first: int = 1, last: int | None = None) -> Iterator[Line]:
        return (Line.of(parse_line(line, self.machine.header.trial)) for line in self.lines(first, last))

    def finish(self, *, repeated: bool = False) -> Status:
        """Write what is pending. The status is made before the commit, so that nothing can fail after it."""
        if self.head != self._start:
            self._flush()
            self._records.add_entry_ids(self._id, self._ids)
            self._records.save(self._id, stored_state(self.machine, self._header, self.head), self.head)
        return status_of(self.machine, self.head, self._news, repeated)

    def _flush(self) -> None:
        if self._lines:
            self._records.append(self._id, self.head.seq - len(self._lines) + 1, self._lines)
            self._lines = []


def clean_id(given: object) -> str | None:
    return None if given is None else clean_name(str(given), "id")
