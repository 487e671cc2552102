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

    The value stays in view, and its POSITION is never used again. In a life test, POSITION is a unit's name.

    \b
    Example:
      trialctl void bulbs new 3 --reason "The bulb was dropped"
    """
    trial = options.open_trial(db, name, operator)
    change["position"] = options.position_in(trial, change["position"])
    show_change(trial.void(**change), as_json)
