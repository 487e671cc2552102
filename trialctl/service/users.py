"""Who may use the web page, and what each role may do there."""

import secrets
from functools import cache
from typing import NamedTuple

from werkzeug.security import check_password_hash, generate_password_hash

from trialctl.core.errors import InputError, NotFoundError, StateError
from trialctl.core.text import clean_name, name_key, quoted, suggestion
from trialctl.service.database import Database, store_of
from trialctl.service.ledger import stamp_now
from trialctl.store import accounts
from trialctl.store.records import Records

ROLES = {
    "reviewer": frozenset({"read"}),
    "enterer": frozenset({"read", "enter"}),
    "manager": frozenset({"read", "enter", "manage"}),
}
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000


class User(NamedTuple):
    """``token`` is what a sign-in remembers. It is new each time a name is added, so old sign-ins never revive."""

    name: str
    role: str
    token: str


class NewUser(NamedTuple):
    name: str
    role: str
    password_hash: str

    @classmethod
    def checked(cls, name: str, role: str, password: str) -> "NewUser":
        if role not in ROLES:
            raise InputError(f"The role must be one of {', '.join(ROLES)}, not {quoted(role)}.")
        if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
            raise InputError(f"A password needs from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} printable characters.")
        return cls(clean_name(name, "user's name"), role, generate_password_hash(password))


class Users:
    def __init__(self, database: Database) -> None:
        self._store, self._operator = store_of(database), database.operator
        self._required = False

    def add(self, new: NewUser) -> None:
        key = name_key(new.name)
        with self._store.writing() as records:
            for taken in accounts.find_users(records, name_key=key):
                raise StateError(f"There is already a user {quoted(taken['name'])}. To change one, remove and add it.")
            accounts.add_user(records, new._asdict() | {"name_key": key, "token": secrets.token_hex(16)})
            self._log(records, "added", new.name, new.role)

    def remove(self, name: str) -> User:
        key = name_key(clean_name(name, "user's name"))
        with self._store.writing() as records:
            for row in accounts.find_users(records, name_key=key):
                accounts.remove_user(records, key)
                self._log(records, "removed", row["name"], row["role"])
                return _user(row)
            hint = suggestion(name, (row["name"] for row in accounts.find_users(records)))
            raise NotFoundError(f"There is no user {quoted(name)}.{hint or ' See them with: trialctl user list'}")

    def all(self) -> list[User]:
        return [_user(row) for row in self._find()]

    def log(self) -> list[accounts.Row]:
        with self._store.reading() as records:
            return accounts.changes(records)

    def sign_in_required(self) -> bool:
        """True for good once any user has been added, since the log keeps that."""
        self._required = self._required or bool(self.log())
        return self._required

    def with_token(self, token: str) -> User | None:
        return next(map(_user, self._find(token=token)), None)

    def with_password(self, name: str, password: str) -> User | None:
        try:
            rows = self._find(name_key=name_key(clean_name(name, "name")))
        except InputError:
            rows = []
        # An unknown name costs as much time as a wrong password, so that neither gives the other away.
        right = check_password_hash(rows[0]["password_hash"] if rows else _nobodys_hash(), password[:LONGEST_PASSWORD])
        return _user(rows[0]) if rows and right else None

    def _find(self, **equal: str) -> list[accounts.Row]:
        with self._store.reading() as records:
            return accounts.find_users(records, **equal)

    def _log(self, records: Records, action: str, name: str, role: str) -> None:
        accounts.log_change(
            records, stamp_now(self._operator)._asdict() | {"action": action, "name": name, "role": role}
        )


def _user(row: accounts.Row) -> User:
    return User(row["name"], row["role"], row["token"])


@cache
def _nobodys_hash() -> str:
    return generate_password_hash(secrets.token_hex())
