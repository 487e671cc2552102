"""The tables as queries see them. The revisions in ``migrations`` create them, with their keys and triggers.

``events`` is the truth. ``trials`` and ``entry_ids`` are a cache of it, written in the same transaction.
"""

from sqlalchemy import column, table

# Oldest first. Listed here so that opening a current database needs no Alembic.
REVISIONS = ("trialctl_1", "trialctl_2", "trialctl_3", "trialctl_4")

trials = table("trials", *map(column, ("id", "name", "name_key", "header", "state", "head_seq", "head_hash")))
events = table("events", *map(column, ("trial_id", "seq", "line")))
entry_ids = table("entry_ids", *map(column, ("trial_id", "entry_id", "first_seq", "last_seq")))
users = table("users", *map(column, ("name_key", "name", "role", "password_hash", "token", "trials")))
tokens = table("tokens", *map(column, ("name_key", "name", "role", "secret_hash", "trials", "expires")))
user_events = table(
    "user_events", *map(column, ("seq", "at", "operator", "action", "name", "role", "kind", "trials", "expires"))
)
