"""Every refusal of the API, as JSON."""

import json
from math import isfinite
from typing import Any, NamedTuple

from flask import Response
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from trialctl.core.errors import IdInUse, Stale, TrialError, VerificationError
from trialctl.core.messages import Option, Remedy, worded
from trialctl.web.api import ROOT
from trialctl.web.errors import HttpError, status_for
from trialctl.web.terms import api_terms


class Refusal(NamedTuple):
    code: str
    meaning: str


REFUSALS = {
    400: Refusal("malformed", "The request cannot be read."),
    401: Refusal("unauthorized", "The token is missing, unknown, removed or expired."),
    403: Refusal("forbidden", "The token's role or trials do not allow this."),
    404: Refusal("not_found", "There is no such trial, arm, unit or position."),
    409: Refusal("id_in_use", "The id was used for something else. Also stale: the receipt is outdated."),
    413: Refusal("too_large", "The request is too large. Send fewer values at a time."),
    415: Refusal("unsupported_encoding", "The body is compressed."),
    422: Refusal("refused", "An argument is wrong, or the trial does not allow this. Also does_not_verify."),
    503: Refusal("unavailable", "The database is busy or cannot be used. Send the same request again later."),
}
_OTHER_CODES = {405: "wrong_method", 500: "failed"}
_OWN_CODES = {VerificationError: "does_not_verify", Stale: "stale"}
_MESSAGES = {
    404: f"There is no such route. {ROOT}/openapi.json lists them.",
    405: "This route takes another method. Reading is GET, and writing is POST.",
    413: REFUSALS[413].meaning,
    500: "trialctl failed unexpectedly. Send the request again with the same id, or look at the trial's log.",
}
# The challenges are those of RFC 6750, section 3.1.
_HEADERS = {
    401: {"WWW-Authenticate": 'Bearer error="invalid_token"'},
    403: {"WWW-Authenticate": 'Bearer error="insufficient_scope"'},
    415: {"Accept-Encoding": "identity"},
    503: {"Retry-After": "2"},
}


def as_json(document: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(document, allow_nan=False) + "\n", status, headers, "application/json")


def error_of(status: int, cause: TrialError | str) -> dict[str, Any]:
    """The body of a refusal. Text is a refusal by the server itself, whose status is all the cause it has."""
    code = REFUSALS[status].code if status in REFUSALS else _OTHER_CODES.get(status, REFUSALS[400].code)
    if isinstance(cause, str):
        cause = TrialError(cause, code=code)
    return {
        "error": {
            "code": next((own for kind, own in _OWN_CODES.items() if isinstance(cause, kind)), code),
            "message": worded(cause.message, api_terms),
            "cause": cause.code,
            "facts": {name: _fact(fact) for name, fact in cause.facts.items()},
            "remedies": [*map(_remedy, cause.remedies)],
        }
    }


def _fact(fact: object) -> object:
    """A fact as JSON can hold it. Any other, such as a decimal with its digits, is text."""
    if isinstance(fact, list | tuple):
        return [*map(_fact, fact)]
    if fact is None or isinstance(fact, int) or (isinstance(fact, float) and isfinite(fact)):
        return fact
    return str(fact)


def _remedy(remedy: Remedy) -> dict[str, Any]:
    if isinstance(remedy, Option):
        return {"option": remedy.name, "value": remedy.value}
    return {"command": remedy.name, "arguments": remedy.arguments, "options": [*map(_remedy, remedy.options)]}


def refused(error: HTTPException | TrialError) -> Response:
    if isinstance(error, VerificationError):
        # Not a 200, which a program could take for a pass.
        return as_json({"ok": False, "seq": error.seq} | error_of(422, error), 422)
    cause: TrialError | str
    if isinstance(error, TrialError):
        status, cause = 409 if isinstance(error, IdInUse | Stale) else status_for(error), error
    else:
        status = error.code or 500
        cause = error.cause if isinstance(error, HttpError) else _MESSAGES.get(status, error.description or "")
    headers = _HEADERS.get(status)
    if isinstance(error, MethodNotAllowed):
        headers = {"Allow": ", ".join(sorted(error.valid_methods or ()))}
    elif isinstance(cause, TrialError) and cause.code == "no_token":
        headers = {"WWW-Authenticate": "Bearer"}
    return as_json(error_of(status, cause), status, headers)
