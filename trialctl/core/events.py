"""All that can happen to a trial, and the one place where an event becomes the fields of its line, and back.

A line holds an event's fields in the order declared here. One that is None is left out, unless it is in ``_NULLABLE``.
"""

from functools import cache
from types import UnionType
from typing import Any, NamedTuple, get_args, get_origin

Fields = dict[str, Any]


class Created(NamedTuple):
    """After the ``design`` come the constants of its test."""

    format: int
    method: int
    software: str
    trial: str
    arms: list[str]
    design: Fields
    d: str | None = None
    critical_value: str | None = None
    theta0: str | None = None
    theta1: str | None = None
    id: str | None = None


class Details(NamedTuple):
    """What may be said of a value beside the value itself."""

    observed_at: str | None = None
    note: str | None = None
    id: str | None = None
    row: int | None = None


class Added(NamedTuple):
    """``value`` is in ASCII digits, and ``text`` is what was typed, if that differs."""

    arm: str
    position: int
    value: str
    text: str | None
    observed_at: str | None
    note: str | None
    id: str | None
    row: int | None
    surplus: bool | None
    censored: bool | None = None


class Looked(NamedTuple):
    """A completed sampling operation, the boundaries that its size was held against, and what followed.

    With censoring it counts the ``failures`` and those ``at_risk``, and has no figures until the pilot is complete.
    """

    arm: str
    operation: int
    kind: str
    size: int
    n: int
    scale: float | None
    boundary: float | None
    switch_boundary: float | None
    next: str
    take: int
    failures: int | None = None
    at_risk: int | None = None


class PhaseChanged(NamedTuple):
    arm: str
    n: int
    from_: str
    to: str


class ThresholdDecided(NamedTuple):
    rule: str
    reject: bool
    statistic: float
    critical_value: float
    p_value: float | None
    lower_bound: float | None
    upper_bound: float | None
    rejects: dict[str, bool | None]
    exact_statistic: str
    minima: list[str]
    sizes: list[int]
    warnings: list[str]
    failures: list[int] | None = None
    at_risk: list[int] | None = None
    outcome: str | None = None
    concluded: str | None = None


class Untested(NamedTuple):
    """The end of a threshold trial that was concluded before it had a test."""

    rule: str
    reject: bool
    p_value: float | None
    sizes: list[int]
    outcome: str
    concluded: str


class Weighed(NamedTuple):
    """The log-rank test's evidence, and each arm's failures behind it, after a wave, a check or a correction."""

    evidence: float
    failures: list[int]


class LogRankDecided(NamedTuple):
    """An infinite estimate or bound is None. ``z`` is that of the final look, if one was taken ``at_limit``."""

    rule: str
    outcome: str
    reject: bool
    evidence: float
    p_value: float
    failures: list[int]
    sizes: list[int]
    stopped_at: str | None
    hazard_ratio: float | None
    lower_bound: float
    upper_bound: float | None
    life_ratio_bounds: list[float | None] | None
    at_limit: bool
    z: float | None
    concluded: str | None = None


class Corrected(NamedTuple):
    """``old`` starts with > if it was censored, and is None where a voided value is reinstated."""

    arm: str
    position: int
    old: str | None
    reason: str
    value: str
    text: str | None
    keep_batches: bool | None = None
    id: str | None = None
    censored: bool | None = None


class Voided(NamedTuple):
    arm: str
    position: int
    old: str | None
    reason: str
    keep_batches: bool | None = None
    id: str | None = None


class Moved(NamedTuple):
    """The void of the value, and its entry into the other arm, follow."""

    arm: str
    position: int
    to: str
    reason: str
    keep_batches: bool | None = None
    id: str | None = None


class Undone(NamedTuple):
    """The voids of the last entry's values follow. On a rig, ``checked`` is how far each arm is checked after it."""

    reason: str
    keep_batches: bool | None = None
    id: str | None = None
    checked: list[str | None] | None = None


class Reopened(NamedTuple):
    """The last decision is superseded."""


