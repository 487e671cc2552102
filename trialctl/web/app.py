"""The Flask application, with its safeguards on."""

import hmac
import json
from datetime import timedelta
from pathlib import PurePosixPath
from secrets import token_hex

from flask import Flask, Request, g, request, session
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface
from flask_login import LoginManager
from flask_wtf.csrf import CSRFProtect
from jinja2 import ChoiceLoader, PackageLoader
from werkzeug import Response
from werkzeug.exceptions import HTTPException

from trialctl.core.errors import TrialError
from trialctl.core.times import readers_zone
from trialctl.report.html import FILTERS, spell_out_controls
from trialctl.service.database import Database, store_of
from trialctl.service.tokens import Tokens
from trialctl.service.users import Users
from trialctl.web import access, readings, redirects, zones
from trialctl.web.answers import Answers
from trialctl.web.api.routes import api
from trialctl.web.context import Site, is_api, tabs
from trialctl.web.error_pages import failed
from trialctl.web.event_text import event_html, moment
from trialctl.web.exposure import Exposure
from trialctl.web.pages import (
    accounts,
    correct,
    entry,
    import_,
    index,
    log,
    new,
    password,
    report,
    sign_in,
    taps,
    values,
    verify,
)
from trialctl.web.sign_outs import SignOuts
from trialctl.web.terms import on_the_page
from trialctl.web.throttle import Throttle
from trialctl.wording import rig, sentences
from trialctl.wording.events import narrate
from trialctl.wording.numbers import figure, readable
from trialctl.wording.procedures import wording_of
from trialctl.wording.warnings import is_grave

MAX_REQUEST = 16_000_000

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# Not left to the system, whose table can be wrong: with nosniff, a browser would then refuse the file.
_STATIC_TYPES = {".js": "text/javascript", ".css": "text/css"}


class _Cookies(SecureCookieSessionInterface):
    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        """The API neither reads a cookie nor sets one."""
        return None if is_api() else super().open_session(app, request)


def create_app(database: Database, exposure: Exposure, secret: str, sign_outs: SignOuts | None = None) -> Flask:
    app = Flask(__name__)
    app.session_interface = _Cookies()
    # Each database has its own key and cookie, since browsers share cookies between the ports of a host.
    store = store_of(database)
    key = hmac.digest(secret.encode(), ascii(store.path or store.label).encode(), "sha256")
    app.config.update(
        SECRET_KEY=key,
        SESSION_COOKIE_NAME=f"trialctl-{hmac.digest(key, b'cookie', 'sha256').hex()[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=exposure.behind_proxy,
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12),
        MAX_CONTENT_LENGTH=MAX_REQUEST,
        MAX_FORM_MEMORY_SIZE=MAX_REQUEST,
        # A page can stand open at a bench all day.
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.extensions["trialctl"] = Site(
        database, Users(database), Tokens(database), exposure, Throttle(), sign_outs or SignOuts(), Answers()
    )
    app.jinja_options = {"finalize": _finalize, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.loader = ChoiceLoader([PackageLoader("trialctl.web"), PackageLoader("trialctl.report")])
    app.jinja_env.filters |= FILTERS | {"readable": readable, "narrate": narrate}
    app.jinja_env.globals |= {
        "words": sentences,
        "is_grave": is_grave,
        "wording_of": wording_of,
        "tabs": tabs,
        "fresh_id": lambda: f"web-{token_hex(8)}",
    }
    app.jinja_env.filters |= {"figure": figure, "tap": json.dumps}
    app.jinja_env.globals |= {
        "rig": rig,
        "course": rig.course,
        "readings": readings,
        "event_html": event_html,
        "moment": moment,
        "zone_name": zones.named,
        "device_zone": readers_zone,
    }
    LoginManager(app).user_loader(access.load_user)
    app.teardown_request(zones.forget)
    for step in (zones.adopt, access.identify, redirects.show_again, access.admit):
        app.before_request(step)
    # The API takes no cookie, so another site's page has nothing to ride on.
    CSRFProtect(app).exempt(api)
    app.register_blueprint(api)
    # These run last to first.
    app.after_request(_with_safeguards)
    app.after_request(redirects.send_on)
    app.register_error_handler(HTTPException, failed)
    app.register_error_handler(TrialError, failed)
    for module in (sign_in, password, accounts, index, new, entry, taps, correct, import_, values, log, verify, report):
        app.register_blueprint(module.pages)
    return app


def _finalize(value: object) -> object:
    """Every value that a template shows passes through here, so that none names an option or a command."""
    return spell_out_controls(on_the_page(value))


def _with_safeguards(response: Response) -> Response:
    # Headers.setdefault raises and catches an error for each one missing, which shows in an API entry's time.
    given = {name.lower() for name, _ in response.headers}
    response.headers.extend(pair for pair in _HEADERS.items() if pair[0].lower() not in given)
    if request.endpoint == "static" and response.status_code < 400:
        response.mimetype = _STATIC_TYPES[PurePosixPath(request.path).suffix.lower()]
    if g.get("operator") and not is_api() and request.endpoint not in ("static", "entry.live"):
        # The 12 hours count from the last thing done. Polling does not keep an unattended page signed in.
        session.modified = True
    return response
