"""Who is asking, and whether they may."""

from typing import Any

from flask import abort, current_app, g, redirect, request, url_for
from flask_login import current_user

from trialctl.core.text import quoted
from trialctl.service.accounts import rights_of
from trialctl.service.users import User
from trialctl.web.api.bearers import bearer
from trialctl.web.context import act_as, is_api, site
from trialctl.web.exposure import is_loopback


class SignedIn:
    """A user, as Flask-Login wants one. ``sign_in`` tells this device from their others."""

    is_active = is_authenticated = True
    is_anonymous = False

    def __init__(self, user: User, sign_in: str) -> None:
        self.user, self.sign_in = user, sign_in

    def get_id(self) -> str:
        return f"{self.user.token}:{self.sign_in}"


def load_user(remembered: str) -> SignedIn | None:
    """Looked up on every request, so that a removal or a sign-out takes effect at once."""
    token, _, sign_in = remembered.partition(":")
    if not sign_in or sign_in in site().sign_outs:
        return None
    user = site().users.with_token(token)
    return user and SignedIn(user, sign_in)


def identify() -> None:
    """Runs first, on every request."""
    g.operator, g.role, g.trials, g.rights = None, None, None, frozenset()
    if not site().exposure.answers_to(host := request.headers.get("Host", "")):
        abort(
            400,
            f"This server does not answer to the host name {quoted(host)}. Start it with --allow-host to add one. "
            "If that is not the name in the address bar, a proxy is changing the Host header.",
        )
    if is_api():
        return
    if not site().users.sign_in_required():
        forwarded = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP"))
        if forwarded or not is_loopback(request.remote_addr or ""):
            abort(403, "Until a user is added, only the computer that runs trialctl is served.")
        g.operator, g.rights = site().database.operator, rights_of("manager", None)
    elif current_user.is_authenticated:
        act_as(current_user.user)
    g.identified = True


def admit() -> Any:
    """Runs before every view."""
    if request.endpoint in (None, "static"):
        return None
    right = getattr(current_app.view_functions[request.endpoint or ""], "right", None)
    if right != "nothing" and is_api():
        act_as(bearer())
    if right == "nothing" or right in g.rights:
        return None
    if g.operator is not None:
        abort(
            403,
            "You are kept to named trials, which does not allow this."
            if right in rights_of(g.role, None)
            else f"Your role, {g.role}, does not allow this.",
        )
    if request.method == "GET" and "X-Fragment" not in request.headers:
        return redirect(url_for("sign_in.sign_in", next=request.full_path.rstrip("?")))
    return abort(401, "You are signed out, and nothing was stored. Sign in again.")
