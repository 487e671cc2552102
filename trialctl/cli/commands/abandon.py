"""``abandon``."""

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command()
@options.trial_argument
@options.reason_option
@options.id_option
@options.writes
def abandon(name: str, reason: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """End a trial for good, without a decision.

    \b
    Example:
      trialctl abandon bulbs --reason "The supplier withdrew the new bulb"
    """
    show_change(options.open_trial(db, name, operator).abandon(reason, id=id), as_json)
