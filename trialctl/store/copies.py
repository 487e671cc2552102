"""A consistent copy of any database, as a new SQLite file."""

from pathlib import Path

from sqlalchemy import MetaData, func, insert, select

from trialctl.progress import Progress
from trialctl.store.base import Store
from trialctl.store.locations import DEFAULT_TIMEOUT
from trialctl.store.sqlite import SqliteStore


def copy_database(source: Store, path: Path, progress: Progress) -> Store:
    """Make the copy, and return it open."""
    if isinstance(source, SqliteStore):
        source.copy_to(path)
    else:
        _copy_rows(source, path, progress)
    return SqliteStore(path, DEFAULT_TIMEOUT)


def _copy_rows(source: Store, path: Path, progress: Progress) -> None:
    with (
        source.reading() as records,
        SqliteStore.building(path, DEFAULT_TIMEOUT, records.revision) as copy,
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
