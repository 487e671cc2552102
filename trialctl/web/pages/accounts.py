"""Users and tokens, for a manager of all trials."""

from typing import Any

from flask import Blueprint, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from trialctl.core.errors import InputError, Stale, TrialError
from trialctl.core.text import name_key, quoted
from trialctl.service.tokens import Tokens
from trialctl.service.users import NewUser, Users
from trialctl.web.context import database, field, needs, visible_trials, whole_number
from trialctl.web.errors import incomplete_form, status_for
from trialctl.web.pages.password import new_password
from trialctl.wording import accounts as wording
from trialctl.wording.accounts import reach

pages = Blueprint("accounts", __name__)

_CHANGES_SHOWN = 50


@pages.route("/accounts", methods=["GET", "POST"])
@needs("administer")
def accounts() -> ResponseReturnValue:
    if request.method != "POST":
        return _overview()
    name, role = field("account") or "", field("role") or ""
    try:
        match field("action"):
            case "add-user":
                added = Users(database()).add(NewUser.checked(name, role, new_password()), _ticked(), keep_manager=True)
                flash(f"Added {quoted(added.name)} as {added.role} in {reach(added.trials)}.")
            case "add-token":
                made, secret = Tokens(database()).add(name, role, _ticked(), field("expires"))
                g.show_once = True
                return render_template("token.html", made=made, secret=secret, wording=wording)
            case "remove-token":
                removed = Tokens(database()).remove(name, seen=_seen())
                flash(f"Removed the token {quoted(removed.name)}. What it entered stays.")
            case _:
                raise incomplete_form()
    except TrialError as error:
        return _overview(page_error=error), status_for(error)
    return redirect(url_for(".accounts"), 303)


@pages.route("/accounts/user", methods=["GET", "POST"])
@needs("administer")
def user() -> ResponseReturnValue:
    users = Users(database())
    seen = users.last_change()
    one = users.named(request.args.get("user", ""))
    own = g.role is not None and name_key(one.name) == name_key(g.operator)
    page = {"one": one, "own": own, "seen": seen} | _choices()
    if request.method != "POST":
        return render_template("user.html", **page)
    try:
        match field("action"):
            case "change":
                # Unticking the last trial is meant to take access away, and must not open them all.
                if one.trials and bool(_ticked()) == bool(field("all")):
                    raise InputError(
                        "Nothing was changed. Tick either some trials, or “Open all trials”. To end all access, "
                        "remove the user.",
                        code="unclear_access",
                    )
                one = users.change(one.name, field("role") or "", _ticked(), keep_manager=True, seen=_seen())
                flash(f"{quoted(one.name)} is {one.role} in {reach(one.trials)}.")
            # One's own needs the present one, so that a page left open cannot be used to take the account.
            case "password" if not own:
                users.set_password(one.name, new_password(), seen=_seen())
                flash(f"Set the password of {quoted(one.name)}, who is signed out everywhere.")
            case "remove":
                users.remove(one.name, keep_manager=True, seen=_seen())
                flash(f"Removed {quoted(one.name)}. What they entered stays.")
            case _:
                raise incomplete_form()
    except Stale as error:
        return render_template("user.html", page_error=error, afresh=True, **page), status_for(error)
    except TrialError as error:
        # The choices that were sent are shown again, and are no newer than they were.
        page["seen"] = field("seen") or seen
        return render_template("user.html", page_error=error, **page), status_for(error)
    return redirect(url_for("index.index" if own else ".accounts"), 303)


def _overview(**more: Any) -> str:
    users, tokens = Users(database()), Tokens(database())
    changes = sorted(users.log() + tokens.log(), key=lambda change: change["seq"], reverse=True)
    return render_template(
        "accounts.html",
        seen=tokens.last_change(),
        users=users.all(),
        tokens=tokens.all(),
        changes=changes[:_CHANGES_SHOWN],
        earlier=len(changes) - _CHANGES_SHOWN,
        **_choices(),
        **more,
    )


def _choices() -> dict[str, Any]:
    trials = [status.trial for status in visible_trials(lambda _: None)]
    return {"trials": trials, "ticked": _ticked(), "wording": wording}


def _seen() -> int | None:
    return whole_number(field("seen"), "number of the last change seen")


def _ticked() -> list[str] | None:
    # Each box has a name of its own, since a form that is sent again after a sign-in keeps one value for a name.
    return [trial for key, trial in request.form.items() if key.startswith("trial-")] or None
