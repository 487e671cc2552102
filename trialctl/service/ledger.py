"""One trial inside one transaction: its state, its trail so far, and the events being added."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache

from trialctl.core.decision import Inference
from trialctl.core.errors import NotFoundError, StorageError
from trialctl.core.machine import Header, Machine
from trialctl.core.status import Status, status_of
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.core.trail import Event, Receipt, Stamp, link, to_json
from trialctl.store.records import Records, TrialRow

PAGE = 5_000
_NEWS_KEPT = 1_000


def infer(sizes: tuple[int, int], spreads: tuple[float, float], excess: float, alpha: float) -> Inference:
    """SciPy is slow to load, so only the entry that decides pays for it."""
    from trialctl.stats import inference

    return inference.infer(sizes, spreads, excess, alpha)


def stamp_now(operator: str) -> Stamp:
    return Stamp(datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"), operator)


def find_trial(records: Records, name: str) -> TrialRow:
    row = records.find(name_key(name))
    if row is None:
        hint = suggestion(name, records.names()) or " 'trialctl list' shows the trials in this database."
        raise NotFoundError(f"There is no trial {quoted(name)}.{hint}")
    return row


def damaged(name: str) -> StorageError:
    return StorageError(f"The record of trial {quoted(name)} is damaged. 'trialctl verify' says where.")


def load_machine(row: TrialRow) -> Machine:
    try:
        return Machine.load(_header(row.header), json.loads(row.state), infer)
    except (ValueError, LookupError, TypeError, ArithmeticError):
        raise damaged(row.name) from None


def stored_status(row: TrialRow) -> Status:
    try:
        return status_of(load_machine(row), row.head)
    except (ValueError, LookupError, TypeError, ArithmeticError):
        raise damaged(row.name) from None


def parse_events(lines: Iterable[bytes], name: str) -> Iterator[Event]:
    for line in lines:
        try:
            event = json.loads(line)
            readable = all(isinstance(event[key], str) for key in ("type", "at", "operator")) and "seq" in event
        except (ValueError, RecursionError, LookupError, TypeError):
            readable = False
        if not readable:
            raise damaged(name)
        yield event


def as_bytes(rows: list[tuple[int, object]]) -> list[bytes]:
    return [line if isinstance(line, bytes) else str(line).encode() for _, line in rows]


@lru_cache(maxsize=64)
def _header(text: str) -> Header:
    return Header.from_event(json.loads(text))


class Ledger:
    """Made after the trial's lock is held, so that its state is current and its time follows the last writer's."""

    def __init__(self, records: Records, trial_id: int, machine: Machine, head: Receipt, stamp: Stamp) -> None:
        self.machine = machine
        self.stamp = stamp
        self.head = self._start = head
        self._records = records
        self._id = trial_id
        self._lines: list[str] = []
        self._ids: dict[str, tuple[int, int]] = {}
        self._news: list[Event] = []

    def record(self, events: list[Event]) -> None:
        for event in events:
            line, self.head = link(self.head, self.stamp, event)
            self._lines.append(line)
            if key := event.get("id"):
                self._ids[key] = (self._ids.get(key, self.head)[0], self.head.seq)
            # Of a long run of looks, the changes of phase are the news.
            if event["type"] != "value" and (event["type"] != "look" or len(self._news) < _NEWS_KEPT):
                self._news.append(event)
        if len(self._lines) >= PAGE:
            self._flush()

    def entry(self, key: str) -> list[Event]:
        """The value events stored under an id."""
        span = self._records.entry_ids(self._id, key).get(key)
        return [event for event in self._events(*span) if event["type"] == "value"] if span else []

    def last_event(self) -> Event:
        return next(self._events(self._start.seq, self._start.seq), {})

    def lines(self) -> Iterator[bytes]:
        """The trail as it was when the transaction began."""
        for first in range(1, self._start.seq + 1, PAGE):
            yield from as_bytes(self._records.lines(self._id, first, min(first + PAGE - 1, self._start.seq)))

    def finish(self, *, repeated: bool = False) -> Status:
        """Write what is pending. The status is made before the commit, so that nothing can fail after it."""
        if self.head != self._start:
            self._flush()
            self._records.add_entry_ids(self._id, self._ids)
            self._records.save(self._id, to_json(self.machine.dump()), self.head)
        return status_of(self.machine, self.head, tuple(self._news), repeated)

    def _events(self, first: int, last: int) -> Iterator[Event]:
        return parse_events(as_bytes(self._records.lines(self._id, first, last)), self.machine.header.trial)

    def _flush(self) -> None:
        if self._lines:
            self._records.append(self._id, self.head.seq - len(self._lines) + 1, self._lines)
            self._lines = []
