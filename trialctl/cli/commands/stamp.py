"""``stamp``."""

from functools import partial
from pathlib import Path

import click

from trialctl.cli import options, trails
from trialctl.cli.views import show_endorsed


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
