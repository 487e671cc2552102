"""``verify``."""

import os
from functools import partial
from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import emit, progress_bar
from trialctl.cli.views import show_verification
from trialctl.core.errors import NotFoundError, VerificationError
from trialctl.service.trial import Trial
from trialctl.service.verification import verify_file
from trialctl.wording.status import to_data


@click.command()
@options.optional_trial_argument
@click.option("--file", type=options.FILE, metavar="TRAIL.jsonl", help="Check an exported trail, with no database.")
@options.receipt_option
@options.reads
def verify(name: str | None, file: Path | None, receipt: str | None, db: str | None, as_json: bool) -> None:
    """Check a trial's chain, and run it again from its events.

    Exits 1 and names the first wrong event if anything does not follow.

    \b
    Example:
      trialctl verify bulbs
    """
    if name is not None and file is not None:
        raise click.UsageError("Give either a trial's NAME or --file TRAIL.jsonl.")
    try:
        with progress_bar("Verifying") as progress:
            subject = file or _named(name, db)
            check = partial(verify_file, subject) if isinstance(subject, Path) else subject.verify
            result = check(receipt, progress=progress)
    except VerificationError as error:
        if as_json:
            emit({"ok": False, "seq": error.seq, "error": str(error)})
        raise
    if as_json:
        emit(to_data(result))
    else:
        show_verification(result)


def _named(name: str | None, db: str | None) -> Trial | Path:
    """A trial of that name, and failing that a file."""
    try:
        return options.open_trial(db, name)
    except NotFoundError:
        if name and (os.path.isfile(name) or name.lower().endswith((".jsonl", ".gz"))):  # noqa: PTH113 (never raises)
            return Path(name)
        raise
