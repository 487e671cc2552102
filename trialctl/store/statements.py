"""Runs the statements that every entry needs. On SQLite, SQLAlchemy's work around one costs more than the statement."""

import sqlite3
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Insert, Select, Update
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

Statement = Select[Any] | Insert | Update

_DIALECT = sqlite.dialect(paramstyle="named")


def run(connection: Connection, statement: Statement, *rows: Mapping[str, Any]) -> Sequence[Any]:
    """Once for each row of parameters, inside a transaction that is begun. The statement must be built only once."""
    driver = connection.connection.driver_connection
    if not isinstance(driver, sqlite3.Connection):
        result = connection.execute(statement, rows)
        return result.all() if result.returns_rows else ()
    text, fixed = _compiled(statement, *rows[0])
    try:
        return (driver.executemany(text, rows) if rows[1:] else driver.execute(text, {**fixed, **rows[0]})).fetchall()
    except sqlite3.Error as error:
        raise DBAPIError(text, None, error) from None


@cache
def _compiled(statement: Statement, *keys: str) -> tuple[str, Mapping[str, Any]]:
    compiled = statement.compile(dialect=_DIALECT, column_keys=[*keys])
    return str(compiled), compiled.params
