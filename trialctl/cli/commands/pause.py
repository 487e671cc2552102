"""``pause``."""

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command()
@options.trial_argument
@options.reason_option
@options.id_option
@options.writes
def pause(name: str, reason: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Refuse values until the trial is resumed.

    \b
    Example:
      trialctl pause bulbs --reason "The timer is being calibrated"
    """
    show_change(options.open_trial(db, name, operator).pause(reason, id=id), as_json)
