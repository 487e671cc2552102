"""The tables as queries see them. The revisions in ``migrations`` create them, with their keys and triggers.

``events`` is the truth. ``trials``, ``entry_ids`` and ``event_index`` are a cache of it, written with it.
"""

from sqlalchemy import column, table

# Oldest first. Listed here so that opening a current database needs no Alembic.
REVISIONS = ("trialctl_1", "trialctl_2", "trialctl_3", "trialctl_4", "trialctl_5")

trials = table("trials", *map(column, ("id", "name", "name_key", "header", "state", "head_seq", "head_hash")))
events = table("events", *map(column, ("trial_id", "seq", "line")))
entry_ids = table("entry_ids", *map(column, ("trial_id", "entry_id", "first_seq", "last_seq")))
event_index = table("event_index", *map(column, ("trial_id", "arm", "name_key", "seq")))
users = table("users", *map(column, ("name_key", "name", "role", "password_hash", "token", "trials")))
tokens = table("tokens", *map(column, ("name_key", "name", "role", "secret_hash", "trials", "expires")))
user_events = table(
    "user_events", *map(column, ("seq", "at", "operator", "action", "name", "role", "kind", "trials", "expires"))
)
