"""Users, tokens and the changes to them, in words."""

from collections.abc import Iterable, Mapping
from typing import Any

from trialctl.core.text import quoted
from trialctl.wording.numbers import readable

MAY = {
    "reviewer": "reads, verifies, exports and signs off",
    "enterer": "reads, and enters values, units and notes",
    "manager": "does all that, creates and corrects trials, and manages accounts",
}


def reach(trials: Iterable[str] | None) -> str:
    return ", ".join(map(quoted, trials)) if trials else "all trials"


def account_change(change: Mapping[str, Any]) -> str:
    """A row of the log of accounts, without its time."""
    who, name = change["operator"], quoted(change["name"])
    if change["action"] == "password":
        return f"{who} set the password of {name}"
    terms = [change["role"]]
    if change["trials"] or change["action"] == "changed":
        terms.append(f"in {reach(change['trials'])}")
    if change["expires"]:
        terms.append(f"until {readable(change['expires'])}")
    account = f"the token {name}" if change["kind"] == "token" else name
    return f"{who} {change['action']} {account} ({' '.join(terms)})"
