"""A trial's state from its stored row: the cache if that is current, and otherwise the trail."""

import json
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

from trialctl.core import cache
from trialctl.core.decision import Inference
from trialctl.core.errors import StorageError, VerificationError
from trialctl.core.events import from_fields, to_fields
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.text import name_key, quoted
from trialctl.store.records import TrialRow

if TYPE_CHECKING:
    from trialctl.core.audit import Audit

# What reading a record that was altered can raise.
MALFORMED = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, RecursionError)


def infer(sizes: tuple[int, int], spreads: tuple[float, float], excess: float, alpha: float) -> Inference:
    """SciPy is slow to load, so only the entry that decides pays for it."""
    from trialctl.stats import inference

    return inference.infer(sizes, spreads, excess, alpha)


def damaged(name: str) -> StorageError:
    return StorageError(f"The record of trial {quoted(name)} is damaged. 'trialctl verify' says where.")


def load_machine(row: TrialRow, lines: Iterable[bytes], *, writing: bool = False) -> Machine:
    """``lines`` is read only if the cache is of an earlier version. A writer replaces none that fails its check."""
    data = _loads(row.state)
    version = cache.version_of(data)
    if version is None:
        raise damaged(row.name)
    if version < cache.VERSION:
        from trialctl.core.audit import Audit

        try:
            audit = Audit(lines, None)
            require_stored(row, audit)
            data = cache.dump(audit.machine)
        except VerificationError:
            # A reader is shown what is stored, as it would be under a current cache. Verification has its own command.
            if writing:
                raise
    try:
        return cache.load(_header(row.header), data, infer)  # type: ignore[arg-type]
    except MALFORMED:
        raise damaged(row.name) from None


def require_stored(row: TrialRow, audit: "Audit") -> None:
    """Raise VerificationError unless all of the trial's row follows from its trail."""
    from trialctl.core.audit import first_difference

    last = audit.head.seq
    if row.head_seq != last:
        seq = min(last, row.head_seq) + 1 if isinstance(row.head_seq, int) else last
        raise VerificationError(
            f"Event {seq} is wrong: the trail ends at event {last}, but the stored state is of event {row.head_seq}.",
            seq,
        )
    if row.head_hash != audit.head.hash:
        raise VerificationError(f"Event {last} is wrong: its SHA-256 is not the one stored with the trial.", last)
    name, state = audit.machine.header.trial, _loads(row.state)
    rebuilt = (
        name,
        name_key(name),
        to_fields(audit.created),
        cache.dump(audit.machine, cache.version_of(state) or cache.VERSION),
    )
    stored = row.name, row.name_key, _loads(row.header), state
    keys = ("name", "key", "header", "state")
    if difference := first_difference(dict(zip(keys, stored, strict=True)), dict(zip(keys, rebuilt, strict=True))):
        raise state_differs(last, difference)


def state_differs(last: int, difference: str) -> VerificationError:
    return VerificationError(
        f"The stored state does not follow from the trail, which is sound up to its last event, {last}: "
        f"{difference}. Export the trail and restore it into a new database."
    )


@lru_cache(maxsize=64)
def _header(text: str) -> Header:
    return Header.from_event(from_fields(json.loads(text)))


def _loads(text: str) -> object:
    try:
        return json.loads(text)
    except MALFORMED:
        return "not JSON"
