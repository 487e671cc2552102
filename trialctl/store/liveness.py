"""Lets a PostgreSQL server tell a client that has vanished inside a transaction from one that is only computing."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

# Under the 30 s that a writer waits by default, so that one who is held up by a vanished client still gets through.
SILENCE_SECONDS = 20.0


def limits(server_version: tuple[Any, ...]) -> list[str]:
    """Statements for the start of a transaction. Local ones, since a pooler passes the session on to others."""
    milliseconds = round(SILENCE_SECONDS * 1000)
    settings = {"idle_in_transaction_session_timeout": milliseconds}
    # A client can also go halfway through sending or receiving, when the session does not count as idle.
    settings |= {"tcp_keepalives_idle": 10, "tcp_keepalives_interval": 5, "tcp_keepalives_count": 3}
    if server_version >= (12,):
        settings["tcp_user_timeout"] = 25_000
    return [f"SET LOCAL {name} = {value}" for name, value in settings.items()]


@contextmanager
def heartbeat(connection: Connection) -> Iterator[None]:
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
