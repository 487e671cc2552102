"""``note``."""

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@click.argument("text")
@options.id_option
@options.writes
def note(name: str, text: str, id: str | None, db: str | None, operator: str | None, as_json: bool) -> None:
    """Add a remark to the trail.

    \b
    Example:
      trialctl note bulbs "Rack 2 was moved to the north wall"
    """
    show_change(options.open_trial(db, name, operator).note(text, id=id), as_json)
