"""Verification, against a receipt if one is given, and signing off what was verified."""

from typing import Any

from flask import Blueprint, flash, g, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.core.endorsements import MEANINGS
from trialctl.core.errors import InputError, Stale, TrialError, VerificationError
from trialctl.core.trail import Receipt
from trialctl.progress import unwatched
from trialctl.report.pdf import has_typst
from trialctl.service.trial import Trial, record_of
from trialctl.service.verification import Verification, verify_stored
from trialctl.web.context import current_trial, field, needs, see_other
from trialctl.web.decision_warnings import decision_warnings
from trialctl.web.errors import status_for
from trialctl.web.pages.password import require_password
from trialctl.wording import endorsements
from trialctl.wording.status import Status

pages = Blueprint("verify", __name__)


@pages.get("/trial/verify")
@needs("read")
def verify() -> ResponseReturnValue:
    return _page(current_trial(), request.args.get("receipt", "").strip())


@pages.post("/trial/sign-off")
@needs("sign")
def sign_off() -> ResponseReturnValue:
    from trialctl.service import signing

    trial, seen = current_trial(), field("seen") or ""
    try:
        require_password()
        signing.sign_off(record_of(trial), field("meaning") or "", seen)
    except TrialError as error:
        return _page(trial, seen, error), status_for(error)
    flash(f"Signed off as {field('meaning')}, for the receipt {Receipt.parse(seen)}.")
    return see_other(".verify", trial.name)


def _page(trial: Trial, receipt: str, error: TrialError | None = None) -> str:
    """``receipt`` is what its reader has seen: one kept elsewhere, or that of the form that was refused."""
    # One snapshot, so that the decision shown is that of the receipt signed.
    snapshot = record_of(trial).snapshot(with_ids=True)
    shown: dict[str, Any] = {"status": {"trial": trial.name}, "page_error": error}
    try:
        shown["result"] = result = verify_stored(snapshot, receipt or None, unwatched)
    except VerificationError as fault:
        shown["fault"] = fault
    except InputError as refusal:
        shown["page_error"] = refusal
    else:
        if "sign" in g.rights and g.role:
            shown |= _to_sign(trial, snapshot.status(), result, refused=error is not None)
    return render_template("verify.html", endorsements=endorsements, meanings=MEANINGS, has_pdf=has_typst(), **shown)


def _to_sign(trial: Trial, status: Status, result: Verification, *, refused: bool) -> dict[str, Any]:
    from trialctl.service import signing

    shown: dict[str, Any] = {"status": status, "decision_warnings": decision_warnings(trial, status)}
    try:
        signing.require_seen(result)
    except Stale as stale:
        shown["stale"] = stale
        if refused:
            # Whatever else was wrong, such as the password, is no longer worth mending.
            shown["page_error"] = stale
    return shown
