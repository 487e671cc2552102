"""Refusals that belong to HTTP, and the status that any error is answered with."""

from werkzeug.exceptions import HTTPException

from trialctl.core.errors import Forbidden, InputError, NotFoundError, StorageError, TrialError

TOO_LARGE = (
    "That is too large for the web page, and nothing was stored. A file over 10 MB is imported at a terminal, by "
    "whoever runs the server."
)


class HttpError(HTTPException):
    """A refusal with a status of its own. No view catches it: the application's error handler answers it."""

    def __init__(self, status: int, template: str, /, *, code: str, **facts: object) -> None:
        self.cause = TrialError(template, code=code, **facts)
        super().__init__(self.cause.message)
        self.code = status


def status_for(error: TrialError) -> int:
    kinds = {StorageError: 503, NotFoundError: 404, Forbidden: 403}
    return next((status for kind, status in kinds.items() if isinstance(error, kind)), 422)


def incomplete_form() -> InputError:
    return InputError("This form is incomplete. Open the page again.", code="incomplete_form")
