"""Whether a request that repeats an id also repeats the rest of what was said with it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from trialctl.core.errors import IdInUse
from trialctl.core.events import Added
from trialctl.core.text import quoted
from trialctl.core.times import to_utc
from trialctl.core.trail import Line
from trialctl.service.ledger import clean_id, find_trial, parse_line, stored_lines
from trialctl.service.record import Record


def require_same_remarks(record: Record, request: Mapping[str, Any]) -> None:
    """A write compares only what it would analyse. Another note, reason or time would be dropped without a word."""
    key = clean_id(request["id"]) or ""
    with record.store.reading() as records:
        row = find_trial(records, record.name)
        first, _ = records.entry_ids(row.id, key)[key]
        line = Line.of(parse_line(next(stored_lines(records, row.id, first, first)), row.name))
    stored = line.event
    pairs = {"note": (getattr(stored, "note", None), request.get("note", "").strip() or None)}
    # A reason that was not needed is not stored.
    if reason := getattr(stored, "reason", None):
        pairs["reason"] = reason, request.get("reason", "").strip()
    if isinstance(stored, Added) and (at := request.get("at", "")).strip().lower() != "now":
        pairs["at"] = stored.observed_at, to_utc(at, datetime.fromisoformat(line.at)) if at else None
    for name, (old, new) in pairs.items():
        if old != new:
            raise IdInUse(f'The id {quoted(key)} is already used for an entry with another "{name}". Use a new id.')
