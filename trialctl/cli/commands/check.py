"""``check``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@click.argument("arm", required=False, shell_complete=options.complete_name)
@rig.when_options
def check(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """State that every failure until now has been entered.

    Only a check moves an arm on. It is of both arms, unless one is named. To take back a check at a wrong reading, give
    the right one with --reason.

    \b
    Example:
      trialctl check rig --meter 1250
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "check", **request), as_json)
