"""A database on a PostgreSQL server, for several sites entering into one trial."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import Connection, create_engine, inspect
from sqlalchemy.exc import DBAPIError

from trialctl.core.errors import NotFoundError, StorageError
from trialctl.core.text import quoted, visible
from trialctl.progress import unwatched
from trialctl.store import liveness
from trialctl.store.base import Store, backup_name, migrate
from trialctl.store.conninfo import address_of, settings_of
from trialctl.store.copies import copy_rows
from trialctl.store.records import Records
from trialctl.store.schemas import TABLES, find_schema

_SCHEMA_LOCK = int.from_bytes(b"trialctl")
# SQL_ASCII converts nothing, so it gives back the UTF-8 that it was sent.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")


class PostgresStore(Store):
    def __init__(self, location: str, timeout: float) -> None:
        settings = settings_of(location)
        secrets = [os.environ.get("PGPASSWORD"), *(value for key, value in settings.items() if "password" in key)]
        self._secrets = [form for secret in secrets if secret for form in (secret, quote(secret, safe=""))]
        self._timeout = timeout
        self._schema: str | None = None
        self._encoding = _WHOLE_ENCODINGS[0]
        self.label = quoted(address_of(settings))
        self.engine = create_engine(
            "postgresql+psycopg://",
            # A pooler may give each transaction another session, where a prepared statement is unknown.
            connect_args={**settings, "prepare_threshold": None},
            pool_pre_ping=True,
            max_overflow=-1,
            hide_parameters=True,
        )

    def prepare(self, *, create: bool) -> None:
        with self.transaction(writing=False) as connection:
            self._encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
            self._schema = find_schema(connection, self.label)
        if create:
            self.require_writable()
            self._create_tables()
        super().prepare(create=create)

    def require_writable(self) -> None:
        if self._encoding not in _WHOLE_ENCODINGS:
            raise StorageError(
                f"The database {self.label} has the encoding {self._encoding}, which cannot hold every name and note, "
                "so nothing is written to it. Create one with ENCODING 'UTF8'; export and restore move a trial there."
            )

    def _create_tables(self) -> None:
        with self.transaction(writing=True) as connection:
            self._lock_schema(connection)
            present = set(inspect(connection).get_table_names())
            if "alembic_version" not in present:
                if present.intersection(TABLES):
                    raise self._foreign()
                migrate(connection)

    @contextmanager
    def _begun(self, connection: Connection, *, writing: bool) -> Iterator[None]:
        statements = [
            # A writer waits for the trial's row, and must then see what the last holder committed.
            f"SET TRANSACTION ISOLATION LEVEL {'READ COMMITTED' if writing else 'REPEATABLE READ READ ONLY'}",
            f"SET LOCAL lock_timeout = {max(1, round(self._timeout * 1000))}",
            *liveness.limits(connection.dialect.server_version_info or ()),
            "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
        ]
        if self._schema:
            statements.append(f"SET LOCAL search_path = {self._name(self._schema)}")
        connection.exec_driver_sql("; ".join(statements))
        with liveness.heartbeat(connection):
            yield

    def _name(self, identifier: str) -> str:
        return self.engine.dialect.identifier_preparer.quote_identifier(identifier)

    def _lock_schema(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def _back_up_before_upgrade(self, records: Records) -> Path:
        connection = records.connection
        # A site on the earlier release knows of no upgrade, and could write between one table's copy and the next.
        present = set(inspect(connection).get_table_names())
        tables = [name for name in TABLES if name in present]
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(tables)} IN EXCLUSIVE MODE")
        database = connection.exec_driver_sql("SELECT current_database()").scalar_one()
        backup = backup_name(Path(re.sub(r"[^\w-]", "_", database)), records.revision)
        try:
            copy_rows(records, backup, unwatched)
        except StorageError as error:
            cause = str(error).rpartition(". ")[0]
            raise StorageError(
                f"The database {self.label} needs an upgrade, which starts with a backup in the current folder "
                f"({cause}). Run this in a writable folder, with room for a copy."
            ) from None
        return backup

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
        if state == "25P03":
            return (
                f"{self.label} heard nothing from this computer for {liveness.SILENCE_SECONDS:g} s and ended the "
                "transaction, so nothing was written. Try again."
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
