"""Commands that take either a stored trial or an exported trail."""

import os
from pathlib import Path

import click

from trialctl.cli import options
from trialctl.core.errors import NotFoundError
from trialctl.service.trial import Trial

trial_or_file = options.together(
    options.optional_trial_argument,
    click.option("--file", type=options.FILE, metavar="TRAIL.jsonl", help="An exported trail, with no database."),
)


def chosen(name: str | None, file: Path | None, db: str | None, operator: str | None = None) -> Trial | Path:
    """The file given, or a trial of that name, and failing that a file of that name."""
    if name is not None and file is not None:
        raise click.UsageError("Give either a trial's NAME or --file TRAIL.jsonl.")
    try:
        return file or options.open_trial(db, name, operator)
    except NotFoundError:
        if name and (os.path.isfile(name) or name.lower().endswith((".jsonl", ".gz"))):  # noqa: PTH113 (never raises)
            return Path(name)
        raise
