"""The answer to a request that failed. Whatever was typed is shown again, so that no refusal loses it."""

from flask import current_app, render_template, request
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from trialctl.core.errors import TrialError
from trialctl.core.messages import Option, message
from trialctl.web.api.refusals import refused
from trialctl.web.context import is_api, site
from trialctl.web.errors import TOO_LARGE, HttpError, status_for
from trialctl.web.unsent import Unsent, is_from_here, sender

_EXPLANATIONS = {
    404: "There is no such page.",
    413: TOO_LARGE,
    500: "trialctl failed unexpectedly. Look at the trial's last entries before you try again.",
}


def failed(error: HTTPException | TrialError) -> ResponseReturnValue:
    if is_api():
        return refused(error)
    outdated = False
    said: TrialError | str
    if isinstance(error, TrialError):
        code, said = status_for(error), error
    elif isinstance(error, HttpError):
        code, said = error.code or 500, error.cause
    elif isinstance(error, CSRFError):
        fault = _fault_of_the_setup()
        code, said, outdated = 400, fault or "This page was out of date, and nothing was stored.", not fault
    else:
        code = error.code or 500
        said = _EXPLANATIONS.get(code, error.description or "")
    passing = is_from_here() and (outdated or code in (401, 503))
    if "X-Fragment" in request.headers:
        outcome = "signed-out" if code == 401 else "retry" if passing else "refused"
        return render_template("feedback.html", outcome=outcome, error=said, renew=passing and outdated), code
    unsent = Unsent.of_request()
    if passing and (code == 401 or request.endpoint == "sign_in.sign_in"):
        return render_template("sign_in.html", page_error=said, unsent=unsent), code
    again = passing and not request.files
    return render_template("error.html", page_error=said, unsent=unsent, again=again), code


def _fault_of_the_setup() -> str | None:
    """Why a form cannot pass its check however often it is tried."""
    if (host := sender()) and request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin":
        return message(
            "Nothing was done: the browser asked for {asked!r}, but the Host header that reached trialctl says "
            "{host!r}. A proxy must pass it on unchanged (in nginx: proxy_set_header Host $http_host), "
            "and that name must be in {allow}.",
            asked=host,
            host=request.host,
            allow=Option("allow_host"),
        )
    has_cookie = current_app.config["SESSION_COOKIE_NAME"] in request.cookies
    if site().exposure.behind_proxy and not has_cookie and request.headers.get("Origin", "").startswith("http:"):
        return "Nothing was done: behind a proxy, signing in works over HTTPS alone. Open the address with https://."
    return None
