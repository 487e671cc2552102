"""What every view needs: the trial asked for, the rights it demands, and the fields of its form."""

import re
from collections.abc import Callable
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from flask import current_app, flash, g, redirect, request, url_for
from werkzeug import Response

from trialctl.core.errors import InputError
from trialctl.core.messages import joined, shorten, worded
from trialctl.core.trail import Receipt
from trialctl.report.html import Link
from trialctl.service.accounts import reaches, rights_of
from trialctl.service.database import Database
from trialctl.service.tokens import Token, Tokens
from trialctl.service.trial import Trial
from trialctl.service.users import User, Users
from trialctl.web.answers import Answers
from trialctl.web.api import PREFIX
from trialctl.web.errors import HttpError
from trialctl.web.exposure import Exposure
from trialctl.web.sign_outs import SignOuts
from trialctl.web.terms import page_terms
from trialctl.web.throttle import Throttle
from trialctl.wording.accounts import reach
from trialctl.wording.status import Effect, Status

View = TypeVar("View", bound=Callable[..., Any])

PAGE_ROWS = 100

_TABS = (
    ("entry.entry", "Entry", "read"),
    ("imports.upload", "Import", "enter"),
    ("values.values", "Values", "read"),
    ("log.log", "Log", "read"),
    ("verify.verify", "Verify and export", "read"),
    ("report.report", "Report", "read"),
)


class Site(NamedTuple):
    database: Database
    users: Users
    tokens: Tokens
    exposure: Exposure
    throttle: Throttle
    sign_outs: SignOuts
    answers: Answers


class Unapproved(Exception):
    """A request would do what its maker has not agreed to. It is not stored, and they are shown its ``effect``."""

    def __init__(self, effect: Effect) -> None:
        self.effect = effect


def digest(shown: object) -> str:
    """Stands in a form for what its page showed, to tell later whether that still holds."""
    return sha256(ascii(shown).encode()).hexdigest()


def site() -> Site:
    found: Site = current_app.extensions["trialctl"]
    return found


def needs(right: str) -> Callable[[View], View]:
    """Marks the right that a view demands: one of those in ``ROLES``, or 'nothing'. A view with no mark is closed."""

    def mark(view: View) -> View:
        view.right = right  # type: ignore[attr-defined]
        return view

    return mark


def act_as(account: User | Token) -> None:
    g.operator, g.role, g.trials = account.name, account.role, account.trials
    g.rights = rights_of(account.role, account.trials)


def database() -> Database:
    return site().database.acting_as(g.operator, g.rights)


def current_trial() -> Trial:
    # A name can hold anything, slashes and dots too, so it travels in the query and not in the path.
    return database().trial(allowed(request.args.get("name", "")))


def allowed(name: str) -> str:
    """Asked before the trial is looked for, so that the answer does not tell whether there is one."""
    if not reaches(g.trials, name):
        raise HttpError(
            403,
            "You are kept to {reach}, so {trial!r} is not open to you.",
            code="out_of_reach",
            reach=reach(g.trials),
            trial=name,
        )
    return name


def visible_trials(on_damage: Callable[[str], object] | None) -> list[Status]:
    return database().trials(names=g.trials, on_damage=on_damage)


def see_other(endpoint: str, trial: str, **values: Any) -> Response:
    return redirect(url_for(endpoint, name=trial, **values), 303)


def tabs(trial: str) -> list[Link]:
    return [
        Link(label, url_for(endpoint, name=trial), request.endpoint == endpoint)
        for endpoint, label, right in _TABS
        if right in g.rights
    ]


def field(name: str) -> str | None:
    return request.form.get(name, "").replace("\r\n", "\n").strip() or None


def seen_receipt() -> Receipt | None:
    """The end of the trail as the form's page showed it. A program may post without one."""
    given = field("receipt")
    return Receipt.parse(given) if given else None


def whole_number(text: str | None, what: str) -> int | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError("The {what} must be a whole number.", code="not_a_whole_number", what=what)
    return None if text is None else int(text)


def notify(*sentences: str, limit: int | None = None) -> None:
    """Show sentences on the next page. They are worded here, since the cookie that carries them keeps only text."""
    text = worded(joined(" ", sentences), page_terms)
    flash(shorten(text, limit) if limit else text)


def is_api() -> bool:
    return request.path.startswith(PREFIX)


def page_end(total: int) -> int:
    """The last of so many rows to show, in a list that is read from its end."""
    return min(total, (whole_number(request.args.get("before"), "place in the list") or total + 1) - 1)
