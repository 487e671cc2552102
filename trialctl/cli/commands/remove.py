"""``remove``."""

from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.views import show_change


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@rig.units_argument
@rig.note_option
@rig.when_options
def remove(name: str, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Record that units were taken off while they still worked.

    Why they were taken off must have nothing to do with their health.

    \b
    Example:
      trialctl remove rig new N05 --meter 500
    """
    show_change(rig.confirmed(options.open_trial(db, name, operator), "remove", **request), as_json)
