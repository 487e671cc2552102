"""``fail``."""

import sys
from typing import Any

import click

from trialctl.cli import options, rig
from trialctl.cli.output import complain
from trialctl.cli.views import show_change
from trialctl.core.errors import InputError


@click.command(cls=options.TakesNegatives)
@options.trial_argument
@options.arm_argument
@rig.units_argument
@click.option("--check", is_flag=True, help="No other unit of this arm had failed by then.")
@click.option("--yes", is_flag=True, help="At a terminal, do not ask about an implausibly early failure.")
@rig.note_option
@rig.when_options
def fail(name: str, yes: bool, db: str | None, operator: str | None, as_json: bool, **request: Any) -> None:
    """Record when units failed.

    Give the reading at which it happened. A failure that is known only to lie between two inspections cannot be used.

    \b
    Example:
      trialctl fail rig new N03 --meter 1073.3
    """
    trial = options.open_trial(db, name, operator)
    if not yes and sys.stdin.isatty() and (doubts := trial.screen_failure(**request)):
        for doubt in doubts:
            complain(f"Warning: {doubt.message}")
        if not click.confirm("Store it all the same?", err=True):
            raise InputError("Nothing was stored. Enter the failure again as it should be.")
    show_change(trial.fail(**request), as_json)
