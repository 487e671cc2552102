"""Vouching for a record: ``sign`` and ``stamp``."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from trialctl.cli import options, trails
from trialctl.cli.output import progress_bar
from trialctl.cli.views import show_endorsed
from trialctl.core.endorsements import MEANINGS


@click.command()
@trails.trial_or_file
@click.option("--key", required=True, type=options.FILE, metavar="FILE", help="Your OpenSSH private key.")
@click.option("--as", "identity", required=True, metavar="IDENTITY", help="You, as the list of signers names you.")
@click.option("--meaning", required=True, type=click.Choice(MEANINGS), help="What your signature says of the record.")
@click.option("--receipt", metavar="SEQ:HASH", help="Of what you read: refuse if an entry or a note has followed.")
@options.writes
def sign(
    name: str | None,
    file: Path | None,
    key: Path,
    identity: str,
    meaning: str,
    receipt: str | None,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Verify a trial's record, and sign it with an OpenSSH key.

    A passphrase is asked for, or read from standard input.

    \b
    Example:
      trialctl sign bulbs --key lab-key --as qa@example.org --meaning reviewed
    """
    from trialctl.service.signing import sign_file

    subject = trails.chosen(name, file, db, operator)
    signing = partial(sign_file, subject, operator=operator) if isinstance(subject, Path) else subject.sign
    with ExitStack() as bar:

        def passphrase() -> str:
            bar.close()
            if sys.stdin.isatty():
                return str(click.prompt("The key's passphrase", hide_input=True, err=True))
            return sys.stdin.readline().rstrip("\r\n")

        progress = bar.enter_context(progress_bar("Verifying"))
        status = signing(key, identity, meaning, passphrase=passphrase, receipt=receipt, progress=progress)
    show_endorsed(status, as_json)


@click.command()
@trails.trial_or_file
@click.option("--authority", required=True, metavar="URL", help="An RFC 3161 time-stamping authority.")
@click.option("--timeout", type=float, default=30, metavar="SECONDS", help="How long to wait for it. [default: 30]")
@options.writes
def stamp(
    name: str | None,
    file: Path | None,
    authority: str,
    timeout: float,
    db: str | None,
    operator: str | None,
    as_json: bool,
) -> None:
    """Have an authority certify that the record existed by now.

    Only a hash is sent. Do it right after 'new', to show that the design came first, and again after the decision.

    \b
    Example:
      trialctl stamp bulbs --authority https://tsa.example.org
    """
    from trialctl.service.signing import stamp_file

    subject = trails.chosen(name, file, db, operator)
    stamping = partial(stamp_file, subject, operator=operator) if isinstance(subject, Path) else subject.stamp
    show_endorsed(stamping(authority, timeout=timeout), as_json)
