"""``export``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import emit, progress_bar, say, say_command
from trialctl.core.text import quoted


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
