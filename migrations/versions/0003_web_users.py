"""The web page's users, and an append-only log of changes to them."""

import sqlalchemy as sa
from alembic import op

revision = "trialctl_3"
down_revision = "trialctl_2"


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("name_key", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("name", "role", "password_hash")),
        sa.Column("token", sa.Text, nullable=False, unique=True),
    )
    op.create_table(
        "user_events",
        sa.Column("seq", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("at", "operator", "action", "name", "role")),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE TRIGGER user_events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON user_events "
            "FOR EACH STATEMENT EXECUTE FUNCTION trialctl_refuse_change()"
        )
        return
    for change in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER user_events_no_{change} BEFORE {change} ON user_events "
            "BEGIN SELECT RAISE(ABORT, 'the log of users is append-only'); END"
        )
