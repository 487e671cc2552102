"""``verify``."""

from pathlib import Path

import click

from trialctl.cli import options
from trialctl.cli.output import emit, progress_bar
from trialctl.cli.views import show_verification
from trialctl.core.errors import VerificationError
from trialctl.service.verification import verify_file
from trialctl.wording.status import to_data


@click.command()
@click.argument("name", required=False, shell_complete=options.complete_name)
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
    if (name is None) == (file is None):
        raise click.UsageError("Give either a trial's NAME or --file TRAIL.jsonl.")
    try:
        with progress_bar("Verifying") as progress:
            if file is not None:
                result = verify_file(file, receipt, progress=progress)
            else:
                result = options.open_trial(db, name or "").verify(receipt, progress=progress)
    except VerificationError as error:
        if as_json:
            emit({"ok": False, "seq": error.seq, "error": str(error)})
        raise
    if as_json:
        emit(to_data(result))
    else:
        show_verification(result)
