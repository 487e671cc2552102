"""``undo``."""

from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command()
@options.trial_argument
@options.amending
def undo(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Void the values of the last entry or import, whoever made it.

    They stay in view. Run again, it voids the entry before. In a life test it takes back starts, ends and checks,
    as far back as the last correction.

    \b
    Example:
      trialctl undo bulbs --reason "They were read from the wrong sheet"
    """
    show_change(options.open_trial(db, name, operator).undo(**change), as_json)
