"""What users and tokens share: a name, a role, perhaps the trials they are kept to, and a log of every change."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import ClassVar

from sqlalchemy import TableClause

from trialctl.core.errors import InputError, NotFoundError, Stale, StateError
from trialctl.core.messages import Command, message
from trialctl.core.text import clean_name, name_key, suggestion
from trialctl.service.database import Database, store_of
from trialctl.service.ledger import find_trial, stamp_now
from trialctl.store import accounts
from trialctl.store.accounts import Row
from trialctl.store.records import Records
from trialctl.store.tables import tokens, user_events, users

ROLES = {
    "reviewer": frozenset({"read", "sign"}),
    "enterer": frozenset({"read", "enter"}),
    "manager": frozenset({"read", "enter", "manage", "sign", "administer"}),
}
# The prefix lets people, and programs that look for leaked secrets, know a token when they see one.
TOKEN_PREFIX = "tctl_"
TOKEN_PATTERN = re.compile(f"{TOKEN_PREFIX}[0-9a-f]{{40}}")

# None stands for every trial, those still to be created too.
Trials = tuple[str, ...] | None


def rights_of(role: str, trials: Trials) -> frozenset[str]:
    """A role's rights. Whoever is kept to some trials cannot create others, or an account that reaches further."""
    return ROLES.get(role, frozenset()) - ({"administer"} if trials else set())


def reaches(trials: Trials, name: str) -> bool:
    return trials is None or name_key(name) in map(name_key, trials)


def checked_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(
            "The role must be one of {choices}, not {role!r}.", code="unknown_role", choices=", ".join(ROLES), role=role
        )
    return role


def account_name(name: str, kind: str) -> str:
    if TOKEN_PATTERN.search(str(name)):
        raise InputError(
            "That is a token's secret, where a {kind}'s name belongs. {names} has the names.",
            code="secret_as_name",
            kind=kind,
            names=Command(f"{kind} list"),
        )
    return clean_name(name, f"{kind}'s name")


def checked_trials(records: Records, names: Iterable[str] | None) -> Trials:
    """The names as their trials spell them. An empty list is refused, so that a slip never stands for all."""
    if names is None:
        return None
    given = [names] if isinstance(names, str) else names
    # Read without the lock that a writer takes on a trial.
    view = Records(records.connection, records.revision, writing=False)
    if found := tuple(dict.fromkeys(find_trial(view, clean_name(name, "trial name")).name for name in given)):
        return found
    raise InputError("No trial is named. Name at least one, or allow them all.", code="no_trial_named")


def _changes(records: Records, name: str) -> list[Row]:
    """What has become of the users and tokens of this name, oldest first."""
    return [change for change in accounts.find(records, user_events) if name_key(change["name"]) == name_key(name)]


class Accounts:
    kind: ClassVar[str]
    _table: ClassVar[TableClause]

    def __init__(self, database: Database) -> None:
        self._store, self._operator = store_of(database), database.operator

    def log(self) -> list[Row]:
        """Every change, oldest first, with the account as that change left it."""
        with self._store.reading() as records:
            return accounts.find(records, user_events, kind=self.kind)

    def last_change(self) -> int:
        """The end of the log. Given to a change as ``seen``, it has that refused if the account has changed since."""
        return max((change["seq"] for change in self.log()), default=0)

    def _find(self, **equal: str) -> list[Row]:
        with self._store.reading() as records:
            return accounts.find(records, self._table, **equal)

    @contextmanager
    def _changing(self) -> Iterator[Records]:
        with self._store.writing() as records:
            accounts.lock(records)
            yield records

    def _add(self, records: Records, row: Row) -> None:
        key = name_key(row["name"])
        # The name is the operator in the trail, so a user and a token cannot share one.
        for kind, table in (("user", users), ("token", tokens)):
            for taken in accounts.find(records, table, name_key=key):
                raise StateError(
                    "There is already a {kind} {name!r}. Choose another name.",
                    code="account_exists",
                    kind=kind,
                    name=taken["name"],
                )
        if (changes := _changes(records, row["name"])) and changes[-1]["kind"] != self.kind:
            raise StateError(
                "{name!r} was the name of a {kind}, and the trail could not tell the two apart. Choose another name.",
                code="name_was_used",
                kind=changes[-1]["kind"],
                name=changes[-1]["name"],
            )
        accounts.add(records, self._table, row | {"name_key": key})
        self._log(records, "added", row)

    def _named(self, records: Records, name: str) -> Row:
        for row in accounts.find(records, self._table, name_key=name_key(account_name(name, self.kind))):
            return row
        hint = suggestion(name, (row["name"] for row in accounts.find(records, self._table)))
        hint = hint or message(" See them with {names}.", names=Command(f"{self.kind} list"))
        raise NotFoundError(
            "There is no {kind} {name!r}.{hint}", code="unknown_account", kind=self.kind, name=name, hint=hint
        )

    def _as_seen(self, records: Records, name: str, seen: int | None) -> Row:
        row = self._named(records, name)
        for change in () if seen is None else reversed(_changes(records, name)):
            if change["seq"] > seen and change["action"] != "password":
                raise Stale(
                    "{by!r} {action} {name!r} after you looked, and the role is now {role}. Nothing was changed: "
                    "look again first.",
                    code="account_changed",
                    by=change["operator"],
                    action=change["action"],
                    name=row["name"],
                    role=row["role"],
                )
        return row

    def _remove(self, records: Records, name: str, seen: int | None) -> Row:
        row = self._as_seen(records, name, seen)
        accounts.remove(records, self._table, row["name_key"])
        self._log(records, "removed", row)
        return row

    def _log(self, records: Records, action: str, row: Row) -> None:
        account = {key: row.get(key) for key in ("name", "role", "trials", "expires")}
        accounts.add(
            records, user_events, stamp_now(self._operator)._asdict() | account | {"action": action, "kind": self.kind}
        )
