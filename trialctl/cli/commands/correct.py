"""``correct``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.position_arguments
@click.argument("value", required=False)
@click.option("--start", metavar="WHEN", help="In a life test, the reading at the unit's start.")
@click.option(
    "--outcome", type=click.Choice(["failed", "removed", "running"]), help="In a life test, what became of it."
)
@rig.meter_options
@click.option("--reinstate", is_flag=True, help="Allow this for a voided position, which then counts again.")
@options.comma_option
@options.amending
def correct(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Replace a value, and run its arm again.

    POSITION counts an arm's values from 1, as 'trialctl values' shows them. The old value stays in view. The arm may
    now stop earlier, or go back to collecting. In a life test, POSITION is a unit's name, and VALUE the reading at its
    end.

    \b
    Example:
      trialctl correct bulbs new 2 989 --reason "Digits were swapped"
    """
    trial = options.open_trial(db, name, operator)
    if change["value"] is None and not trial.design.on_a_rig:
        raise click.UsageError("Missing argument 'VALUE'.")
    change["position"] = options.position_in(trial, change["position"])
    show_change(trial.correct(**change), as_json)
