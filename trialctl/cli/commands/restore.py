"""``restore``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import after_commit, emit, progress_bar, say
from trialctl.cli.views import show_next, show_verification
from trialctl.core.text import quoted
from trialctl.service.database import store_of
from trialctl.service.restore import CheckedTrail


@click.command()
@click.argument("file", type=options.FILE, metavar="TRAIL.jsonl")
@options.receipt_option
@options.writes
def restore(file: Path, receipt: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Verify an exported trail, then put it into a database.

    Every hash is kept, and nothing is overwritten.

    \b
    Example:
      trialctl restore bulbs.jsonl --db review.db
    """
    with progress_bar("Restoring") as progress:
        # Checked before the database is opened, so that a bad trail creates no file.
        trail = CheckedTrail(file, receipt, progress)
        database = options.open_database(db, operator, create=True)
        status = database.trial(trail.store_in(store_of(database), progress)).status()
    with after_commit():
        if as_json:
            emit(status.to_dict())
            return
        say(f"Restored {quoted(status.trial)}.")
        show_verification(trail.verification)
        show_next(status)
