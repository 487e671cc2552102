"""``correct``."""

from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.position_arguments
@click.argument("value")
@click.option("--reinstate", is_flag=True, help="Allow this for a voided position, which then counts again.")
@options.comma_option
@options.amending
def correct(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Replace a value, and run its arm again.

    POSITION counts an arm's values from 1, as 'trialctl values' shows them. The old value stays in view. The arm may
    now stop earlier, or go back to collecting.

    \b
    Example:
      trialctl correct bulbs new 2 989 --reason "Digits were swapped"
    """
    show_change(options.open_trial(db, name, operator).correct(**change), as_json)
