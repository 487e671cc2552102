"""Keeps the browser's history free of POSTs, so that Back and reload always show a page."""

from urllib.parse import urlencode

from flask import g, redirect, request, url_for
from werkzeug import Response
from werkzeug.exceptions import MethodNotAllowed

from trialctl.web.answers import Answer, Viewer
from trialctl.web.context import is_api, site


def send_on(response: Response) -> Response:
    """Redirect a browser from a POST to its answer. A program, which does not ask for HTML, gets it at once."""
    if (
        request.method != "POST"
        or "text/html" not in request.headers.get("Accept", "")
        or "X-Fragment" in request.headers
        or response.mimetype != "text/html"
        or response.location
        or not g.get("identified")
    ):
        return response
    key = site().answers.keep(Answer(_viewer(), response.get_data(), response.status_code, g.get("show_once", False)))
    return redirect(_here(answer=key), 303)


def show_again() -> Response | None:
    if request.method != "GET" or is_api():
        return None
    if answer := site().answers.find(request.args.get("answer", ""), _viewer()):
        return Response(answer.page, answer.code, mimetype="text/html")
    if isinstance(request.routing_exception, MethodNotAllowed):
        name = request.args.get("name")
        return redirect(url_for("entry.entry", name=name) if name else url_for("index.index"))
    return None


def _viewer() -> Viewer:
    return Viewer(g.operator, g.role, g.trials)


def _here(**more: str) -> str:
    path = url_for(request.endpoint or "index.index")
    return f"{path}?{urlencode(request.args.to_dict() | more)}"
