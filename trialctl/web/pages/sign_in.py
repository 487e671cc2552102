"""Signing in and out."""

from flask import Blueprint, current_app, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import login_user, logout_user

from trialctl.core.text import MAX_NAME, counted, name_key
from trialctl.web.access import SignedIn
from trialctl.web.context import needs, site

pages = Blueprint("sign_in", __name__)


@pages.route("/sign-in", methods=["GET", "POST"])
@needs("nothing")
def sign_in() -> ResponseReturnValue:
    if not site().users.sign_in_required():
        return redirect(url_for("index.index"))
    if request.method != "POST":
        return render_template("sign_in.html")
    name = request.form.get("user", "")[: MAX_NAME + 1]
    who = name_key(name), request.remote_addr or ""
    if wait := site().throttle.attempt(*who):
        error = f"Too many failed tries. Wait {counted(wait, 'second')}, and try again."
        return render_template("sign_in.html", error=error), 429, {"Retry-After": str(wait)}
    user = site().users.with_password(name, request.form.get("password", ""))
    if user is None:
        return render_template("sign_in.html", error="The name or the password is wrong."), 401
    site().throttle.succeeded(*who)
    session.clear()
    login_user(SignedIn(user))
    return redirect(_own_page(request.args.get("next", "")), 303)


@pages.post("/sign-out")
@needs("nothing")
def sign_out() -> ResponseReturnValue:
    logout_user()
    session.clear()
    return redirect(url_for("sign_in.sign_in"), 303)


def _own_page(target: str) -> str:
    """Only to a page of this application, so that a link cannot send someone elsewhere after signing in."""
    paths = {rule.rule for rule in current_app.url_map.iter_rules() if "GET" in (rule.methods or ())}
    return target if target.partition("?")[0] in paths and target.isprintable() else url_for("index.index")
