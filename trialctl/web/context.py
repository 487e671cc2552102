"""What every view needs: the trial asked for, the rights it demands, and refusals in the page's own terms."""

import re
from collections.abc import Callable
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

from flask import abort, current_app, g, redirect, request, url_for
from werkzeug import Response

from trialctl.core.errors import Forbidden, InputError, NotFoundError, StorageError, TrialError
from trialctl.core.text import quoted
from trialctl.report.html import Link
from trialctl.service.accounts import reaches, rights_of
from trialctl.service.database import Database
from trialctl.service.tokens import Token, Tokens
from trialctl.service.trial import Trial
from trialctl.service.users import User, Users
from trialctl.web.answers import Answers
from trialctl.web.api import PREFIX
from trialctl.web.exposure import Exposure
from trialctl.web.sign_outs import SignOuts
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

# The service's messages name command-line options. Here they name the controls that do the same.
_CONTROLS = {
    "--decimal-comma": "Decimal comma",
    "--decimal-point": "Decimal point",
    "--keep-batches": "Keep batches",
    "--reopen": "Reopen the trial",
    "--continues": "They are stored already",
    "--new": "All are new",
    "--failed CODE": "Codes for failed",
    "--censored CODE": "Codes for censored",
    "--failed blank": "Codes for failed: blank",
    "--censored blank": "Codes for censored: blank",
    "--failed": "Codes for failed",
    "--censored": "Codes for censored",
    "--totals skip": "Rows of totals: leave out",
    "--totals keep": "Rows of totals: keep",
    "--date-order dmy": "Day first",
    "--date-order mdy": "Month first",
    "--rename LABEL ARM": "The file's label for each arm",
    "--skip-missing": "Leave out missing values",
    "--arm ARM": "Arm",
    "--rule guarded": "Rule: guarded",
    "--rule assured": "Rule: assured",
    "--scheme life-test": "Scheme: life-test",
    "--clock meter": "Clock: meter",
    "--count": "How many",
    "'trialctl correct'": "Values",
}
# Text in quotes is the user's own, and is matched only so that it is passed over.
_QUOTED = r"(?<!\w)'.*?'(?!\w)"
_OPTION = re.compile(rf"(\b[Aa]dd )?({'|'.join(map(re.escape, _CONTROLS))}|--[a-z][a-z-]+)(?![\w-])|{_QUOTED}")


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
        abort(403, f"You are kept to {reach(g.trials)}, so {quoted(name)} is not open to you.")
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


def whole_number(text: str | None, what: str) -> int | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f"The {what} must be a whole number.")
    return None if text is None else int(text)


def in_page_terms(message: object) -> str:
    def control(match: re.Match[str]) -> str:
        if match[2] is None:
            return match[0]
        verb = {"Add ": "Choose ", "add ": "choose "}.get(match[1], "")
        return f"{verb}“{_CONTROLS.get(match[2]) or match[2][2:].replace('-', ' ').capitalize()}”"

    return _OPTION.sub(control, str(message))


def with_options_renamed(message: str, name: Callable[[str], str]) -> str:
    return re.sub(rf"--([a-z][a-z-]+)|{_QUOTED}", lambda match: name(match[1]) if match[1] else match[0], message)


def is_api() -> bool:
    return request.path.startswith(PREFIX)


def status_for(error: TrialError) -> int:
    kinds = {StorageError: 503, NotFoundError: 404, Forbidden: 403}
    return next((status for kind, status in kinds.items() if isinstance(error, kind)), 422)


def page_end(total: int) -> int:
    """The last of so many rows to show, in a list that is read from its end."""
    return min(total, (whole_number(request.args.get("before"), "place in the list") or total + 1) - 1)
