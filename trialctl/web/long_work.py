"""Work that a page waits for: its limit, how far it has come, and its end once nobody waits."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import current_app, g, request

from trialctl.progress import Progress
from trialctl.web.context import field
from trialctl.web.errors import HttpError

# The most work that the page takes on, as ``stats.work`` estimates it.
PAGE_SECONDS = 300
_CLIENT_CLOSED_REQUEST = 499


@contextmanager
def watched() -> Iterator[Progress]:
    """A progress callback that ends the request if its client has gone, and tells ``share_done`` of the form's id."""
    shares, key = _shares(), (g.operator, field("id") or "")
    has_gone = request.environ.get("waitress.client_disconnected", lambda: False)

    def report(done: int, total: int) -> None:
        if has_gone():
            raise HttpError(_CLIENT_CLOSED_REQUEST, "The work was stopped, since nobody waited.", code="nobody_waits")
        shares[key] = done / total

    try:
        yield report
    finally:
        shares.pop(key, None)


def share_done(form_id: str) -> float | None:
    """How far this user's work for a form has come, from 0 to 1. None if there is none under way."""
    return _shares().get((g.operator, form_id))


def _shares() -> dict[tuple[str, str], float]:
    found: dict[tuple[str, str], float] = current_app.extensions.setdefault("trialctl.long_work", {})
    return found
