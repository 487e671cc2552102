"""The answer to a request that failed. Whatever was typed is shown again, so that no refusal loses it."""

from flask import current_app, render_template, request
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from trialctl.core.errors import TrialError
from trialctl.core.text import quoted
from trialctl.web.api.refusals import refused
from trialctl.web.context import in_page_terms, is_api, site, status_for
from trialctl.web.unsent import Unsent, is_from_here, sender

_EXPLANATIONS = {
    404: "There is no such page.",
    413: "That is too large for the web page, and nothing was stored. Import a file over 10 MB with the command.",
    500: "trialctl failed unexpectedly. Look at the trial's last entries before you try again.",
}


def failed(error: HTTPException | TrialError) -> ResponseReturnValue:
    if is_api():
        return refused(error)
    outdated = False
    if isinstance(error, TrialError):
        code, message = status_for(error), in_page_terms(error)
    elif isinstance(error, CSRFError):
        fault = _fault_of_the_setup()
        code, message, outdated = 400, fault or "This page was out of date, and nothing was stored.", not fault
    else:
        code = error.code or 500
        message = _EXPLANATIONS.get(code, error.description or "")
    passing = is_from_here() and (outdated or code in (401, 503))
    if "X-Fragment" in request.headers:
        outcome = "signed-out" if code == 401 else "retry" if passing else "refused"
        return render_template("feedback.html", outcome=outcome, error=message, renew=passing and outdated), code
    unsent = Unsent.of_request()
    if passing and (code == 401 or request.endpoint == "sign_in.sign_in"):
        return render_template("sign_in.html", page_error=message, unsent=unsent), code
    again = passing and not request.files
    return render_template("error.html", page_error=message, unsent=unsent, again=again), code


def _fault_of_the_setup() -> str | None:
    """Why a form cannot pass its check however often it is tried."""
    if (host := sender()) and request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin":
        return (
            f"Nothing was done: the browser asked for {quoted(host)}, but the Host header that reached trialctl says "
            f"{quoted(request.host)}. A proxy must pass it on unchanged (in nginx: proxy_set_header Host $http_host), "
            "and trialctl must be started with that name after --allow-host."
        )
    has_cookie = current_app.config["SESSION_COOKIE_NAME"] in request.cookies
    if site().exposure.behind_proxy and not has_cookie and request.headers.get("Origin", "").startswith("http:"):
        return "Nothing was done: behind a proxy, signing in works over HTTPS alone. Open the address with https://."
    return None
