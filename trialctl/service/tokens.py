"""The tokens with which programs use the API. Only a hash of each secret is stored."""

import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from typing import NamedTuple

from trialctl.core.errors import InputError
from trialctl.core.times import Moment, to_utc
from trialctl.service.accounts import (
    TOKEN_PATTERN,
    TOKEN_PREFIX,
    Accounts,
    Trials,
    account_name,
    checked_role,
    checked_trials,
)
from trialctl.store.accounts import Row
from trialctl.store.tables import tokens

_LAST_DAY = date(9999, 12, 28)


class Token(NamedTuple):
    """``expires`` is the moment, in UTC, from which it is refused."""

    name: str
    role: str
    trials: Trials
    expires: str | None

    @property
    def expired(self) -> bool:
        return self.expires is not None and datetime.fromisoformat(self.expires) <= datetime.now(UTC)


class Tokens(Accounts):
    kind, _table = "token", tokens

    def add(
        self, name: str, role: str, trials: Iterable[str] | None = None, expires: Moment | None = None
    ) -> tuple[Token, str]:
        """The token, and its secret, which cannot be had again. With a date alone, it works to the end of that day."""
        token = Token(
            account_name(name, self.kind), checked_role(role), None, None if expires is None else _end(expires)
        )
        if token.expired:
            raise InputError(
                "The expiry {expires!r} has passed already. Give a later date.", code="expiry_passed", expires=expires
            )
        secret = TOKEN_PREFIX + secrets.token_hex(20)
        with self._changing() as records:
            token = token._replace(trials=checked_trials(records, trials))
            self._add(records, token._asdict() | {"secret_hash": _digest(secret)})
        return token, secret

    def remove(self, name: str, *, seen: int | None = None) -> Token:
        with self._changing() as records:
            return _token(self._remove(records, name, seen))

    def all(self) -> list[Token]:
        return [_token(row) for row in self._find()]

    def with_secret(self, secret: str) -> Token | None:
        """The token that has this secret, expired or not."""
        if not TOKEN_PATTERN.fullmatch(secret):
            return None
        return next(map(_token, self._find(secret_hash=_digest(secret))), None)


def _token(row: Row) -> Token:
    return Token(row["name"], row["role"], row["trials"] and tuple(row["trials"]), row["expires"])


def _digest(secret: str) -> str:
    # 160 random bits cannot be guessed, so a slow hash would add only delay.
    return sha256(secret.encode()).hexdigest()


def _end(expires: Moment) -> str:
    with suppress(ValueError, OverflowError):
        if day := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)", str(expires).strip()):
            # The calendar's last day, which people type for "never", has no day after it.
            return to_utc(min(date(*map(int, day.groups())), _LAST_DAY) + timedelta(days=1))
    return to_utc(expires)
