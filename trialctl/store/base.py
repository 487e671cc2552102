"""What SQLite and PostgreSQL share: transactions, the schema's version, and upgrades."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import count
from pathlib import Path
from threading import Lock

from sqlalchemy import Connection, Engine, column, inspect, select, table
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from trialctl.core.errors import StorageError, TrialError
from trialctl.core.version import SOFTWARE
from trialctl.store.records import Records
from trialctl.store.tables import REVISIONS

DEFAULT_TIMEOUT = 30.0

_REVISION = select(table("alembic_version", column("version_num")))
# Alembic keeps the running migration in module globals.
_ALEMBIC = Lock()


class Store(ABC):
    """One database. ``label`` names it in messages, and never holds a password."""

    engine: Engine
    label: str
    path: Path | None = None

    def prepare(self, *, create: bool) -> None:
        """Make sure that there is a database here whose schema can be read."""
        with self.reading():
            pass

    def require_writable(self) -> None:  # noqa: B027 (most databases have nothing to check)
        """Refuse a database that can be read, but is known to be unfit for writing."""

    def identity(self) -> object:
        """Changes when another database is put in this one's place."""
        return None

    @contextmanager
    def reading(self) -> Iterator[Records]:
        """A consistent view. It changes nothing, whatever the schema's age."""
        with self.transaction(writing=False) as connection:
            yield Records(connection, self._revision(connection), writing=False)

    @contextmanager
    def writing(self) -> Iterator[Records]:
        """One transaction, which upgrades an older schema first. If it fails, the upgrade goes too."""
        self.require_writable()
        backup = None
        try:
            with self.transaction(writing=True) as connection:
                # Read every time: another process may have upgraded the database since it was opened.
                if self._revision(connection) != REVISIONS[-1]:
                    self._lock_schema(connection)
                    if (revision := self._revision(connection)) != REVISIONS[-1]:
                        backup = self._back_up_before_upgrade(Records(connection, revision, writing=False))
                        migrate(connection)
                yield Records(connection, REVISIONS[-1], writing=True)
        except TrialError as error:
            if backup and not isinstance(error, StorageError):
                backup.unlink(missing_ok=True)
            raise

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def transaction(self, *, writing: bool) -> Iterator[Connection]:
        committing = False
        try:
            with self.engine.connect() as connection:
                with self._begun(connection, writing=writing):
                    yield connection
                if writing:
                    committing = True
                    try:
                        connection.commit()
                    except SQLAlchemyError:
                        # SQLAlchemy counts the transaction as over, but SQLite keeps it open, and its lock with it.
                        connection.invalidate()
                        raise
        except SQLAlchemyError as error:
            cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
            raise self._failure(cause, committing=committing) from None

    def _revision(self, connection: Connection) -> str:
        try:
            found = connection.scalar(_REVISION)
        except DBAPIError as error:
            if not self._is_missing_table(error):
                raise
            raise self._foreign() from None
        if found in REVISIONS:
            return str(found)
        if str(found).startswith("trialctl") or {"events", "entry_ids"} <= set(inspect(connection).get_table_names()):
            raise StorageError(
                "The database {database} has schema {found!r}, newer than '{latest}', the latest that trialctl "
                "{version} knows. It is untouched; install a newer trialctl to open it.",
                code="newer_schema",
                database=self.label,
                found=found,
                latest=REVISIONS[-1],
                version=SOFTWARE,
            )
        raise self._foreign()

    @abstractmethod
    def _begun(self, connection: Connection, *, writing: bool) -> AbstractContextManager[None]:
        """Begin a transaction, and surround all of it but the commit."""

    @abstractmethod
    def _lock_schema(self, connection: Connection) -> None: ...

    @abstractmethod
    def _back_up_before_upgrade(self, records: Records) -> Path: ...

    @abstractmethod
    def _is_missing_table(self, error: DBAPIError) -> bool: ...

    @abstractmethod
    def _foreign(self) -> StorageError: ...

    @abstractmethod
    def _failure(self, error: BaseException, *, committing: bool) -> StorageError: ...


def backup_name(beside: Path, revision: str) -> Path:
    """A free name for the copy that is made before an upgrade."""
    names = (f"{beside.name}.{revision}{f'-{n}' if n else ''}.bak" for n in count())
    return next(path for path in map(beside.with_name, names) if not os.path.lexists(path))


def migrations_folder() -> Path:
    """Inside the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "migrations" if (package / "migrations").is_dir() else package.parent / "migrations"


def migrate(connection: Connection, revision: str = REVISIONS[-1]) -> None:
    """Bring the schema up to a revision, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    with _ALEMBIC:
        command.upgrade(config, revision)
