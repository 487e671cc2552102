"""``fail``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@rig.units_argument
@click.option("--check", is_flag=True, help="No other unit of this arm had failed by then.")
@rig.note_option
@rig.when_options
def fail(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Record when units failed.

    Give the reading at which it happened. A failure that is known only to lie between two inspections cannot be used.

    \b
    Example:
      trialctl fail rig new N03 --meter 1073.3
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "fail", **request), as_json)
