"""Which events name each unit, so that one is found without reading the trail. A trial's next write fills it."""

import sqlalchemy as sa
from alembic import op

revision = "trialctl_5"
down_revision = "trialctl_4"


def upgrade() -> None:
    op.create_table(
        "event_index",
        sa.Column("trial_id", sa.Integer, sa.ForeignKey("trials.id"), primary_key=True),
        sa.Column("arm", sa.Integer, primary_key=True),
        sa.Column("name_key", sa.Text, primary_key=True),
        sa.Column("seq", sa.Integer, primary_key=True),
        sqlite_with_rowid=False,
    )
