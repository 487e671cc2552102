"""Values and looks are nearly all of a long trail. Their lines are read straight into events, with no dictionary."""

from collections.abc import Callable
from functools import cache
from typing import Any, get_args

from trialctl.core.events import TYPES, Added, Event, Looked

# Its seq and prev, its time and operator, and its event.
Parts = tuple[Any, Any, Event]

_ENVELOPE = (("seq", int), ("prev", str), ("at", str), ("operator", str))


@cache
def reader() -> Callable[[bytes], Parts | None]:
    """The reader gives None for any line that its event would not stand for whole: one of another type, or with an
    unknown, repeated, null or mistyped field. The standard library then has the last word on it."""
    # Here, so that only a command which reads the trail loads it.
    import msgspec

    kinds = {
        msgspec.defstruct(
            name, [*_ENVELOPE, *_fields(kind)], tag=True, kw_only=True, forbid_unknown_fields=True, gc=False
        ): kind
        for name, kind in TYPES.items()
        if kind in (Added, Looked)
    }
    first, second = kinds
    decode, astuple, new = msgspec.json.Decoder(first | second).decode, msgspec.structs.astuple, tuple.__new__

    def read(line: bytes) -> Parts | None:
        try:
            found = decode(line)
        except (msgspec.DecodeError, ValueError, RecursionError):
            return None
        parts = astuple(found)
        # With more commas than its fields need, one of them may be there twice.
        if line.count(b",") != len(parts) - parts.count(None):
            return None
        return parts[:2], parts[2:4], new(kinds[type(found)], parts[4:])

    return read


def _fields(kind: type[Event]) -> list[Any]:
    """A field that can be None may be absent, but not null."""
    return [
        (name, get_args(hint)[0], None) if get_args(hint) else (name, hint)
        for name, hint in kind.__annotations__.items()
    ]
