"""Who may use the web page."""

import secrets
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from werkzeug.security import check_password_hash, generate_password_hash

from trialctl.core.errors import InputError, StateError
from trialctl.core.text import clean_name, name_key
from trialctl.service.accounts import Accounts, Trials, account_name, checked_role, checked_trials, rights_of
from trialctl.store import accounts
from trialctl.store.records import Records
from trialctl.store.tables import users

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000


class User(NamedTuple):
    """``token`` is what a sign-in remembers. It is new with each password, so old sign-ins never revive."""

    name: str
    role: str
    token: str
    trials: Trials = None


class NewUser(NamedTuple):
    name: str
    role: str
    password_hash: str

    @classmethod
    def checked(cls, name: str, role: str, password: str) -> "NewUser":
        return cls(account_name(name, "user"), checked_role(role), _hashed(password))


class Users(Accounts):
    """With ``keep_manager``, a change is refused if it would leave nobody to manage the users on the page."""

    kind, _table = "user", users
    _required = False

    def add(self, new: NewUser, trials: Iterable[str] | None = None, *, keep_manager: bool = False) -> User:
        with self._changing() as records:
            row = new._asdict() | {"token": secrets.token_hex(16), "trials": checked_trials(records, trials)}
            self._add(records, row)
            _require_manager(records, keep_manager)
        return _user(row)

    def change(
        self, name: str, role: str, trials: Iterable[str] | None, *, keep_manager: bool = False, seen: int | None = None
    ) -> User:
        """Give a user this role in these trials, or in all. It holds from their next request."""
        with self._changing() as records:
            row = self._as_seen(records, name, seen)
            changes = {"role": checked_role(role), "trials": checked_trials(records, trials)}
            if _user(row | changes) != _user(row):
                accounts.change_user(records, row["name_key"], changes)
                self._log(records, "changed", row | changes)
                _require_manager(records, keep_manager)
        return _user(row | changes)

    def set_password(self, name: str, password: str, *, seen: int | None = None) -> User:
        """Give a user a new password, and end all their sign-ins."""
        changes = {"password_hash": _hashed(password), "token": secrets.token_hex(16)}
        with self._changing() as records:
            row = self._as_seen(records, name, seen)
            accounts.change_user(records, row["name_key"], changes)
            self._log(records, "password", row)
        return _user(row | changes)

    def remove(self, name: str, *, keep_manager: bool = False, seen: int | None = None) -> User:
        with self._changing() as records:
            gone = self._remove(records, name, seen)
            _require_manager(records, keep_manager)
        return _user(gone)

    def named(self, name: str) -> User:
        with self._store.reading() as records:
            return _user(self._named(records, name))

    def all(self) -> list[User]:
        return [_user(row) for row in self._find()]

    def sign_in_required(self) -> bool:
        """Whether any user has ever been added. That stays true, since the log keeps it."""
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


def _user(row: accounts.Row) -> User:
    return User(row["name"], row["role"], row["token"], row["trials"] and tuple(row["trials"]))


def _require_manager(records: Records, wanted: bool) -> None:
    present = map(_user, accounts.find(records, users)) if wanted else None
    if present and not any("administer" in rights_of(user.role, user.trials) for user in present):
        raise StateError(
            "That would leave nobody to manage the users. First make someone a manager of all trials.",
            code="last_manager",
        )


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise InputError(
            "A password needs from {shortest} to {longest:,} printable characters.",
            code="bad_password",
            shortest=SHORTEST_PASSWORD,
            longest=LONGEST_PASSWORD,
        )
    return generate_password_hash(password)


@cache
def _nobodys_hash() -> str:
    return generate_password_hash(secrets.token_hex())
