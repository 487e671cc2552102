"""Verification, against a receipt if one is given."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, VerificationError
from trialctl.web.context import current_trial, needs

pages = Blueprint("verify", __name__)


@pages.get("/trial/verify")
@needs("read")
def verify() -> ResponseReturnValue:
    trial = current_trial()
    result = fault = error = None
    try:
        result = trial.verify(request.args.get("receipt", "").strip() or None)
    except VerificationError as wrong:
        fault = wrong
    except InputError as refusal:
        error = refusal
    return render_template("verify.html", status={"trial": trial.name}, result=result, fault=fault, page_error=error)
