"""Verification, against a receipt if one is given, and signing off what was verified."""

from flask import Blueprint, flash, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.endorsements import MEANINGS
from trialctl.core.errors import InputError, TrialError, VerificationError
from trialctl.service.trial import Trial, record_of
from trialctl.web.context import current_trial, field, needs, see_other
from trialctl.web.errors import status_for
from trialctl.web.pages.password import require_password
from trialctl.wording import endorsements

pages = Blueprint("verify", __name__)


@pages.get("/trial/verify")
@needs("read")
def verify() -> ResponseReturnValue:
    return _page(current_trial())


@pages.post("/trial/sign-off")
@needs("sign")
def sign_off() -> ResponseReturnValue:
    from trialctl.service import signing

    trial = current_trial()
    try:
        require_password()
        signing.sign_off(record_of(trial), field("meaning") or "", field("seen") or "")
    except TrialError as error:
        return _page(trial, error), status_for(error)
    flash(f"Signed off as {field('meaning')}.")
    return see_other(".verify", trial.name)


def _page(trial: Trial, error: TrialError | None = None) -> str:
    result = fault = None
    try:
        result = trial.verify(request.args.get("receipt", "").strip() or None)
    except VerificationError as wrong:
        fault = wrong
    except InputError as refusal:
        error = refusal
    found = {"result": result, "fault": fault, "endorsements": endorsements, "meanings": MEANINGS}
    return render_template("verify.html", status={"trial": trial.name}, page_error=error, **found)
