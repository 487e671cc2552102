"""The OpenAPI description. The shapes of the service's results are read off their own types."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from trialctl.core.events import LogRankDecided, Untested
from trialctl.core.version import SOFTWARE
from trialctl.report.files import KINDS
from trialctl.service.accounts import ROLES
from trialctl.service.verification import Verification
from trialctl.web.api import ROOT
from trialctl.web.api.arguments import SCHEMAS
from trialctl.web.api.refusals import REFUSALS
from trialctl.web.downloads import MEDIA
from trialctl.wording.status import Decision, OfOneTest, Status

Shape = dict[str, Any]

_PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}


def _object(required: dict[str, Shape], optional: dict[str, Shape] | None = None) -> Shape:
    """An object that is open to other fields, since a later release may add some."""
    return {"type": "object", "properties": required | (optional or {}), "required": [*required]}


def shape_of(kind: Any) -> Shape:
    if kind in _PLAIN:
        return {"type": _PLAIN[kind]}
    if isinstance(kind, UnionType):
        shapes = [shape_of(each) for each in get_args(kind) if each is not OfOneTest]
        choices = [choice for shape in shapes for choice in shape.get("anyOf", [shape])]
        return {"anyOf": choices} if len(choices) > 1 else choices[0]
    if kind is Decision:
        return {"anyOf": _decisions()}
    if get_origin(kind) in (list, tuple):
        return {"type": "array", "items": shape_of(get_args(kind)[0])}
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        return _object({each.name: shape_of(hints[each.name]) for each in fields(kind) if each.compare})
    if hasattr(kind, "_fields"):
        return _named_tuple(kind)
    return {"type": "object"}


def _named_tuple(kind: Any) -> Shape:
    shapes = {name: shape_of(hint) for name, hint in get_type_hints(kind).items()}
    return _object({name: shape for name, shape in shapes.items() if name not in kind._field_defaults}, shapes)


def _decisions() -> list[Shape]:
    """One for each test, and one for a threshold trial concluded with none, so that its figures are never null."""
    threshold = _named_tuple(Decision)
    absent = {
        name: shape_of(NoneType) for name, hint in get_type_hints(Decision).items() if OfOneTest in get_args(hint)
    }
    own = {name: shape_of(hint) for name, hint in get_type_hints(LogRankDecided).items()}
    # The event keeps a meter's reading as text, and the status gives it as a number.
    own["stopped_at"] = threshold["properties"]["stopped_at"]
    common = {name: threshold["properties"][name] for name in threshold["required"]}
    log_rank = _object(common | absent | own)
    log_rank["properties"] = threshold["properties"] | log_rank["properties"]
    untested = _object(common | absent | {name: shape_of(hint) for name, hint in get_type_hints(Untested).items()})
    untested["properties"] = threshold["properties"] | untested["properties"]
    shapes = {"ThresholdDecision": threshold, "LogRankDecision": log_rank, "NoTest": untested}
    return [shape | {"title": title} for title, shape in shapes.items()]


def named(name: str) -> Shape:
    return {"$ref": f"#/components/schemas/{name}"}


def _many(name: str) -> Shape:
    return {"type": "array", "items": named(name)}


_TEXT = shape_of(str)
_OPTION = _object({"option": _TEXT, "value": shape_of(str | None)})
_COMMAND = _object({"command": _TEXT, "arguments": shape_of(list[str]), "options": {"type": "array", "items": _OPTION}})
_ERROR: dict[str, Shape] = {
    "code": _TEXT | {"description": "The kind of refusal, which goes with the status."},
    "message": _TEXT | {"description": "For a person. Its words may change."},
}
_DETAILS: dict[str, Shape] = {
    "cause": _TEXT | {"description": "The exact cause, such as before_last_check."},
    "facts": {"type": "object", "description": "What the message is about, by name."},
    "remedies": {
        "type": "array",
        "items": {"anyOf": [_OPTION, _COMMAND]},
        "description": "The options and commands that the message offers. A value in capitals is a placeholder.",
    },
}
COMPONENTS = {
    "Status": shape_of(Status),
    "Verification": shape_of(Verification),
    "Value": _object({"arm": _TEXT, "entered_at": _TEXT, "operator": _TEXT})
    | {"description": "A value, or in a life test a unit, with the fields of the exported CSV."},
    "Event": _object({"seq": shape_of(int), **dict.fromkeys(("prev", "at", "operator", "type"), _TEXT)}),
    "Error": _object({"error": _object(_ERROR, _DETAILS)}),
}
# Every other route that answers in JSON gives a Status.
REPLIES = {
    "list": _many("Status"),
    "values": _many("Value"),
    "log": _many("Event"),
    "verify": named("Verification"),
    "report": _object({"trial": _TEXT}),
}


REPLAYED, RECEIPT = "Idempotent-Replayed", "Trialctl-Receipt"

_JSON = "application/json"
_FILES = {"export": ("jsonl", "csv"), "report": [kind for kind in KINDS if kind != "json"]}
_ABOUT = (
    "Each route is named after a command of trialctl. A JSON number keeps its digits. Give every write an id of your "
    "own, and send it again unchanged after a 503, a 500 or no answer: it is stored once."
)


class Route(NamedTuple):
    method: str
    right: str
    summary: str


def describe(routes: Mapping[str, Route]) -> dict[str, Any]:
    spec = APISpec(
        "trialctl", SOFTWARE, "3.1.0", [MarshmallowPlugin()], info={"description": _ABOUT}, security=[{"token": []}]
    )
    spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    for name, shape in COMPONENTS.items():
        spec.components.schema(name, shape)
    for name, route in routes.items():
        spec.path(f"{ROOT}/{name}", operations={route.method.lower(): _operation(name, route)})
    return spec.to_dict()


def _operation(name: str, route: Route) -> dict[str, Any]:
    roles = " or ".join(role for role, rights in ROLES.items() if route.right in rights)
    if route.right == "administer":
        roles += ", not kept to named trials"
    operation = {
        "operationId": name,
        "summary": route.summary,
        "description": f"For a token of role {roles}.",
        "responses": {200: _success(name, route)} | {status: _refusal(status) for status in REFUSALS},
    }
    if route.method == "GET":
        return operation | {"parameters": [{"in": "query", "schema": SCHEMAS[name]}]}
    return operation | {"requestBody": {"required": True, "content": {_JSON: {"schema": SCHEMAS[name]}}}}


def _success(name: str, route: Route) -> dict[str, Any]:
    content: dict[str, Any] = {MEDIA[kind]: {} for kind in _FILES.get(name, ())}
    if name != "export":
        content = {_JSON: {"schema": REPLIES.get(name, named("Status"))}} | content
    reply: dict[str, Any] = {"description": "Done.", "content": content}
    if route.method == "POST":
        reply["headers"] = _header(REPLAYED, "Present, as true, if this id was stored before.")
    elif name in _FILES:
        reply["headers"] = _header(RECEIPT, "The receipt of the last event that the file covers.")
    return reply


def _refusal(status: int) -> dict[str, Any]:
    reply = {"description": REFUSALS[status].meaning, "content": {_JSON: {"schema": named("Error")}}}
    return reply | ({"headers": _header("Retry-After", "Seconds to wait.")} if status == 503 else {})


def _header(name: str, description: str) -> dict[str, Any]:
    return {name: {"description": description, "schema": {"type": "string"}}}
