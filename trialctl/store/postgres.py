"""A database on a PostgreSQL server, for several sites entering into one trial."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, create_engine, inspect
from sqlalchemy.exc import DBAPIError

from trialctl.core.errors import NotFoundError, StorageError
from trialctl.core.messages import Command, Option
from trialctl.core.text import quoted, visible
from trialctl.progress import unwatched
from trialctl.store.base import Store, backup_name, migrate
from trialctl.store.conninfo import address_of, settings_of
from trialctl.store.copies import copy_rows
from trialctl.store.records import Records
from trialctl.store.tables import REVISIONS

# In the order in which a writer locks them.
_TABLES = ("trials", "events", "entry_ids", "users", "tokens", "user_events")

_HOLDERS = """
    SELECT nspname::text, array_agg(relname::text) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND relpersistence <> 't' GROUP BY nspname HAVING bool_or(relname = 'entry_ids')
    OR bool_or(relname = 'user_events') ORDER BY nspname
"""
_PATH = "SELECT current_schemas(false)::text[], source = 'client' FROM pg_settings WHERE name = 'search_path'"
# Under the 30 s that a writer waits by default, so that one who is held up by a vanished client still gets through.
SILENCE_SECONDS = 20.0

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
            self._schema = _find_schema(connection, self.label)
        if create:
            self.require_writable()
            self._create_tables()
        super().prepare(create=create)

    def require_writable(self) -> None:
        if self._encoding not in _WHOLE_ENCODINGS:
            raise StorageError(
                "The database {database} has the encoding {encoding}, which cannot hold every name and note, so "
                "nothing is written to it. Create one with ENCODING 'UTF8'; export and restore move a trial there.",
                code="database_encoding",
                database=self.label,
                encoding=self._encoding,
            )

    def _create_tables(self) -> None:
        with self.transaction(writing=True) as connection:
            self._lock_schema(connection)
            present = set(inspect(connection).get_table_names())
            if "alembic_version" not in present:
                if present.intersection(_TABLES):
                    raise self._foreign()
                migrate(connection)

    @contextmanager
    def _begun(self, connection: Connection, *, writing: bool) -> Iterator[None]:
        statements = [
            # A writer waits for the trial's row, and must then see what the last holder committed.
            f"SET TRANSACTION ISOLATION LEVEL {'READ COMMITTED' if writing else 'REPEATABLE READ READ ONLY'}",
            f"SET LOCAL lock_timeout = {max(1, round(self._timeout * 1000))}",
            *_timeouts(connection.dialect.server_version_info or ()),
            "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'",
        ]
        if self._schema:
            statements.append(f"SET LOCAL search_path = {self._name(self._schema)}")
        connection.exec_driver_sql("; ".join(statements))
        with _heartbeat(connection):
            yield

    def _name(self, identifier: str) -> str:
        return self.engine.dialect.identifier_preparer.quote_identifier(identifier)

    def _lock_schema(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def _back_up_before_upgrade(self, records: Records) -> Path:
        connection = records.connection
        # A site on the earlier release knows of no upgrade, and could write between one table's copy and the next.
        present = set(inspect(connection).get_table_names())
        tables = [name for name in _TABLES if name in present]
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(tables)} IN EXCLUSIVE MODE")
        database = connection.exec_driver_sql("SELECT current_database()").scalar_one()
        backup = backup_name(Path(re.sub(r"[^\w-]", "_", database)), records.revision)
        try:
            copy_rows(records, backup, unwatched)
        except StorageError as error:
            cause = str(error).rpartition(". ")[0]
            raise StorageError(
                "The database {database} needs an upgrade, which starts with a backup in the current folder "
                "({cause}). Run this in a writable folder, with room for a copy.",
                code="upgrade_backup_failed",
                database=self.label,
                cause=cause,
            ) from None
        return backup

    def _is_missing_table(self, error: DBAPIError) -> bool:
        if getattr(error.orig, "sqlstate", None) == "42P01":
            raise NotFoundError(
                "The database {database} holds no trials. Start one with {new}.",
                code="no_database",
                database=self.label,
                new=Command("new"),
            )
        return False

    def _foreign(self) -> StorageError:
        return StorageError(
            "The database {database} holds another program's tables, and is untouched. Give trialctl its own.",
            code="foreign_database",
            database=self.label,
        )

    def _failure(self, error: BaseException, *, committing: bool) -> StorageError:
        state = getattr(error, "sqlstate", None) or ""
        if state == "55P03":
            return StorageError(
                "The trial stayed locked by another connection to {database} for {seconds:g} s, and nothing was "
                "written. Try again.",
                code="database_busy",
                database=self.label,
                seconds=self._timeout,
            )
        if state == "25P03":
            return StorageError(
                "{database} heard nothing from this computer for {seconds:g} s and ended the transaction, so "
                "nothing was written. Try again.",
                code="transaction_timed_out",
                database=self.label,
                seconds=SILENCE_SECONDS,
            )
        if state == "53100":
            return StorageError(
                "The database server's disk is full, and nothing was written. Free some space, and try again.",
                code="disk_full",
            )
        if state == "23505":
            return StorageError(
                "Someone else stored the same thing at the same moment, and nothing was written here. Try again.",
                code="concurrent_write",
            )
        detail = (str(error).splitlines() or [""])[0]
        for secret in self._secrets:
            detail = detail.replace(secret, "***")
        if committing:
            return StorageError(
                "{database} did not confirm the write ({detail}), so it may or may not be stored. Check the "
                "status, or repeat the entry with the same {id}.",
                code="write_unconfirmed",
                database=self.label,
                detail=visible(detail),
                id=Option("id"),
            )
        return StorageError(
            "The database {database} cannot be used ({detail}). Check the URL and the server.",
            code="database_unusable",
            database=self.label,
            detail=visible(detail),
        )


def _find_schema(connection: Connection, label: str) -> str | None:
    """The first schema on the search path that has the tables, or else the one in which they would be made.

    It is looked up once and then fixed, since a search_path differs by role and over time.
    """
    path, chosen = connection.exec_driver_sql(_PATH).one()
    tables = {schema: set(names) for schema, names in connection.exec_driver_sql(_HOLDERS)}
    homes = [schema for schema, names in tables.items() if {"trials", "events", "entry_ids"} <= names]
    home: str | None = next((schema for schema in path if schema in homes), None)
    if home is None:
        if homes and not chosen:
            raise StorageError(
                "The trials of {database} are in the schema {schema!r}, which is not on this role's search_path or "
                "not open to it. Put it there, or name the schema you mean with ?options=-csearch_path=SCHEMA.",
                code="schema_not_on_path",
                database=label,
                schema=homes[0],
            )
        return path[0] if path else None
    strays = [schema for schema, names in tables.items() if schema not in homes and {"users", "user_events"} <= names]
    if strays and "user_events" not in tables[home] and _expects_users(connection, home):
        raise StorageError(
            "The tables of {database} are split between the schemas {home!r} and {other!r}, because the search_path "
            "changed. Move those in {other!r} with ALTER TABLE ... SET SCHEMA.",
            code="split_schema",
            database=label,
            home=home,
            other=strays[0],
        )
    return home


def _expects_users(connection: Connection, schema: str) -> bool:
    name = connection.dialect.identifier_preparer.quote_identifier(schema)
    found = connection.exec_driver_sql(f"SELECT version_num FROM {name}.alembic_version").scalar()
    return found not in REVISIONS[: REVISIONS.index("trialctl_3")]


def _timeouts(server_version: tuple[Any, ...]) -> list[str]:
    """Statements that let the server end the transaction of a client that has vanished.

    They are local to the transaction, since a pooler passes the session on to others.
    """
    milliseconds = round(SILENCE_SECONDS * 1000)
    settings = {"idle_in_transaction_session_timeout": milliseconds}
    # A client can also go halfway through sending or receiving, when the session does not count as idle.
    settings |= {"tcp_keepalives_idle": 10, "tcp_keepalives_interval": 5, "tcp_keepalives_count": 3}
    if server_version >= (12,):
        settings["tcp_user_timeout"] = 25_000
    return [f"SET LOCAL {name} = {value}" for name, value in settings.items()]


@contextmanager
def _heartbeat(connection: Connection) -> Iterator[None]:
    """Keep the transaction from falling silent while this process runs. psycopg lets threads share a connection."""
    driver, done = connection.connection.driver_connection, Event()
    failures: list[Exception] = []

    def beat() -> None:
        try:
            while driver and not done.wait(SILENCE_SECONDS / 5):
                # Not behind a statement that is running, such as a wait for a lock.
                if driver.info.transaction_status.name == "INTRANS":
                    driver.execute("SELECT 1")
        except Exception as error:
            failures.append(error)

    thread = Thread(target=beat, name="trialctl-heartbeat", daemon=True)
    thread.start()
    try:
        yield
    except DBAPIError as error:
        # With no state, or "transaction is aborted", it is only the echo of a failed beat.
        if not failures or getattr(error.orig, "sqlstate", None) not in (None, "25P02"):
            raise
    finally:
        done.set()
        thread.join()
    if failures:
        # A failed beat has aborted the transaction, and COMMIT would then roll it back without a word.
        connection.invalidate()
        raise DBAPIError(None, None, failures[0])
