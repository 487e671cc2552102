"""Every refusal of the API, as JSON."""

import json
from typing import Any, NamedTuple

from flask import Response
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from trialctl.core.errors import IdInUse, TrialError, VerificationError
from trialctl.web.api import ROOT
from trialctl.web.context import status_for, with_options_renamed


class Refusal(NamedTuple):
    code: str
    meaning: str


REFUSALS = {
    400: Refusal("malformed", "The request cannot be read."),
    401: Refusal("unauthorized", "The token is missing, unknown, removed or expired."),
    403: Refusal("forbidden", "The token's role or trials do not allow this."),
    404: Refusal("not_found", "There is no such trial, arm, unit or position."),
    409: Refusal("id_in_use", "The id was used for something else."),
    413: Refusal("too_large", "The request is too large. Send fewer values at a time."),
    422: Refusal("refused", "An argument is wrong, or the trial does not allow this. Also does_not_verify."),
    503: Refusal("unavailable", "The database is busy or cannot be used. Send the same request again later."),
}
_OTHER_CODES = {405: "wrong_method", 500: "failed"}
_MESSAGES = {
    404: f"There is no such route. {ROOT}/openapi.json lists them.",
    405: "This route takes another method. Reading is GET, and writing is POST.",
    413: REFUSALS[413].meaning,
    500: "trialctl failed unexpectedly. Send the request again with the same id, or look at the trial's log.",
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}


def as_json(document: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(document, allow_nan=False) + "\n", status, headers, "application/json")


def error_of(status: int, message: str | None) -> dict[str, Any]:
    code = REFUSALS[status].code if status in REFUSALS else _OTHER_CODES.get(status, REFUSALS[400].code)
    return {"error": {"code": code, "message": message}}


def refused(error: HTTPException | TrialError) -> Response:
    if isinstance(error, VerificationError):
        # Not a 200, which a program could take for a pass.
        fault = {"code": "does_not_verify", "message": str(error)}
        return as_json({"ok": False, "seq": error.seq, "error": fault}, 422)
    if isinstance(error, TrialError):
        status = 409 if isinstance(error, IdInUse) else status_for(error)
        message: str | None = with_options_renamed(str(error), lambda name: f'"{name.replace("-", "_")}"')
    else:
        status = error.code or 500
        message = _MESSAGES.get(status, error.description)
    headers = _HEADERS.get(status)
    if isinstance(error, MethodNotAllowed):
        headers = {"Allow": ", ".join(sorted(error.valid_methods or ()))}
    return as_json(error_of(status, message), status, headers)
