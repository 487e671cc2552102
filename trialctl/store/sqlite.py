"""A database in one SQLite file.

It keeps a rollback journal, not a write-ahead log, because people copy the one file, mail it, open it from
read-only media and keep it on shared drives.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event
from sqlalchemy.exc import DBAPIError, DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from trialctl.core.errors import NotFoundError, StorageError
from trialctl.core.messages import Command, Option
from trialctl.core.text import quoted
from trialctl.store.base import Store, backup_name, migrate
from trialctl.store.files import ORDINARY, Access, AlreadyThere, whole_file
from trialctl.store.records import Records
from trialctl.store.tables import REVISIONS

MAGIC = b"SQLite format 3\0"


class SqliteStore(Store):
    path: Path

    def __init__(self, path: Path, timeout: float, label: str | None = None) -> None:
        self.path, self._given = path.absolute(), path
        self.label = label or quoted(path)
        self._timeout = timeout
        self._writer = Lock()
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1)
        _reconnect_on_change(self.engine, self.path)

    def prepare(self, *, create: bool) -> None:
        try:
            if create and not self.path.exists():
                # Another process may create it first, which is as good.
                with suppress(AlreadyThere), self.building(self._given, self._timeout):
                    pass
            _require_file(self._given)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise StorageError(
                "The database {database} cannot be opened: {cause}. Check the path.",
                code="cannot_open_database",
                database=self.label,
                cause=cause,
            ) from None
        super().prepare(create=create)

    @classmethod
    @contextmanager
    def building(
        cls, path: Path, timeout: float, revision: str = REVISIONS[-1], at_most: Access = ORDINARY
    ) -> Iterator["SqliteStore"]:
        """A new database, which takes its name only when the block ends well."""
        _require_no_journal(path)
        with (
            whole_file(path, replace=False, at_most=at_most) as scratch,
            closing(cls(scratch, timeout, quoted(path))) as store,
        ):
            with store.transaction(writing=True) as connection:
                migrate(connection, revision)
            yield store

    @contextmanager
    def writing(self) -> Iterator[Records]:
        # SQLite waits by sleeping and trying again, which is slow and unfair. Threads can queue instead.
        if not self._writer.acquire(timeout=self._timeout):
            raise self._stayed_locked()
        try:
            with super().writing() as records:
                written = self.identity()
                yield records
        finally:
            self._writer.release()
        if self.identity() != written:
            raise StorageError(
                "The database {database} was replaced or moved as a write ended, so the file now there may lack it. "
                "Check the status before entering it again.",
                code="write_unconfirmed",
                database=self.label,
            )

    def identity(self) -> object:
        file = _file_state(self.path)
        return file and file.identity

    def copy_to(self, target: Path) -> None:
        """A consistent copy, whoever is writing. The source is locked for reading only while its pages are copied."""
        _require_no_journal(target)
        try:
            with (
                closing(self._connect()) as source,
                whole_file(target, replace=False, at_most=Access.of(self.path.stat())) as scratch,
                closing(sqlite3.connect(scratch)) as copy,
            ):
                # The copy itself would wait for a lock without end.
                source.execute("BEGIN")
                source.execute("SELECT count(*) FROM sqlite_master").fetchall()
                source.backup(copy)
        except sqlite3.Error as error:
            failure = self._failure(error)
            raise StorageError(
                "No copy was made at {path!r}. {why}", code=failure.code, path=str(target), why=failure.message
            ) from None

    def _connect(self) -> sqlite3.Connection:
        # mode=rw never creates a file, and falls back to reading where writing is not allowed.
        # An empty authority keeps the host of a Windows share in the path, where SQLite wants it.
        uri = self.path.as_uri()
        uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
        connection = sqlite3.connect(
            f"{uri}?mode=rw", uri=True, timeout=self._timeout, isolation_level=None, check_same_thread=False
        )
        # One damaged byte must not fail a whole query. Verification still finds it.
        connection.text_factory = lambda stored: stored.decode(errors="replace")
        try:
            for pragma in ("synchronous=EXTRA", "fullfsync=ON", "foreign_keys=ON"):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    @contextmanager
    def _begun(self, connection: Connection, *, writing: bool) -> Iterator[None]:
        opened = connection.info["seen"]
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
        yield
        if writing and (opened is None or opened.identity != self.identity()):
            raise self._moved()

    def _lock_schema(self, connection: Connection) -> None:
        """A writer holds the whole file already."""

    def _back_up_before_upgrade(self, records: Records) -> Path:
        backup = backup_name(self.path, records.revision)
        try:
            self.copy_to(backup)
        except StorageError as error:
            cause = str(error).rpartition(". ")[0]
            raise StorageError(
                "The database {database} needs an upgrade, which starts with a backup beside it ({cause}). Make its "
                "folder writable, with room for a copy.",
                code="upgrade_backup_failed",
                database=self.label,
                cause=cause,
            ) from None
        return backup

    def _is_missing_table(self, error: DBAPIError) -> bool:
        return "no such" in str(error.orig)

    def _foreign(self) -> StorageError:
        return StorageError(
            "{database} is another program's SQLite file, and is untouched. Name another with {db}.",
            code="foreign_database",
            database=self.label,
            db=Option("db"),
        )

    def _stayed_locked(self) -> StorageError:
        return StorageError(
            "The database {database} is busy: it stayed locked by another program for {seconds:g} s, and nothing "
            "was written. Close that program, or try again.",
            code="database_busy",
            database=self.label,
            seconds=self._timeout,
        )

    def _moved(self) -> StorageError:
        return StorageError(
            "The database {database} was replaced, moved or deleted while it was open, and nothing was written. "
            "Check that the right file is there, and try again.",
            code="database_replaced",
            database=self.label,
        )

    def _failure(self, error: BaseException, *, committing: bool = False) -> StorageError:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return self._stayed_locked()
        if name == "SQLITE_FULL":
            return StorageError(
                "The disk is full, and nothing was written. Free some space, and try again.", code="disk_full"
            )
        if name == "SQLITE_READONLY_DBMOVED" or (name.startswith("SQLITE_CANTOPEN") and not self.identity()):
            return self._moved()
        if name == "SQLITE_READONLY_ROLLBACK":
            return StorageError(
                "The database {database} holds an interrupted write. Copy it and its -journal file to a writable "
                "folder.",
                code="interrupted_write",
                database=self.label,
            )
        if name.startswith("SQLITE_READONLY"):
            return StorageError(
                "The database {database} or its folder is read-only, and nothing was written. Allow writing to both.",
                code="database_read_only",
                database=self.label,
            )
        if name.startswith("SQLITE_CANTOPEN"):
            return StorageError(
                "The database {database} cannot be opened. Check the permissions of the file and of its folder.",
                code="cannot_open_database",
                database=self.label,
            )
        if name == "SQLITE_IOERR_DIR_FSYNC":
            return StorageError(
                "The disk failed to confirm a write to {database}. Check the status before entering it again.",
                code="write_unconfirmed",
                database=self.label,
            )
        if name.startswith("SQLITE_IOERR"):
            return StorageError(
                "The database {database} met a disk error, and nothing was written. Check whether the disk or a quota "
                "is full.",
                code="disk_error",
                database=self.label,
            )
        if name == "SQLITE_NOTADB" and not is_sqlite(self.path):
            return StorageError(
                "{database} is not a database, or its start is corrupt; it is untouched. Name another with {db}.",
                code="not_a_database",
                database=self.label,
                db=Option("db"),
            )
        return StorageError(
            "The database {database} is corrupt or was altered ({cause}), and is untouched. Use a backup, or restore "
            "an export.",
            code="corrupt_database",
            database=self.label,
            cause=str(error),
        )


def is_sqlite(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC
    return False


def _require_no_journal(path: Path) -> None:
    journal = f"{os.path.realpath(path) if os.path.islink(path) else path}-journal"  # noqa: PTH114 (never raises)
    if _file_state(Path(journal)) and not _file_state(path):
        raise StorageError(
            "{journal!r} is left from a database that was moved, and would damage a new one here. Move it beside that "
            "database, or choose another name.",
            code="stray_journal",
            journal=journal,
        )


def _require_file(path: Path) -> None:
    if path.is_dir():
        raise StorageError(
            "{path!r} is a folder, not a database. Name a file with {db}.",
            code="not_a_file",
            path=str(path),
            db=Option("db"),
        )
    if not path.exists():
        raise NotFoundError(
            "There is no database at {path!r}. Name yours with {db}, or start one with {new}.",
            code="no_database",
            path=str(path),
            db=Option("db"),
            new=Command("new"),
        )
    if path.stat().st_size == 0:
        raise StorageError(
            "{path!r} is an empty file, not a database, and is untouched. If it should hold trials, use a backup; if "
            "not, delete it or name another.",
            code="empty_database_file",
            path=str(path),
        )


class _FileState(NamedTuple):
    identity: tuple[int, int]
    changed: tuple[int, int, int]


def _file_state(path: Path) -> _FileState | None:
    try:
        file = path.stat()
    except OSError:
        return None
    return _FileState((file.st_dev, file.st_ino), (file.st_size, file.st_mtime_ns, file.st_ctime_ns))


def _reconnect_on_change(engine: Engine, path: Path) -> None:
    """Keep pooled connections on the file that has the database's name at this moment.

    A connection would go on with a file that was renamed over, or with cached pages of one that was copied over.
    A copy cannot be told from another program's write, so either one costs a new connection.
    """

    @event.listens_for(engine, "checkout")
    def check(connection: Any, entry: ConnectionPoolEntry, proxy: Any) -> None:
        now = _file_state(path)
        if entry.info.setdefault("seen", now) != now:
            raise DisconnectionError

    @event.listens_for(engine, "checkin")
    def remember(connection: Any, entry: ConnectionPoolEntry) -> None:
        seen, now = entry.info.get("seen"), _file_state(path)
        if seen and now:
            entry.info["seen"] = seen._replace(changed=now.changed)
