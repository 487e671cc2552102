"""The OpenAPI description."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from trialctl.core.version import SOFTWARE
from trialctl.report.files import KINDS
from trialctl.service.accounts import ROLES
from trialctl.web.api import ROOT
from trialctl.web.api.refusals import REFUSALS
from trialctl.web.api.replies import COMPONENTS, REPLIES, named
from trialctl.web.api.requests import SCHEMAS
from trialctl.web.downloads import MEDIA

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
    operation = {
        "operationId": name,
        "summary": route.summary,
        "description": f"For a token of role {roles}{', not kept to named trials' * (route.right == 'administer')}.",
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
