"""Who is asking, by a page's cookie or a program's token, and whether they may."""

from functools import partial
from typing import Any

from flask import current_app, g, redirect, request, url_for
from flask_login import current_user

from trialctl.core.errors import StorageError
from trialctl.core.messages import Command, Option
from trialctl.core.text import name_key
from trialctl.service.accounts import rights_of
from trialctl.service.tokens import Token
from trialctl.service.users import User
from trialctl.web.context import act_as, is_api, site
from trialctl.web.errors import HttpError
from trialctl.web.exposure import is_loopback
from trialctl.wording.numbers import readable


class SignedIn:
    """A user, as Flask-Login wants one. ``sign_in`` tells this device from their others."""

    is_active = is_authenticated = True
    is_anonymous = False

    def __init__(self, user: User, sign_in: str) -> None:
        self.user, self.sign_in = user, sign_in

    def get_id(self) -> str:
        return f"{self.user.token}:{self.sign_in}"


def load_user(remembered: str) -> SignedIn | None:
    """The user of a cookie. It is looked up on every request, so a removal or a sign-out takes effect at once."""
    token, _, sign_in = remembered.partition(":")
    if not sign_in or sign_in in site().sign_outs:
        return None
    user = site().users.with_token(token)
    return user and SignedIn(user, sign_in)


def with_password(name: str) -> User | None:
    """The user of this name, if the form has their password. Guesses are slowed."""
    check = partial(site().users.with_password, name, request.form.get("password", ""))
    return site().throttle.attempt(name_key(name), request.remote_addr or "", check)


def identify() -> None:
    """Check the host name and find who is signed in. It runs first, on every request."""
    g.operator, g.role, g.trials, g.rights = None, None, None, frozenset()
    if not site().exposure.answers_to(host := request.headers.get("Host", "")):
        raise HttpError(
            400,
            "This server does not answer to the host name {host!r}. To add one, {allow:use}. "
            "If that is not the name in the address bar, a proxy is changing the Host header.",
            code="unknown_host",
            host=host,
            allow=Option("allow_host"),
        )
    if is_api():
        return
    if not site().users.sign_in_required():
        forwarded = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP"))
        if forwarded or not is_loopback(request.remote_addr or ""):
            raise HttpError(
                403, "Until a user is added, only the computer that runs trialctl is served.", code="local_only"
            )
        g.operator, g.rights = site().database.operator, rights_of("manager", None)
    elif current_user.is_authenticated:
        act_as(current_user.user)
    g.identified = True


def admit() -> Any:
    """Refuse a request whose maker lacks the right that its view is marked with."""
    if request.endpoint in (None, "static"):
        return None
    right = getattr(current_app.view_functions[request.endpoint or ""], "right", None)
    if right != "nothing" and is_api():
        act_as(bearer())
    if right == "nothing" or right in g.rights:
        return None
    if g.operator is not None:
        if right in rights_of(g.role, None):
            raise HttpError(403, "You are kept to named trials, which does not allow this.", code="kept_to_trials")
        raise HttpError(403, "Your role, {role}, does not allow this.", code="forbidden", role=g.role, right=right)
    if request.method == "GET" and "X-Fragment" not in request.headers:
        return redirect(url_for("sign_in.sign_in", next=request.full_path.rstrip("?")))
    raise HttpError(401, "You are signed out, and nothing was stored. Sign in again.", code="signed_out")


def bearer() -> Token:
    """The token that a request to the API bears. Cookies play no part."""
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise HttpError(
            401,
            "Send a token, in the header 'Authorization: Bearer TOKEN'. To make one, {token:run}.",
            code="no_token",
            token=Command("token", ("add",)),
        )
    try:
        token = site().tokens.with_secret(secret.strip())
    except StorageError:
        # The cause names the database, which is not for a stranger.
        raise HttpError(
            503, "The database is busy or cannot be read, and nothing was stored. Try again.", code="unavailable"
        ) from None
    if token is None:
        raise HttpError(401, "The token is not known here. It was removed, or not copied whole.", code="unknown_token")
    if token.expired:
        raise HttpError(
            401,
            "The token {token!r} expired on {expired}. Make another.",
            code="token_expired",
            token=token.name,
            expired=readable(token.expires or ""),
        )
    return token
