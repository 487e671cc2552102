"""The queries on the web page's users. A schema from before there were users reads as having none."""

from typing import Any

from sqlalchemy import ColumnElement, TableClause, delete, insert, select

from trialctl.store.records import Records
from trialctl.store.tables import REVISIONS, user_events, users

_SINCE = REVISIONS.index("trialctl_3")

Row = dict[str, Any]


def find_users(records: Records, **equal: str) -> list[Row]:
    return _rows(records, users, users.c.name_key, *(users.c[column] == value for column, value in equal.items()))


def changes(records: Records) -> list[Row]:
    return _rows(records, user_events, user_events.c.seq)


def add_user(records: Records, user: Row) -> None:
    records.connection.execute(insert(users), user)


def remove_user(records: Records, name_key: str) -> None:
    records.connection.execute(delete(users).where(users.c.name_key == name_key))


def log_change(records: Records, change: Row) -> None:
    records.connection.execute(insert(user_events), change)


def _rows(records: Records, table: TableClause, order: ColumnElement[Any], *where: ColumnElement[bool]) -> list[Row]:
    if REVISIONS.index(records.revision) < _SINCE:
        return []
    return [dict(row) for row in records.connection.execute(select(table).where(*where).order_by(order)).mappings()]
