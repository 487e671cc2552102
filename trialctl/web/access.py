"""Who is asking, and whether they may."""

from typing import Any

from flask import Blueprint, abort, current_app, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user, login_user, logout_user

from trialctl.core.text import MAX_NAME, counted, name_key
from trialctl.service.users import ROLES, User
from trialctl.web.context import needs, site
from trialctl.web.exposure import is_loopback

pages = Blueprint("access", __name__)


class SignedIn:
    """A user, as Flask-Login wants one."""

    is_active = is_authenticated = True
    is_anonymous = False

    def __init__(self, user: User) -> None:
        self.user = user

    def get_id(self) -> str:
        return self.user.token


def load_user(token: str) -> SignedIn | None:
    """Looked up on every request, so that a removal takes effect at once."""
    user = site().users.with_token(token)
    return user and SignedIn(user)


def admit() -> Any:
    """Runs before every view."""
    g.operator, g.role, g.rights = None, None, frozenset()
    if not site().exposure.answers_to(request.headers.get("Host", "")):
        abort(400, "This server does not answer to that host name. Start it with --allow-host to add one.")
    if not site().users.sign_in_required():
        forwarded = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP"))
        if forwarded or not is_loopback(request.remote_addr or ""):
            abort(403, "Until a user is added, only the computer that runs trialctl is served.")
        g.operator, g.rights = site().database.operator, ROLES["manager"]
    elif current_user.is_authenticated:
        g.operator, g.role = current_user.user.name, current_user.user.role
        g.rights = ROLES.get(g.role, frozenset())
    if request.endpoint in (None, "static"):
        return None
    right = getattr(current_app.view_functions[request.endpoint or ""], "right", None)
    if right == "nothing" or right in g.rights:
        return None
    if g.operator is not None:
        abort(403, "Your role does not allow this.")
    if request.method == "GET" and "X-Fragment" not in request.headers:
        return redirect(url_for("access.sign_in", next=request.full_path.rstrip("?")))
    return abort(401, "You are signed out, and nothing was stored. Sign in again.")


@pages.route("/sign-in", methods=["GET", "POST"])
@needs("nothing")
def sign_in() -> ResponseReturnValue:
    if not site().users.sign_in_required():
        return redirect(url_for("trials.index"))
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
    return redirect(url_for("access.sign_in"), 303)


def _own_page(target: str) -> str:
    """Only to a page of this application, so that a link cannot send someone elsewhere after signing in."""
    paths = {rule.rule for rule in current_app.url_map.iter_rules() if "GET" in (rule.methods or ())}
    return target if target.partition("?")[0] in paths and target.isprintable() else url_for("trials.index")
