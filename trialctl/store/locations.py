"""From a path or URL to a store."""

import os
import re
from pathlib import Path

from trialctl.core.errors import InputError, StorageError
from trialctl.core.messages import Option
from trialctl.store.base import DEFAULT_TIMEOUT, Store

Location = str | os.PathLike[str]

DEFAULT_FILE = "trials.db"

_URL = re.compile(r"\s*postgres(ql)?(\+\w+)?://")
# One of libpq's keywords must be among the settings, since a file may be called alpha=0.05.db.
_SETTINGS = re.compile(
    r"\s*(\w+\s*=.*\s)?(host|hostaddr|port|dbname|user|password|passfile|service|options|ssl\w+)\s*=",
    re.IGNORECASE | re.DOTALL,
)


def names_a_server(location: Location) -> bool:
    """Whether this is a PostgreSQL URL or libpq's ``host=... dbname=...``, either of which can hold a password."""
    text = os.fspath(location)
    return bool(_URL.match(text) or (_SETTINGS.match(text) and not os.path.isfile(text)))  # noqa: PTH113 (never raises)


def open_store(location: Location, *, create: bool, timeout: float | None = None) -> Store:
    """Open a database and check its schema, changing nothing unless it is to be created."""
    timeout = _timeout(timeout)
    path = sqlite_path(location)
    store: Store
    if path is None:
        from trialctl.store.postgres import PostgresStore

        store = PostgresStore(os.fspath(location).strip(), timeout)
    else:
        from trialctl.store.sqlite import SqliteStore

        store = SqliteStore(path, timeout)
    try:
        store.prepare(create=create)
        return store
    except BaseException:
        store.close()
        raise


def sqlite_path(location: Location) -> Path | None:
    """The file that a location names, or None if it names a PostgreSQL server."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(
            "A database is named by a path or a URL, not by {kind}.",
            code="bad_database_location",
            kind=type(location).__name__,
        )
    if names_a_server(location):
        return None
    text = os.fspath(location).removeprefix("sqlite:///")
    # Not echoed, since a mistyped URL can hold a password.
    if re.search(r"://|^\s*postgres\w*:|password\s*=|^\w\w+[^@]*:[^@]*@", text, re.IGNORECASE):
        raise StorageError(
            "That database URL is not supported. Give a file's path, or postgresql://HOST/DATABASE.",
            code="bad_database_url",
        )
    if text.strip() in ("", ":memory:"):
        raise StorageError(
            "A trial must be stored in a file, so that it outlives the program. Name one with {db}.",
            code="database_not_a_file",
            db=Option("db"),
        )
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on a file called "~x")
    is_folder = os.path.isdir(path) or (text.endswith(("/", os.sep)) and not os.path.lexists(path))  # noqa: PTH112
    return path / DEFAULT_FILE if is_folder else path


def _timeout(given: float | None) -> float:
    text = os.environ.get("TRIALCTL_TIMEOUT") or DEFAULT_TIMEOUT if given is None else given
    try:
        if 0 <= float(text) <= 86_400:
            return float(text)
    except ValueError:
        pass
    raise InputError(
        "The timeout (TRIALCTL_TIMEOUT) must be from 0 to 86,400 seconds, not {text!r}.", code="bad_timeout", text=text
    )
