"""``start``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@click.argument("units", nargs=-1, metavar="[UNIT...]")
@click.option("--count", type=int, metavar="N", help="Start this many, with names made up.")
@rig.note_option
@rig.when_options
def start(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Put units on the rig of a life test.

    A unit's name is its own within the arm, and is never used again.

    \b
    Example:
      trialctl start rig new --count 13 --meter 0
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "start", **request), as_json)
