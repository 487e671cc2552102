"""The queries on trials and their trails, inside a transaction that the store opened."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from trialctl.core.trail import Receipt
from trialctl.store.tables import REVISIONS, entry_ids, event_index, events, trials

# Built once: SQLAlchemy then finds their compiled form without walking them again.
_FIND = select(trials).where(trials.c.name_key == bindparam("key"))
_LOCK = _FIND.with_for_update()
_SAVE = update(trials).where(trials.c.id == bindparam("trial"))
_APPEND, _ADD_IDS = insert(events), insert(entry_ids)
_IDS = select(entry_ids.c.entry_id, entry_ids.c.first_seq, entry_ids.c.last_seq).where(
    entry_ids.c.trial_id == bindparam("trial")
)
_LINES = (
    select(events.c.seq, events.c.line)
    .where(events.c.trial_id == bindparam("trial"), events.c.seq.between(bindparam("first"), bindparam("last")))
    .order_by(events.c.seq)
)
_SOME_LINES = _LINES.limit(bindparam("limit"))
_ONE_ID = _IDS.where(entry_ids.c.entry_id == bindparam("key"))
_INDEXED = event_index.c.trial_id == bindparam("trial")
_NAMING = select(events.c.seq, events.c.line).where(
    events.c.trial_id == bindparam("trial"),
    events.c.seq.in_(
        select(event_index.c.seq).where(
            _INDEXED,
            event_index.c.arm == bindparam("arm"),
            event_index.c.name_key.in_(bindparam("keys", expanding=True)),
        )
    ),
)
_ADD_TO_INDEX = insert(event_index)
# Under the least number of parameters that a database allows in a statement.
_KEYS_AT_ONCE = 900

# An arm's number, the key of a unit's name, and the number of an event that names it.
IndexEntry = tuple[int, str, int]


class TrialRow(NamedTuple):
    id: int
    name: str
    name_key: str
    header: str
    state: str
    head_seq: int
    head_hash: str

    @property
    def head(self) -> Receipt:
        return Receipt(self.head_seq, self.head_hash)


def _trial_row(trial: int, name: str | bytes, *rest: Any) -> TrialRow:
    return TrialRow(trial, _text(name), *rest)


def _text(name: str | bytes) -> str:
    """SQLite lets any column hold bytes, and one such name must not fail every search for another."""
    return name.decode(errors="replace") if isinstance(name, bytes) else name


class Records:
    def __init__(self, connection: Connection, revision: str, *, writing: bool) -> None:
        self.connection = connection
        self.revision = revision
        self._writing = writing

    def find(self, key: str) -> TrialRow | None:
        """The trial with this name key. A writer holds its row until the transaction ends."""
        row = self.connection.execute(_LOCK if self._writing else _FIND, {"key": key}).first()
        return _trial_row(*row) if row else None

    def all(self) -> list[TrialRow]:
        return [_trial_row(*row) for row in self.connection.execute(select(trials).order_by(trials.c.id))]

    def names(self) -> list[str]:
        return [_text(name) for name in self.connection.scalars(select(trials.c.name).order_by(trials.c.id))]

    def insert(self, name: str, key: str, header: str) -> int:
        """Start a trial's row, which ``save`` completes."""
        row = {"name": name, "name_key": key, "header": header, "state": "", "head_seq": 0, "head_hash": ""}
        self.connection.execute(insert(trials), row)
        return int(self.connection.execute(_FIND, {"key": key}).one().id)

    def save(self, trial: int, state: str, head: Receipt) -> None:
        self.connection.execute(_SAVE, {"trial": trial, "state": state, "head_seq": head.seq, "head_hash": head.hash})

    def save_header(self, trial: int, header: str) -> None:
        self.connection.execute(_SAVE, {"trial": trial, "header": header})

    def append(self, trial: int, first_seq: int, lines: list[str]) -> None:
        rows = [{"trial_id": trial, "seq": seq, "line": line} for seq, line in enumerate(lines, first_seq)]
        if rows:
            self.connection.execute(_APPEND, rows)

    def lines(self, trial: int, first: int, last: int, limit: int | None = None) -> list[tuple[int, Any]]:
        """The (seq, line) of the events from first to last."""
        span = {"trial": trial, "first": first, "last": last, "limit": limit}
        return [(seq, line) for seq, line in self.connection.execute(_LINES if limit is None else _SOME_LINES, span)]

    def extent(self, trial: int) -> tuple[int, int]:
        """The first and last event numbers that are really there, whatever the trial's row says."""
        ends = (select(end(events.c.seq)).where(events.c.trial_id == trial) for end in (func.min, func.max))
        first, last = (self.connection.scalar(query) for query in ends)
        return (first, last) if isinstance(first, int) and isinstance(last, int) else (1, 0)

    def entry_ids(self, trial: int, key: str | None = None) -> dict[str, tuple[int, int]]:
        """The first and last event of the entry with this id, or of every entry that has one."""
        rows = self.connection.execute(_IDS if key is None else _ONE_ID, {"trial": trial, "key": key})
        return {found: (first, last) for found, first, last in rows}

    def add_entry_ids(self, trial: int, spans: dict[str, tuple[int, int]]) -> None:
        rows = [{"trial_id": trial, "entry_id": key, "first_seq": a, "last_seq": b} for key, (a, b) in spans.items()]
        if rows:
            self.connection.execute(_ADD_IDS, rows)

    def naming(self, trial: int, arm: int, keys: Sequence[str]) -> list[tuple[int, Any]]:
        """The (seq, line) of the events that name any of these keys, in order."""
        found: dict[int, Any] = {}
        for first in range(0, len(keys), _KEYS_AT_ONCE):
            asked = {"trial": trial, "arm": arm, "keys": list(keys[first : first + _KEYS_AT_ONCE])}
            found |= {row.seq: row.line for row in self.connection.execute(_NAMING, asked)}
        return sorted(found.items())

    def index(self, trial: int) -> set[IndexEntry]:
        if REVISIONS.index(self.revision) < REVISIONS.index("trialctl_5"):
            return set()
        query = select(event_index.c.arm, event_index.c.name_key, event_index.c.seq).where(_INDEXED)
        return {(arm, key, seq) for arm, key, seq in self.connection.execute(query, {"trial": trial})}

    def add_to_index(self, trial: int, entries: Iterable[IndexEntry]) -> None:
        if rows := [{"trial_id": trial, "arm": arm, "name_key": key, "seq": seq} for arm, key, seq in entries]:
            self.connection.execute(_ADD_TO_INDEX, rows)

    def replace_index(self, trial: int, entries: Iterable[IndexEntry]) -> None:
        self.connection.execute(delete(event_index).where(_INDEXED), {"trial": trial})
        self.add_to_index(trial, entries)
