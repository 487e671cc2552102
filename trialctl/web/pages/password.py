"""Changing one's own password."""

from secrets import token_hex

from flask import Blueprint, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import login_user

from trialctl.core.errors import InputError, StateError, TrialError
from trialctl.service.users import Users
from trialctl.web.access import SignedIn, with_password
from trialctl.web.context import database, needs
from trialctl.web.errors import status_for

pages = Blueprint("password", __name__)


@pages.route("/password", methods=["GET", "POST"])
@needs("read")
def password() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("password.html")
    try:
        require_password()
        changed = Users(database()).set_password(g.operator, new_password())
    except TrialError as error:
        return render_template("password.html", page_error=error), status_for(error)
    login_user(SignedIn(changed, token_hex(16)))
    flash("Your password is changed, and your other devices are signed out.")
    return redirect(url_for("index.index"), 303)


def require_password() -> None:
    """Make sure that whoever is at the page is the user signed in. Guesses are slowed, as at the sign-in."""
    if g.role is None:
        raise StateError(
            "There are no users yet, and so no passwords. Add yourself under Accounts first.", code="no_users"
        )
    _require_typed("password")
    if with_password(g.operator) is None:
        raise InputError("That is not your password. Nothing was changed.", code="wrong_password")


def new_password() -> str:
    _require_typed("password_new")
    first, second = (request.form.get(name, "") for name in ("password_new", "password_again"))
    if first != second:
        raise InputError("The two new passwords differ. Type them again.", code="passwords_differ")
    return first


def _require_typed(name: str) -> None:
    """A form that is sent again after a sign-in comes without its passwords. That is no wrong guess."""
    if name not in request.form:
        raise InputError(
            "Nothing is stored yet. A password is never kept, so type it again below.", code="password_needed"
        )
