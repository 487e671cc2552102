"""``verify``."""

from functools import partial
from pathlib import Path

import click

from trialctl.cli import options, trails
from trialctl.cli.output import emit, progress_bar
from trialctl.cli.views import show_verification
from trialctl.core.errors import VerificationError
from trialctl.service.verification import verify_file
from trialctl.wording.status import to_data


@click.command()
@trails.trial_or_file
@options.receipt_option
@click.option(
    "--signers", type=options.FILE, metavar="FILE", help="Demand a signature by one of these allowed signers."
)
@click.option("--roots", type=options.FILE, metavar="FILE.pem", help="Demand a time stamp under one of these roots.")
@options.reads
def verify(
    name: str | None,
    file: Path | None,
    receipt: str | None,
    signers: Path | None,
    roots: Path | None,
    db: str | None,
    as_json: bool,
) -> None:
    """Check a trial's chain, and run it again from its events.

    Exits 1 and names the first wrong event if anything does not follow. The signature or time stamp that --signers or
    --roots demands must cover every value, correction and decision.

    \b
    Example:
      trialctl verify bulbs
    """
    try:
        with progress_bar("Verifying") as progress:
            subject = trails.chosen(name, file, db)
            check = partial(verify_file, subject) if isinstance(subject, Path) else subject.verify
            result = check(receipt, progress=progress, signers=signers, roots=roots)
    except VerificationError as error:
        if as_json:
            emit({"ok": False, "seq": error.seq, "error": str(error)})
        raise
    if as_json:
        emit(to_data(result))
    else:
        show_verification(result)
