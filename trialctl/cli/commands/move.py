"""``move``."""

from typing import Any

import click

from trialctl.cli import options
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.position_arguments
@options.amending
def move(name: str, db: str | None, operator: str | None, as_json: bool, **change: Any) -> None:
    """Void a value that went to the wrong arm, and add it to the other.

    It takes that arm's next position, and keeps its time and its note.

    \b
    Example:
      trialctl move bulbs new 1 --reason "It was an old bulb"
    """
    trial = options.open_trial(db, name, operator)
    change["position"] = options.position_in(trial, change["position"])
    show_change(trial.move(**change), as_json)
