"""A trial's state from its stored row: the cache if that is current and can be read, and otherwise the trail."""

import json
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

from trialctl.core import cache
from trialctl.core.errors import StorageError, VerificationError
from trialctl.core.events import from_fields, to_fields
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.messages import Command
from trialctl.core.text import name_key, quoted
from trialctl.core.trail import Line, Receipt
from trialctl.core.version import SOFTWARE
from trialctl.store.records import TrialRow
from trialctl.wording.status import status_of

if TYPE_CHECKING:
    from trialctl.core.audit import Audit
    from trialctl.core.history import History

# What reading a record that was altered can raise.
MALFORMED = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, RecursionError)
_CHECKSUM, _CHECKSUM_SINCE = ',"checksum":"', 5


def damaged(name: str) -> StorageError:
    return StorageError(
        "The record of trial {trial!r} is damaged. {verify} says where.",
        code="trial_damaged",
        trial=name,
        verify=Command("verify"),
    )


class Loaded(NamedTuple):
    """``rebuilt_from`` is set if the row could not serve. If it was ``unreadable``, a writer must say so."""

    machine: Machine
    rebuilt_from: "Audit | None" = None
    unreadable: bool = False


def stored_state(machine: Machine, header: str, head: Receipt) -> str:
    """The cache as its row holds it, with a checksum of all there that the next write will rely on."""
    return _with_checksum(cache.text(machine).removesuffix("}"), header, head)


def _with_checksum(start: str, header: str, head: Receipt) -> str:
    return f'{start}{_CHECKSUM}{sha256(f"{header}{head}{start}".encode()).hexdigest()[:16]}"}}'


def _is_as_written(row: TrialRow) -> bool:
    return row.state == _with_checksum(str(row.state).rpartition(_CHECKSUM)[0], row.header, row.head)


def load_state(row: TrialRow, lines: Iterable[bytes], *, writing: bool = False) -> Loaded:
    """``lines`` is read only if the cache is old or unreadable, or if a writer finds it changed since it was written.

    A writer neither builds on nor replaces one that fails its check.
    """
    header, data = _header(row.header), _loads(row.state)
    version = cache.version_of(data)
    intact = _is_as_written(row)
    machine = _machine(row, header, data, intact=intact) if header and version == cache.VERSION else None
    if machine and (intact or not writing):
        machine.observed.recall = lru_cache(lambda: _history(row, lines))
        return Loaded(machine)
    if _is_newer(data):
        raise StorageError(_newer(row), code="newer_state")

    from trialctl.core.audit import Audit

    readable = machine is not None or (version is not None and version < cache.VERSION and _is_cache(data))
    audit = None
    try:
        audit = Audit(lines, trust_decisions=readable)
        _require_head(row, audit)
        unreadable = _require_readable_parts(row, audit)
    except VerificationError:
        if not readable:
            raise damaged(row.name) from None
        if writing:
            raise
        # A reader is shown what is stored, as it would be under a current cache. Verification has its own command.
        shown = (header and _machine(row, header, data)) or (audit and audit.head == row.head and audit.machine)
        if not shown:
            raise damaged(row.name) from None
        return Loaded(shown)
    return Loaded(audit.machine, audit, bool(unreadable))


def require_stored(row: TrialRow, audit: "Audit") -> None:
    """Raise VerificationError unless all of the trial's row follows from its trail."""
    _require_head(row, audit)
    if _is_newer(_loads(row.state)):
        raise VerificationError(
            "The trail is sound up to its last event, {last}. {newer}",
            code="newer_state",
            last=audit.head.seq,
            newer=_newer(row),
        )
    if _require_readable_parts(row, audit):
        raise VerificationError(
            "The stored state cannot be read, but the trail is sound up to its last event, {last}. The next write, "
            "such as {note}, rebuilds the state and says so in the trail.",
            code="unreadable_state",
            last=audit.head.seq,
            note=Command("note"),
        )


def _require_head(row: TrialRow, audit: "Audit") -> None:
    last = audit.head.seq
    if row.head_seq != last:
        seq = min(last, row.head_seq) + 1 if isinstance(row.head_seq, int) else last
        raise VerificationError(
            "Event {event} is wrong: the trail ends at event {last}, but the stored state is of event {stored}.",
            seq,
            code="head_differs",
            event=seq,
            last=last,
            stored=row.head_seq,
        )
    if row.head_hash != audit.head.hash:
        raise VerificationError(
            "Event {event} is wrong: its SHA-256 is not the one stored with the trial.",
            last,
            code="head_differs",
            event=last,
        )


def _require_readable_parts(row: TrialRow, audit: "Audit") -> set[str]:
    """Hold what can be read of the row against the trail, and return the names of the parts that cannot."""
    from trialctl.core.audit import first_difference

    name, state = audit.machine.header.trial, _loads(row.state)
    version = cache.version_of(state)
    if isinstance(state, dict) and (version or 0) >= _CHECKSUM_SINCE:
        # It only spares a writer this check.
        state.pop("checksum", None)
    stored = {"name": row.name, "key": row.name_key, "header": _loads(row.header), "state": state}
    rebuilt = {"name": name, "key": name_key(name), "header": to_fields(audit.created)}
    unreadable = set() if _header(row.header) else {"header"}
    if not _is_cache(state) or (version == cache.VERSION and not _machine(row, audit.machine.header, state)):
        unreadable.add("state")
    rebuilt["state"] = cache.dump(audit.machine, version or cache.VERSION)
    for part in unreadable:
        del stored[part], rebuilt[part]
    if difference := first_difference(stored, rebuilt):
        raise state_differs(audit.head.seq, difference)
    return unreadable


def is_current(row: TrialRow) -> bool:
    """Whether the row was written by a release that also keeps the trial's index."""
    return cache.version_of(_loads(row.state)) == cache.VERSION


def state_differs(last: int, difference: str) -> VerificationError:
    return VerificationError(
        "The stored state does not follow from the trail, which is sound up to its last event, {last}: {difference}. "
        "Export the trail and restore it into a new database.",
        code="state_differs",
        last=last,
        difference=difference,
    )


def _history(row: TrialRow, lines: Iterable[bytes]) -> "History":
    from trialctl.core.history import History

    with suppress(*MALFORMED):
        return History.of(Line.of(json.loads(line)) for line in lines)
    raise damaged(row.name)


def _is_cache(data: object) -> bool:
    return isinstance(data, dict) and "entered" in data


def _is_newer(data: object) -> bool:
    return isinstance(data, dict) and type(data.get("version")) is int and data["version"] > cache.VERSION


def _newer(row: TrialRow) -> str:
    return (
        f"The stored state of trial {quoted(row.name)} is of a newer version than trialctl {SOFTWARE} knows, and is "
        "untouched. Install a newer trialctl, or export the trail and restore it into a new database."
    )


def _machine(row: TrialRow, header: Header, data: Any, *, intact: bool = False) -> Machine | None:
    with suppress(*MALFORMED):
        machine = cache.load(header, data)
        if not intact:
            # Loading checks no types. A status uses nearly every field.
            status_of(machine, row.head)
        return machine
    return None


@lru_cache(maxsize=64)
def _header(text: str) -> Header | None:
    with suppress(*MALFORMED):
        return Header.from_event(from_fields(json.loads(text)))
    return None


def _loads(text: str) -> object:
    try:
        return json.loads(text)
    except MALFORMED:
        return "not JSON"
