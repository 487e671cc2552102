"""Copies of a trial or a database: ``export``, ``restore`` and ``backup``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import after_commit, emit, progress_bar, say, say_command
from trialctl.cli.views import show_next, show_verification
from trialctl.core.text import counted, quoted
from trialctl.service.database import store_of


@click.command()
@options.optional_trial_argument
@click.option("-o", "--output", type=options.FILE, required=True, metavar="FILE", help="TRAIL.jsonl or VALUES.csv.")
@click.option("--force", is_flag=True, help="Replace the file even if it is not an earlier export.")
@options.reads
def export(name: str | None, output: Path, force: bool, db: str | None, as_json: bool) -> None:
    """Write a trial's trail, or a table of its values.

    \b
    Example:
      trialctl export bulbs -o bulbs.jsonl
    """
    trial = options.open_trial(db, name)
    with progress_bar("Exporting") as progress:
        receipt = trial.export(output, force=force, progress=progress)
    if as_json:
        emit({"trial": trial.name, "file": str(output), "receipt": receipt})
        return
    say(f"Exported {quoted(trial.name)} to {quoted(output)}. Keep the receipt apart from the file.")
    say_command(f"Receipt: {receipt}", indent=0)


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
    from trialctl.service.restore import CheckedTrail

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


@click.command()
@click.argument("file", type=options.FILE)
@options.reads
def backup(file: Path, db: str | None, as_json: bool) -> None:
    """Copy the database to a new SQLite file, even while in use.

    \b
    Example:
      trialctl backup trials-copy.db
    """
    with progress_bar("Copying") as progress:
        receipts = options.open_database(db).backup(file, progress=progress)
    if as_json:
        emit({"file": str(file), "receipts": receipts})
        return
    say(f"Copied {counted(len(receipts), 'trial')} to {quoted(file)}.")
    for trial, receipt in receipts.items():
        say_command(f"{trial}: {receipt}")