class Rerun(NamedTuple):
    """The arm's looks after the first ``operations_kept`` are replaced by those that follow."""

    arm: str
    operations_kept: int
    n: int
    phase: str


class FileImported(NamedTuple):
    file: str
    sha256: str
    reading: Fields


class Noted(NamedTuple):
    text: str
    id: str | None = None


class Paused(NamedTuple):
    reason: str
    id: str | None = None


class Resumed(NamedTuple):
    reason: str | None
    id: str | None = None


class Abandoned(NamedTuple):
    reason: str
    id: str | None = None


class Concluded(NamedTuple):
    """The trial is cut short. A decision on what it has follows."""

    reason: str
    id: str | None = None


class Started(NamedTuple):
    """A ``reading`` is a meter's digits, or a time in UTC. One before the last check has a ``reason``."""

    arm: str
    units: list[str]
    reading: str
    reason: str | None = None
    note: str | None = None
    id: str | None = None


class WaveStarted(NamedTuple):
    """Each arm's ``units``, whose starts follow; and the random ``order``, by arm and name, in which to load them."""

    units: list[list[str]]
    order: list[list[str]]
    reading: str
    reason: str | None = None
    note: str | None = None
    id: str | None = None


class Failed(NamedTuple):
    """With ``check``, a check at the same reading follows."""

    arm: str
    units: list[str]
    reading: str
    reason: str | None = None
    note: str | None = None
    id: str | None = None
    check: bool | None = None


class Removed(NamedTuple):
    arm: str
    units: list[str]
    reading: str
    reason: str | None = None
    note: str | None = None
    id: str | None = None


class Checked(NamedTuple):
    """Every failure of these arms, up to the reading, has been entered."""

    arms: list[str]
    reading: str
    reason: str | None = None
    id: str | None = None


class UnitChanged(NamedTuple):
    """A unit as corrected or voided, with the start, end and outcome that it had ``before``."""

    arm: str
    unit: str
    start: str
    end: str | None
    outcome: str
    before: list[str | None]
    reason: str
    id: str | None = None


class PilotEnded(NamedTuple):
    arm: str
    reading: str
    failures: int
    spread: str
    wanted: int


class Stopped(NamedTuple):
    arm: str
    reading: str
    failures: int
    at_risk: int
    minimum: str


class Signed(NamedTuple):
    """``statement`` is the exact text signed, and ``signature`` is in OpenSSH's armour."""

    identity: str
    meaning: str
    statement: str
    signature: str


class SignedOff(NamedTuple):
    """The server's word that the operator typed their password again, and meant this."""

    meaning: str


class TimeStamped(NamedTuple):
    """``token`` is the RFC 3161 reply in base64. The ``authority`` and its ``time`` are copied from it."""

    authority: str
    time: str
    token: str


class Unreadable(NamedTuple):
    """A line that is none of the above. No trial writes one, but the log of a damaged trial must still show it."""

    fields: Fields


Decided = ThresholdDecided | LogRankDecided | Untested
Event = (
    Created | Added | Looked | PhaseChanged | Decided | Weighed | WaveStarted
    | Corrected | Voided | Moved | Undone | Reopened | Rerun
    | FileImported | Noted | Paused | Resumed | Abandoned | Concluded | Unreadable
    | Started | Failed | Removed | Checked | UnitChanged | PilotEnded | Stopped
    | Signed | SignedOff | TimeStamped
)  # fmt: skip

OfUnits = Started | Failed | Removed | UnitChanged
AtRig = OfUnits | Checked
Vouching = Signed | SignedOff | TimeStamped
Amendment = Corrected | Voided | Moved | Undone
# What someone asks for, as against what follows from it. Each can carry an id, which makes repeating it safe.
Asked = Added | Amendment | AtRig | WaveStarted | Noted | Paused | Resumed | Abandoned | Concluded

