"""``backup``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import emit, progress_bar, say, say_command
from trialctl.core.text import counted, quoted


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
