"""Which schema of a PostgreSQL database holds the tables, since a search_path differs by role and over time."""

from sqlalchemy import Connection

from trialctl.core.errors import StorageError
from trialctl.core.text import quoted
from trialctl.store.tables import REVISIONS

# In the order in which a writer locks them.
TABLES = ("trials", "events", "entry_ids", "users", "tokens", "user_events")

_HOLDERS = """
    SELECT nspname::text, array_agg(relname::text) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND relpersistence <> 't' GROUP BY nspname HAVING bool_or(relname = 'entry_ids')
    OR bool_or(relname = 'user_events') ORDER BY nspname
"""
_PATH = "SELECT current_schemas(false)::text[], source = 'client' FROM pg_settings WHERE name = 'search_path'"


def find_schema(connection: Connection, label: str) -> str | None:
    """The first schema on the path that has the tables, or else the one in which they would be made."""
    path, chosen = connection.exec_driver_sql(_PATH).one()
    tables = {schema: set(names) for schema, names in connection.exec_driver_sql(_HOLDERS)}
    homes = [schema for schema, names in tables.items() if {"trials", "events", "entry_ids"} <= names]
    home: str | None = next((schema for schema in path if schema in homes), None)
    if home is None:
        if homes and not chosen:
            raise StorageError(
                f"The trials of {label} are in the schema {quoted(homes[0])}, which is not on this role's search_path "
                "or not open to it. Put it there, or name the schema you mean with ?options=-csearch_path=SCHEMA."
            )
        return path[0] if path else None
    strays = [schema for schema, names in tables.items() if schema not in homes and {"users", "user_events"} <= names]
    if strays and "user_events" not in tables[home] and _expects_users(connection, home):
        raise StorageError(
            f"The tables of {label} are split between the schemas {quoted(home)} and {quoted(strays[0])}, because the "
            f"search_path changed. Move those in {quoted(strays[0])} with ALTER TABLE ... SET SCHEMA."
        )
    return home


def _expects_users(connection: Connection, schema: str) -> bool:
    name = connection.dialect.identifier_preparer.quote_identifier(schema)
    found = connection.exec_driver_sql(f"SELECT version_num FROM {name}.alembic_version").scalar()
    return found not in REVISIONS[: REVISIONS.index("trialctl_3")]