TYPES: dict[str, type[Event]] = {
    "created": Created,
    "value": Added,
    "look": Looked,
    "phase": PhaseChanged,
    "decision": ThresholdDecided,
    "evidence": Weighed,
    "corrected": Corrected,
    "voided": Voided,
    "moved": Moved,
    "undone": Undone,
    "reopened": Reopened,
    "rerun": Rerun,
    "imported": FileImported,
    "note": Noted,
    "paused": Paused,
    "resumed": Resumed,
    "abandoned": Abandoned,
    "concluded": Concluded,
    "wave": WaveStarted,
    "started": Started,
    "failed": Failed,
    "removed": Removed,
    "checked": Checked,
    "unit_changed": UnitChanged,
    "pilot_ended": PilotEnded,
    "stopped": Stopped,
    "signature": Signed,
    "sign_off": SignedOff,
    "time_stamp": TimeStamped,
}

_NULLABLE = frozenset(("old", "p_value", "lower_bound", "upper_bound", "hazard_ratio"))
_NAMES: dict[type[Event], str] = {kind: name for name, kind in TYPES.items()} | {
    LogRankDecided: "decision",
    Untested: "decision",
}
_KEYS = {kind: tuple(name.rstrip("_") for name in kind._fields) for kind in _NAMES}
_REQUIRED = {
    kind: {name.rstrip("_") for name, hint in kind.__annotations__.items() if type(None) not in get_args(hint)}
    for kind in _NAMES
}
_WRITTEN = {kind: required | _NULLABLE for kind, required in _REQUIRED.items()}


def to_fields(event: Event) -> Fields:
    if isinstance(event, Unreadable):
        return event.fields
    kind = type(event)
    fields: Fields = {"type": _NAMES[kind]}
    for key, part in zip(_KEYS[kind], event, strict=True):
        if part is not None or key in _WRITTEN[kind]:
            fields[key] = part
    return fields


def from_fields(fields: Fields) -> Event:
    """The event that these fields hold. Only their presence is checked: the audit derives each event again."""
    kind = TYPES.get(name) if isinstance(name := fields.get("type"), str) else None
    if kind is ThresholdDecided and "statistic" not in fields:
        kind = LogRankDecided if "evidence" in fields else Untested
    if kind is None or not fields.keys() >= _REQUIRED[kind]:
        return Unreadable(fields)
    return tuple.__new__(kind, map(fields.get, _KEYS[kind]))


def well_typed(event: Event) -> bool:
    """To Python, true and 3.0 equal 1 and 3. So a line can match what was due, and still be unfit for later readers."""
    if isinstance(event, FileImported) and not all(
        _fits(event.reading[key], hint) for key, hint in _RELIED_ON.items() if key in event.reading
    ):
        return False
    kind: type = type(event)
    return _fields_fit(kind, tuple(map(type, event))) and all(_fits(event[at], hint) for at, hint in _containers(kind))


# What a later import reads in the account of an earlier one.
_RELIED_ON = {"notes": list[str], "positions": dict[str, list[tuple[int, int]]], "follow": dict[str, Any]}


@cache
def _fields_fit(kind: type, found: tuple[type, ...]) -> bool:
    return all(each in _outer_types(hint) for each, hint in zip(found, kind.__annotations__.values(), strict=True))


@cache
def _containers(kind: type) -> list[tuple[int, Any]]:
    return [
        (place, hint) for place, hint in enumerate(kind.__annotations__.values()) if {list, dict} & _outer_types(hint)
    ]


def _outer_types(hint: Any) -> set[type]:
    if isinstance(hint, UnionType):
        return {each for part in get_args(hint) for each in _outer_types(part)}
    return {float, int} if hint is float else {get_origin(hint) or hint}


def _fits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return any(_fits(value, part) for part in parts)
    if origin is dict:
        return type(value) is dict and all(_fits(item, parts[1]) for item in value.values())
    if origin is list:
        return type(value) is list and all(_fits(item, parts[0]) for item in value)
    if origin is tuple:
        return type(value) is list and len(value) == len(parts) and all(map(_fits, value, parts))
    return hint is Any or type(value) in _outer_types(hint)
