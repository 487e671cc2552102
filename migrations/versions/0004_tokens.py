"""Tokens for the API, and the trials to which a user is kept. A user with none named keeps them all."""

import sqlalchemy as sa
from alembic import op

revision = "trialctl_4"
down_revision = "trialctl_3"


def upgrade() -> None:
    op.create_table(
        "tokens",
        sa.Column("name_key", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("name", "role")),
        sa.Column("secret_hash", sa.Text, nullable=False, unique=True),
        *(sa.Column(name, sa.Text) for name in ("trials", "expires")),
    )
    op.add_column("users", sa.Column("trials", sa.Text))
    op.add_column("user_events", sa.Column("kind", sa.Text, nullable=False, server_default="user"))
    for name in ("trials", "expires"):
        op.add_column("user_events", sa.Column(name, sa.Text))
