"""``resume``."""

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command()
@options.trial_argument
@click.option("--reason", metavar="TEXT", help="A remark for the trail.")
@options.id_option
@options.writes
def resume(name: str, reason: str | None, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Take values again after a pause.

    \b
    Example:
      trialctl resume bulbs
    """
    show_change(options.open_trial(db, name, operator).resume(reason, id=id), as_json)
