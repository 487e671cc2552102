"""A database on a PostgreSQL server, for several sites entering into one trial."""

import os
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import Connection, create_engine, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from trialctl.core.errors import NotFoundError, StorageError
from trialctl.core.text import quoted, visible
from trialctl.store.base import Store, migrate

_SCHEMA_LOCK = int.from_bytes(b"trialctl")
_MALFORMED = (
    "The database URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
    "with any of @ : / ? # in the password percent-encoded."
)


class PostgresStore(Store):
    def __init__(self, location: str, timeout: float) -> None:
        try:
            url = make_url(location).set(drivername="postgresql+psycopg")
        except (ArgumentError, ValueError):
            raise StorageError(_MALFORMED) from None
        # A stray @ would make part of the password pass for the host, which messages show.
        if location.count("@") > 1 or ("@" in location and url.username is None):
            raise StorageError(_MALFORMED)
        secrets = [url.password, os.environ.get("PGPASSWORD")]
        secrets += [value for key, values in url.normalized_query.items() if "password" in key for value in values]
        self._secrets = [form for secret in secrets if secret for form in (secret, quote(secret, safe=""))]
        self._timeout = timeout
        self.label = quoted(f"postgresql://{url.host or ''}{f':{url.port}' if url.port else ''}/{url.database or ''}")
        defaults = {"client_encoding": "utf8", "connect_timeout": "10"}
        try:
            self.engine = create_engine(
                url.set(query=defaults | dict(url.query)), pool_pre_ping=True, max_overflow=-1, hide_parameters=True
            )
        except ImportError:
            raise StorageError(
                'PostgreSQL needs the postgres extra. In the trialctl folder, run: pip install ".[postgres]"'
            ) from None
        except ArgumentError:
            raise StorageError(_MALFORMED) from None

    def prepare(self, *, create: bool) -> None:
        if create:
            self._create_tables()
        super().prepare(create=create)

    def _create_tables(self) -> None:
        with self.transaction(writing=True) as connection:
            self._lock_schema(connection)
            present = set(inspect(connection).get_table_names())
            if "alembic_version" not in present:
                if present & {"trials", "events", "entry_ids", "users", "user_events"}:
                    raise self._foreign()
                migrate(connection)

    def _begin(self, connection: Connection, *, writing: bool) -> None:
        # A writer waits for the trial's row, and must then see what the last holder committed.
        level = "READ COMMITTED" if writing else "REPEATABLE READ READ ONLY"
        connection.exec_driver_sql(
            f"SET TRANSACTION ISOLATION LEVEL {level}; SET LOCAL lock_timeout = {max(1, round(self._timeout * 1000))}; "
            "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
        )

    def _lock_schema(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def _back_up_before_upgrade(self, revision: str) -> Path | None:
        """There is no file to put a copy beside; the upgrade's one transaction is the safeguard."""
        return None

    def _is_missing_table(self, error: DBAPIError) -> bool:
        if getattr(error.orig, "sqlstate", None) == "42P01":
            raise NotFoundError(f"The database {self.label} holds no trials. Start one with 'trialctl new'.")
        return False

    def _foreign(self) -> StorageError:
        return StorageError(
            f"The database {self.label} holds another program's tables, and is untouched. Give trialctl its own."
        )

    def _explain(self, error: BaseException, *, committing: bool) -> str:
        state = getattr(error, "sqlstate", None) or ""
        if state == "55P03":
            return (
                f"The trial stayed locked by another connection to {self.label} for {self._timeout:g} s, "
                "and nothing was written. Try again."
            )
        if state == "53100":
            return "The database server's disk is full, and nothing was written. Free some space, and try again."
        if state == "23505":
            return "Someone else stored the same thing at the same moment, and nothing was written here. Try again."
        detail = (str(error).splitlines() or [""])[0]
        for secret in self._secrets:
            detail = detail.replace(secret, "***")
        if committing:
            return (
                f"{self.label} did not confirm the write ({visible(detail)}), so it may or may not be stored. "
                "Check the status, or repeat the entry with the same --id."
            )
        return f"The database {self.label} cannot be used ({visible(detail)}). Check the URL and the server."
