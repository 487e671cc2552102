"""``void``."""

from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.position_arguments
@options.amending
def void(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Take a value out of the analysis, and run its arm again.

    The value stays in view, and its POSITION is never used again.

    \b
    Example:
      trialctl void bulbs new 3 --reason "The bulb was dropped"
    """
    show_change(options.open_trial(db, name, operator).void(**change), as_json)
