"""The queries on users and tokens. An older schema reads as it will once it is upgraded."""

import json
from functools import cache
from typing import Any

from sqlalchemy import Select, TableClause, bindparam, delete, insert, literal, select, update

from trialctl.store.records import Records
from trialctl.store.tables import REVISIONS, user_events, users

Row = dict[str, Any]

_SINCE = {"users": "trialctl_3", "user_events": "trialctl_3", "tokens": "trialctl_4"}
# The columns that came with tokens, and what they stand at in an earlier row.
_LATER = {"trials": None, "expires": None, "kind": "user"}


def find(records: Records, table: TableClause, **equal: str) -> list[Row]:
    if REVISIONS.index(records.revision) < REVISIONS.index(_SINCE[table.name]):
        return []
    found = records.connection.execute(_query(table, records.revision, *equal), equal)
    rows = (dict(zip(table.c.keys(), row, strict=True)) for row in found)
    return [{**row, "trials": row["trials"] and json.loads(row["trials"])} for row in rows]


def add(records: Records, table: TableClause, row: Row) -> None:
    records.connection.execute(insert(table), _stored(row))


def change_user(records: Records, name_key: str, changes: Row) -> None:
    records.connection.execute(update(users).where(users.c.name_key == name_key).values(_stored(changes)))


def remove(records: Records, table: TableClause, name_key: str) -> None:
    records.connection.execute(delete(table).where(table.c.name_key == name_key))


def lock(records: Records) -> None:
    """One change to the accounts at a time, since each looks at the others. A SQLite writer is alone already."""
    if records.connection.dialect.name == "postgresql":
        records.connection.exec_driver_sql("LOCK TABLE users IN SHARE ROW EXCLUSIVE MODE")


@cache
def _query(table: TableClause, revision: str, *keys: str) -> Select[Any]:
    old = REVISIONS.index(revision) < REVISIONS.index(_SINCE["tokens"])
    columns = {c.name: literal(_LATER[c.name]).label(c.name) if old and c.name in _LATER else c for c in table.c}
    order = table.c.seq if table is user_events else table.c.name_key
    return select(*columns.values()).where(*(columns[key] == bindparam(key) for key in keys)).order_by(order)


def _stored(row: Row) -> Row:
    return row | {"trials": json.dumps(list(row["trials"]))} if row.get("trials") else row
