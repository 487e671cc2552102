"""The shapes of the replies, in JSON Schema. Those of the service's results are read off their own types."""

from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from trialctl.service.verification import Verification
from trialctl.wording.status import Status

Shape = dict[str, Any]

_PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}


def _object(required: dict[str, Shape], optional: dict[str, Shape] | None = None) -> Shape:
    """Open to other fields, since a later release may add some."""
    return {"type": "object", "properties": required | (optional or {}), "required": [*required]}


def shape_of(kind: Any) -> Shape:
    if kind in _PLAIN:
        return {"type": _PLAIN[kind]}
    if isinstance(kind, UnionType):
        return {"anyOf": [*map(shape_of, get_args(kind))]}
    if get_origin(kind) in (list, tuple):
        return {"type": "array", "items": shape_of(get_args(kind)[0])}
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        return _object({each.name: shape_of(hints[each.name]) for each in fields(kind) if each.compare})
    if hasattr(kind, "_fields"):
        shapes = {name: shape_of(hint) for name, hint in get_type_hints(kind).items()}
        return _object({name: shape for name, shape in shapes.items() if name not in kind._field_defaults}, shapes)
    return {"type": "object"}


def named(name: str) -> Shape:
    return {"$ref": f"#/components/schemas/{name}"}


def _many(name: str) -> Shape:
    return {"type": "array", "items": named(name)}


_TEXT = shape_of(str)
COMPONENTS = {
    "Status": shape_of(Status),
    "Verification": shape_of(Verification),
    "Value": _object({"arm": _TEXT, "entered_at": _TEXT, "operator": _TEXT})
    | {"description": "A value, or in a life test a unit, with the fields of the exported CSV."},
    "Event": _object({"seq": shape_of(int), **dict.fromkeys(("prev", "at", "operator", "type"), _TEXT)}),
    "Error": _object({"error": _object({"code": _TEXT, "message": _TEXT})}),
}
# Every other route that answers in JSON gives a Status.
REPLIES = {
    "list": _many("Status"),
    "values": _many("Value"),
    "log": _many("Event"),
    "verify": named("Verification"),
    "report": _object({"trial": _TEXT}),
}
