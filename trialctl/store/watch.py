"""Keeps pooled SQLite connections on the file that has the database's name at this moment."""

from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Engine, event
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry


class Sighting(NamedTuple):
    identity: tuple[int, int]
    changed: tuple[int, int, int]


def sight(path: Path) -> Sighting | None:
    try:
        file = path.stat()
    except OSError:
        return None
    return Sighting((file.st_dev, file.st_ino), (file.st_size, file.st_mtime_ns, file.st_ctime_ns))


def reconnect_on_change(engine: Engine, path: Path) -> None:
    """A connection would go on with a file that was renamed over, or with cached pages of one that was copied over.

    A copy cannot be told from another program's write, so either one costs a new connection.
    """

    @event.listens_for(engine, "checkout")
    def check(connection: Any, entry: ConnectionPoolEntry, proxy: Any) -> None:
        now = sight(path)
        if entry.info.setdefault("seen", now) != now:
            raise DisconnectionError

    @event.listens_for(engine, "checkin")
    def remember(connection: Any, entry: ConnectionPoolEntry) -> None:
        seen, now = entry.info.get("seen"), sight(path)
        if seen and now:
            entry.info["seen"] = seen._replace(changed=now.changed)
