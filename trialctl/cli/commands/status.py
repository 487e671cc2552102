"""``status``."""

import click

from trialctl.cli import options
from trialctl.cli.output import emit
from trialctl.cli.views import show_status


@click.command()
@options.optional_trial_argument
@options.reads
def status(name: str | None, db: str | None, as_json: bool) -> None:
    """Show where each arm stands and what to take next.

    \b
    Example:
      trialctl status bulbs
    """
    result = options.open_trial(db, name).status()
    if as_json:
        emit(result.to_dict())
    else:
        show_status(result)
