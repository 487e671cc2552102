"""A trial while a request is put to it: its state, its trail so far, and the events being added."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import cast

from trialctl.core.errors import IdInUse, NotFoundError, Stale
from trialctl.core.events import Added, Asked, Event, Fields, Looked, UnitChanged
from trialctl.core.machine import Machine
from trialctl.core.messages import Command, message
from trialctl.core.observed.entries import Values
from trialctl.core.text import clean_name, name_key, suggestion
from trialctl.core.trail import Line, Receipt, Stamp, link
from trialctl.service.requests import Request, id_in_use
from trialctl.service.state import MALFORMED, damaged, stored_state
from trialctl.store.records import IndexEntry, Records, TrialRow
from trialctl.wording.status import Effect, Status, status_of, with_cautions
from trialctl.wording.warnings import SLIPPED_READING, Caution

PAGE = 5_000
_EVENTS_KEPT = 1_000


def stamp_now(operator: str) -> Stamp:
    return Stamp(datetime.now(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"), operator)


def find_trial(records: Records, name: str) -> TrialRow:
    row = records.find(name_key(name))
    if row is None:
        hint = suggestion(name, records.names()) or message(
            " {list} shows the trials in this database.", list=Command("list")
        )
        raise NotFoundError("There is no trial {trial!r}.{hint}", code="no_such_trial", trial=name, hint=hint)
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


def parsed_rows(rows: list[tuple[int, object]], name: str) -> list[Line]:
    return [Line.of(parse_line(line, name)) for line in as_bytes(rows)]


class Ledger:
    """This one stores nothing, and serves a dry run. ``read`` gives the stored lines from one number to another, and
    ``span_of`` the first and last of those that have an id.

    A request leaves here what only it knows: ``remarks`` on its first event, ``cautions``, and, if someone has
    ``watched`` for its effect, the ``doubts`` to ask about before it is stored.
    """

    def __init__(
        self,
        machine: Machine,
        head: Receipt,
        stamp: Stamp,
        read: Callable[[int, int], Iterator[bytes]],
        span_of: Callable[[str], tuple[int, int] | None],
    ) -> None:
        self.machine, self.head, self.stamp = machine, head, stamp
        self.remarks: list[str] = []
        self.cautions: list[Caution] = []
        self.doubts: list[Caution] = []
        self.repeated = False
        self.watched: Status | None = None
        self._start, self._read, self._span_of = head, read, span_of
        self._events: list[Event] = []

    def watch(self) -> None:
        """Note the status before a request, so that its effect can be told."""
        self.watched = status_of(self.machine, self.head)

    def take(self, request: Request) -> None:
        """Add a request's events, unless it repeats one under its id, or has gone stale."""
        key = clean_id(request.id)
        if earlier := self._earlier(key):
            if not request.repeats(earlier, self):
                raise id_in_use(key)
            self.repeated = True
            return
        if request.seen is not None and (arrived := self._since(request.seen)):
            request.check_since(arrived, self)
        events = iter(request.events(self))
        if (first := next(events, None)) is not None:
            self.record([first._replace(id=key) if key and isinstance(first, Asked) else first])
            self.record(events)

    def record(self, events: Iterable[Event]) -> None:
        for event in events:
            self._append(event)
            # Of a long run of values and looks, the changes of phase are the news.
            if not isinstance(event, Added | Looked) or len(self._events) < _EVENTS_KEPT:
                self._events.append(event)

    def lines(self, first: int = 1, last: int | None = None) -> Iterator[bytes]:
        """The trail as it was before the request."""
        return self._read(first, last or self._start.seq)

    def parsed(self, first: int = 1, last: int | None = None) -> Iterator[Line]:
        return (Line.of(parse_line(line, self.machine.header.trial)) for line in self.lines(first, last))

    def recall_values(self) -> None:
        """Put all of a trial's values at hand. Only a trail that verifies gives them."""
        from trialctl.core.audit import Audit

        if isinstance(values := self.machine.observed, Values):
            values.slots = cast(Values, Audit(self.lines(), self.head).machine.observed).slots

    def status(self) -> Status:
        news = [event for event in self._events if not isinstance(event, Added)]
        status = with_cautions(status_of(self.machine, self.head, news, self.repeated), self.cautions)
        return replace(status, remarks=tuple(self.remarks)) if self.remarks else status

    def effect(self) -> Effect:
        before, after = self.watched, self.status()
        assert before is not None
        # A warning about a reading is no new doubt if it only says anew what was said of a unit that has not changed.
        known = {(each.code, each.arm, each.unit) for each in before.warnings}
        changed = {event.unit for event in self._events if isinstance(event, UnitChanged)}
        about_readings = [
            each
            for each in after.warnings
            if (each.unit or each.code == SLIPPED_READING)
            and each not in before.warnings
            and (each.unit in changed or (each.code, each.arm, each.unit) not in known)
        ]
        return Effect(before, after, self._events, self.doubts + about_readings)

    def _append(self, event: Event) -> None:
        pass

    def _earlier(self, key: str | None) -> list[Asked]:
        """What was asked for under an id."""
        span = self._span_of(key) if key else None
        if span == (1, 1):
            raise IdInUse("The id {id!r} was used to create the trial. Use a new id.", code="id_in_use", id=key)
        return [line.event for line in self.parsed(*span) if isinstance(line.event, Asked)] if span else []

    def _since(self, seen: Receipt | int) -> list[Line]:
        """The events after one that was seen, which must be this trail's own."""
        arrived = list(self.parsed(max(seen if isinstance(seen, int) else seen.seq, 0) + 1))
        if isinstance(seen, Receipt) and (arrived[0].prev if arrived else self.head.hash) != seen.hash:
            raise Stale(
                "Trial {trial!r} was replaced after you saw it. Nothing was stored: look again first.",
                code="trial_replaced",
                trial=self.machine.header.trial,
            )
        return arrived


class StoredLedger(Ledger):
    """Made after the trial's lock is held, so that its state is current and its time follows the last writer's."""

    def __init__(
        self, records: Records, trial_id: int, header: str, machine: Machine, head: Receipt, stamp: Stamp
    ) -> None:
        read = partial(stored_lines, records, trial_id)
        super().__init__(machine, head, stamp, read, lambda key: records.entry_ids(trial_id, key).get(key))
        self._records, self._id, self._header = records, trial_id, header
        self._lines: list[str] = []
        self._ids: dict[str, tuple[int, int]] = {}
        self._index: list[IndexEntry] = []
        machine.observed.naming = lambda arm, keys: parsed_rows(
            records.naming(trial_id, arm, keys), machine.header.trial
        )

    def finish(self) -> None:
        """Write what is pending."""
        if self.head != self._start:
            self._flush()
            self._records.add_entry_ids(self._id, self._ids)
            self._records.add_to_index(self._id, self._index)
            self._records.save(self._id, stored_state(self.machine, self._header, self.head), self.head)

    def _append(self, event: Event) -> None:
        line, self.head = link(self.head, self.stamp, event)
        self._lines.append(line)
        if key := getattr(event, "id", None):
            self._ids[key] = (self._ids.get(key, self.head)[0], self.head.seq)
        self._index += [(arm, key, self.head.seq) for arm, key in self.machine.observed.index_of(event)]
        if len(self._lines) >= PAGE:
            self._flush()

    def _flush(self) -> None:
        if self._lines:
            self._records.append(self._id, self.head.seq - len(self._lines) + 1, self._lines)
            self._lines = []


def clean_id(given: object) -> str | None:
    return None if given is None else clean_name(str(given), "id")
