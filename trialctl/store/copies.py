"""A consistent copy of any database, as a new SQLite file."""

from pathlib import Path

from sqlalchemy import MetaData, func, insert, select

from trialctl.progress import Progress
from trialctl.store.base import DEFAULT_TIMEOUT, Store
from trialctl.store.files import PRIVATE
from trialctl.store.records import Records
from trialctl.store.sqlite import SqliteStore


def copy_database(source: Store, path: Path, progress: Progress) -> Store:
    """Make the copy, and return it open."""
    if isinstance(source, SqliteStore):
        source.copy_to(path)
    else:
        with source.reading() as records:
            copy_rows(records, path, progress)
    return SqliteStore(path, DEFAULT_TIMEOUT)


def copy_rows(records: Records, path: Path, progress: Progress) -> None:
    """The file is for its owner alone: a server lets in only those it knows, and the rows hold password hashes."""
    with (
        SqliteStore.building(path, DEFAULT_TIMEOUT, records.revision, PRIVATE) as copy,
        copy.transaction(writing=True) as target,
    ):
        schema = MetaData()
        schema.reflect(target, only=lambda name, _: name != "alembic_version")
        for table in schema.sorted_tables:
            total, done = records.connection.scalar(select(func.count()).select_from(table)) or 0, 0
            rows = records.connection.execute(select(table).execution_options(yield_per=5_000))
            for page in rows.mappings().partitions():
                target.execute(insert(table), [dict(row) for row in page])
                done += len(page)
                progress(done, total)
