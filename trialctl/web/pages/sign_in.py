"""Signing in and out."""

from secrets import token_hex

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user, login_user, logout_user

from trialctl.core.errors import InputError, StateError
from trialctl.core.text import MAX_NAME
from trialctl.web.access import SignedIn, identify, with_password
from trialctl.web.context import needs, site
from trialctl.web.unsent import Unsent, is_own

pages = Blueprint("sign_in", __name__)


@pages.route("/sign-in", methods=["GET", "POST"])
@needs("nothing")
def sign_in() -> ResponseReturnValue:
    if not site().users.sign_in_required():
        return redirect(url_for("index.index"))
    if request.method != "POST":
        return render_template("sign_in.html")
    name, unsent = request.form.get("user", "")[: MAX_NAME + 1], Unsent.carried()
    try:
        user = with_password(name)
    except StateError as wait:
        page = render_template("sign_in.html", page_error=wait, unsent=unsent)
        return page, 429, {"Retry-After": str(wait.facts["seconds"])}
    if user is None:
        wrong = InputError("The name or the password is wrong.", code="wrong_password")
        return render_template("sign_in.html", page_error=wrong, unsent=unsent), 401
    _end_sign_in()
    login_user(SignedIn(user, token_hex(16)))
    if unsent:
        identify()
        return render_template("error.html", unsent=unsent, again=True)
    target = request.args.get("next", "")
    return redirect(target if is_own(target, "GET") else url_for("index.index"), 303)


@pages.post("/sign-out")
@needs("nothing")
def sign_out() -> ResponseReturnValue:
    _end_sign_in()
    return redirect(url_for("sign_in.sign_in"), 303)


def _end_sign_in() -> None:
    lasting = not current_user.is_authenticated or site().sign_outs.add(current_user.sign_in)
    logout_user()
    session.clear()
    # The token of the session that has just ended is remembered for the length of the request.
    g.pop("csrf_token", None)
    if not lasting:
        flash("The server could not record the sign-out on its disk, so a copy of the cookie works after a restart.")
